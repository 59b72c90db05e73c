//! A subject, set up for one point after another.

use std::ops::Range;

use super::catalogue::{Bound, SubjectSpec};
use super::draw::{Point, pattern};
use super::files::Origin;
use super::values::Steps;
use super::yaml;
use crate::description::{name_of, scales};
use crate::render::digits::exact;
use crate::{Description, Run, Variable};

/// The names that a point can set on any subject, besides its inputs and parameters.
const SETTINGS: [&str; 4] = ["steps", "stop", "perturbation", "scatter"];

/// Keeps a subject open for as long as its parameters stay the same.
pub(crate) struct Bench<'a> {
    spec: SubjectSpec,
    origin: &'a Origin,
    parameters: Vec<String>,
    open: Option<Open>,
}

struct Open {
    parameters: Point,
    subject: Box<dyn Bound>,
    description: Description,
    base: Option<Base>,
}

/// A cost and its gradient, kept because a gradient check needs them for each of its steps.
pub(crate) struct Base {
    pub at: (Vec<f64>, Run),
    pub cost: f64,
    pub gradient: Vec<f64>,
}

/// A subject at one point.
pub(crate) struct Case<'a> {
    pub subject: &'a mut dyn Bound,
    pub description: &'a Description,
    pub x: Vec<f64>,
    pub run: Run,
    pub perturbation: Option<f64>,
    pub base: &'a mut Option<Base>,
}

impl<'a> Bench<'a> {
    pub fn new(spec: SubjectSpec, origin: &'a Origin) -> Self {
        Self { parameters: spec.parameters(), spec, origin, open: None }
    }

    /// With `subject` in place of the one that it would open.
    pub fn holding(self, subject: Box<dyn Bound>) -> Result<Self, String> {
        let (description, parameters) = (self.spec.describe(&*subject)?, Point::new());
        Ok(Self { open: Some(Open { parameters, subject, description, base: None }), ..self })
    }

    pub fn at(&mut self, point: &Point) -> Result<Case<'_>, String> {
        let (parameters, settings): (Point, Point) =
            point.clone().into_iter().partition(|(name, _)| self.parameters.contains(name));
        let open = match self.open.take().filter(|open| open.parameters == parameters) {
            Some(open) => open,
            None => {
                let subject = self.spec.with(&parameters)?.open(self.origin)?;
                Open {
                    description: self.spec.describe(&*subject)?,
                    subject,
                    parameters,
                    base: None,
                }
            }
        };
        let Open { subject, description, base, .. } = self.open.insert(open);
        let mut case = Case {
            x: description.x0.clone(),
            run: Run::new(description.steps.unwrap_or(1)),
            subject: &mut **subject,
            description,
            perturbation: None,
            base,
        };
        // In the order of their names, `steps` comes before `stop`.
        for (name, &value) in &settings {
            case.set(name, value, &self.parameters)?;
        }
        if let Some(&size) = settings.get("scatter") {
            let shift = case.direction(size.to_bits());
            case.x.iter_mut().zip(shift).for_each(|(x, shift)| *x += size * shift);
        }
        Ok(case)
    }

    /// The number of inputs and of steps at `point`.
    pub fn size(&mut self, point: &Point) -> Result<(usize, usize), String> {
        self.at(point).map(|case| (case.x.len(), case.run.steps))
    }

    /// Whether `name` can have this `value`, as far as that does not depend on other values.
    pub fn accepts(&mut self, name: &str, value: f64) -> Result<(), String> {
        let point = Point::from([(name.into(), value)]);
        if self.parameters.iter().any(|parameter| parameter == name) {
            return self.spec.with(&point).map(drop);
        }
        if name == "stop" {
            return whole(name, value).map(drop);
        }
        self.at(&point).map(drop)
    }
}

fn whole(name: &str, value: f64) -> Result<usize, String> {
    yaml::from_tree(&value.into()).map_err(|fault| format!("in `{name}`: {fault}"))
}

