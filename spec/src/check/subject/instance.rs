//! A subject at one point: its inputs, steps and perturbation.

use std::ops::Range;

use super::measurable::Measurable;
use crate::check::draw::{Point, pattern};
use crate::check::error::ClaimError;
use crate::check::read::values::Steps;
use crate::check::read::yaml;
use crate::check::vectors::{largest, same_length, singles, span, spans};
use crate::description::{name_of, scales};
use crate::digits::exact;
use crate::{Description, Precision, Run, Variable};

/// The names that a point can set on any subject, besides its inputs and parameters.
const SETTINGS: [&str; 4] = ["steps", "stop", "perturbation", "scatter"];

/// A cost and its gradient, kept because a gradient check needs them for each of its steps.
pub(crate) struct Base {
    pub at: (Vec<f64>, Run),
    pub cost: f64,
    pub gradient: Vec<f64>,
}

/// A subject at one point.
pub(crate) struct Instance<'a> {
    pub subject: &'a mut dyn Measurable,
    pub description: &'a Description,
    pub x: Vec<f64>,
    pub run: Run,
    pub(super) perturbation: Option<f64>,
    pub(super) base: &'a mut Option<Base>,
}

pub(super) fn whole(name: &str, value: f64) -> Result<usize, String> {
    yaml::from_tree(&value.into()).map_err(|fault| format!("in `{name}`: {fault}"))
}

impl<'a> Instance<'a> {
    /// The subject at its own `x0` and steps.
    pub fn new(
        subject: &'a mut dyn Measurable,
        description: &'a Description,
        base: &'a mut Option<Base>,
    ) -> Self {
        let (x, run) = (description.x0.clone(), Run::new(description.steps.unwrap_or(1)));
        Self { subject, description, x, run, perturbation: None, base }
    }

    /// Applies `settings`. The subject's `parameters` are suggested for a name that is unknown.
    pub(super) fn move_to(
        &mut self,
        settings: &Point,
        parameters: &[String],
    ) -> Result<(), String> {
        // In the order of their names, `steps` comes before `stop`.
        for (name, &value) in settings {
            self.set(name, value, parameters)?;
        }
        if let Some(&size) = settings.get("scatter") {
            let shift = self.direction(size.to_bits());
            self.x.iter_mut().zip(shift).for_each(|(x, shift)| *x += size * shift);
        }
        Ok(())
    }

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

    pub fn forward(&mut self, x: &[f64]) -> Result<Vec<f64>, ClaimError> {
        let outputs = self.subject.forward(x, self.run)?;
        if outputs.is_empty() { Err("the subject has no outputs".into()) } else { Ok(outputs) }
    }

    pub fn outputs(&mut self) -> Result<Vec<f64>, ClaimError> {
        self.forward(&self.x.clone())
    }

    pub fn tangent(&mut self, dx: &[f64]) -> Result<Vec<f64>, ClaimError> {
        if !self.description.has_tangent {
            return Err("the subject has no tangent".into());
        }
        Ok(self.subject.tangent(&self.x, dx, self.run)?)
    }

    pub fn adjoint(&mut self, ybar: &[f64]) -> Result<Vec<f64>, ClaimError> {
        if !self.description.has_adjoint {
            return Err("the subject has no adjoint".into());
        }
        let xbar = self.subject.adjoint(&self.x, ybar, self.run)?;
        same_length(&xbar, &self.x, "the adjoint's result and the inputs").map(|()| xbar)
    }

    /// Where the output variable called `name` lies among `len` outputs.
    pub fn output_span(&self, name: &str, len: usize) -> Result<Range<usize>, ClaimError> {
        let outputs = &self.description.outputs;
        span(outputs, name).filter(|span| span.end <= len).ok_or_else(|| {
            let names: Vec<_> = outputs.iter().map(|output| &output.name).collect();
            yaml::unknown("output", name, &names).into()
        })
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

    pub fn rounding(&self) -> f64 {
        rounding(self.subject.precision(), self.run.steps)
    }
}

/// The relative error that rounding can build up: a few operations a step, each off by half a unit
/// in the last place and all in one direction, and some more outside the time loop.
pub(crate) fn rounding(precision: Precision, steps: usize) -> f64 {
    4.0 * precision.epsilon() * (steps + 16) as f64
}