impl Case<'_> {
    fn set(&mut self, name: &str, value: f64, parameters: &[String]) -> Result<(), String> {
        match name {
            "steps" if self.description.steps.is_none() => {
                return Err("the subject has no `steps` to set".into());
            }
            "steps" => {
                let steps = Steps::try_from(whole(name, value)?);
                self.run = Run::new(steps.map_err(|fault| format!("in `steps`: {fault}"))?.0);
            }
            "stop" if !self.description.can_stop => {
                return Err("the subject cannot `stop` early".into());
            }
            "stop" if value > self.run.steps as f64 => {
                let (stop, steps) = (exact(value), self.run.steps);
                return Err(format!("`stop` is {stop}, beyond the {steps} steps"));
            }
            "stop" => self.run = self.run.stopping_after(whole(name, value)?),
            "perturbation" => self.perturbation = Some(value),
            "scatter" => {}
            _ => {
                let index = self.input(name).ok_or_else(|| self.unknown(name, parameters))?;
                self.x[index] = value;
            }
        }
        Ok(())
    }

    /// The place of the input called `name` or `name[i]`, where `x0` names them all.
    fn input(&self, name: &str) -> Option<usize> {
        let indexed = name.strip_suffix(']').and_then(|name| name.split_once('['));
        let base = indexed.map_or(name, |(base, _)| base);
        let all = (base == "x0").then_some(0..self.x.len());
        let mut span = span(&self.description.inputs, base).or(all)?;
        let inputs = &self.description.inputs;
        let in_fortran = inputs.iter().any(|input| input.name == base && input.column_major);
        match indexed {
            // As findings name it.
            Some((_, index)) if in_fortran || index.contains(',') => {
                span.find(|&index| name_of(inputs, "x", index) == name.replace(", ", ","))
            }
            Some((_, index)) => span.nth(index.parse().ok()?),
            None => (span.len() == 1).then_some(span.start),
        }
        .filter(|&index| index < self.x.len())
    }

    fn unknown(&self, name: &str, parameters: &[String]) -> String {
        let all = Variable::new("x0", self.x.len());
        let inputs = self.description.inputs.iter().chain([&all]).map(|input| input.element(0));
        let known: Vec<_> =
            inputs.chain(parameters.iter().cloned()).chain(SETTINGS.map(String::from)).collect();
        yaml::unknown("input or parameter", name, &known)
    }

    /// A random change of the inputs, each by about its own scale.
    pub fn direction(&self, seed: u64) -> Vec<f64> {
        let Description { inputs, x0, .. } = self.description;
        let mut scales = scales(self.description).unwrap_or_else(|| vec![f64::NAN; x0.len()]);
        for span in if inputs.is_empty() { singles(x0.len()) } else { spans(inputs, x0.len()) } {
            let size = largest(&x0[span.clone()]);
            for scale in scales[span].iter_mut().filter(|scale| scale.is_nan()) {
                *scale = if size > 0.0 { size } else { 1.0 };
            }
        }
        pattern(x0.len(), seed).iter().zip(scales).map(|(part, scale)| part * scale).collect()
    }

    /// The relative error that rounding can build up: a few operations a step, each off by half
    /// a unit in the last place and all in one direction, and some more outside the time loop.
    pub fn rounding(&self) -> f64 {
        4.0 * self.subject.precision().epsilon() * (self.run.steps + 16) as f64
    }
}

/// Where the variable called `name` lies.
pub(crate) fn span(variables: &[Variable], name: &str) -> Option<Range<usize>> {
    let index = variables.iter().position(|variable| variable.name == name)?;
    let start = variables[..index].iter().map(|variable| variable.len).sum();
    Some(start..start + variables[index].len)
}

/// Where each variable lies among `len` numbers. If they do not cover them, all are one.
pub(crate) fn spans(variables: &[Variable], len: usize) -> Vec<Range<usize>> {
    if variables.iter().map(|variable| variable.len).sum::<usize>() != len {
        return std::iter::once(0..len).collect();
    }
    let next = |end: &mut usize, variable: &Variable| {
        *end += variable.len;
        Some(*end - variable.len..*end)
    };
    variables.iter().scan(0, next).collect()
}

pub(crate) fn singles(len: usize) -> Vec<Range<usize>> {
    (0..len).map(|index| index..index + 1).collect()
}

/// The largest finite magnitude.
pub(crate) fn largest(values: &[f64]) -> f64 {
    values.iter().filter(|value| value.is_finite()).fold(0.0, |most, value| value.abs().max(most))
}
