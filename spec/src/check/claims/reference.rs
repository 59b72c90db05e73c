//! What a quantity is held against.

use std::fmt;

use schemars::JsonSchema;
use serde::Deserialize;

use super::quantity::{Measured, Quantity, same_length};
use super::{Trouble, Variation};
use crate::check::bench::Bench;
use crate::check::catalogue::{Solution, SubjectSpec};
use crate::check::draw::Point;
use crate::check::files::Origin;
use crate::check::values::Many;
use crate::render::digits::exact;

/// What a quantity is held against.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Reference {
    /// The equation's own solution and its true derivative.
    #[default]
    Exact,
    /// The closed form of the discrete model, on the same steps.
    Discrete,
    /// The subject itself, with twice as many steps.
    Finer,
    /// The subject with these keys replaced.
    Subject(Box<SubjectSpec>),
    /// These numbers.
    Values(Many<f64>),
}

/// A subject beside its reference.
pub(super) struct Pair<'a> {
    pub bench: Bench<'a>,
    other: Other<'a>,
}

enum Other<'a> {
    Bench(Box<Bench<'a>>),
    /// An exact solution, with its last answer, which holds for any number of steps.
    Limit(Box<Bench<'a>>, Option<(Quantity, Point, Vec<f64>)>),
    Declared,
    Finer,
    Values(&'a [f64]),
}

impl Reference {
    pub(super) fn variation(&self) -> Option<Variation> {
        let Self::Subject(changes) = self else { return None };
        Some((SubjectSpec::clone(changes), Point::new()))
    }

    pub(super) fn beside<'a>(
        &'a self,
        subject: &SubjectSpec,
        origin: &'a Origin,
    ) -> Result<Pair<'a>, Trouble> {
        let bench = |spec: SubjectSpec| {
            let (limit, bench) = (spec.ignores_steps(), Box::new(Bench::new(spec, origin)));
            if limit { Other::Limit(bench, None) } else { Other::Bench(bench) }
        };
        let other = match self {
            Self::Exact if subject.is_external() => Other::Declared,
            Self::Exact => bench(subject.truth()),
            Self::Discrete => bench(subject.solved(Solution::Discrete)),
            Self::Finer => Other::Finer,
            Self::Subject(changes) => bench(changes.over(subject)?),
            Self::Values(values) => Other::Values(values),
        };
        Ok(Pair { bench: Bench::new(subject.clone(), origin), other })
    }
}

impl Pair<'_> {
    /// The subject's quantity at `point`, and the reference's numbers for it.
    pub fn measure(
        &mut self,
        quantity: Quantity,
        point: &Point,
    ) -> Result<(Measured, Vec<f64>), Trouble> {
        let observed = quantity.measure(&mut self.bench.at(point)?)?;
        let expected = self.expected(quantity, point, observed.values.len())?;
        same_length(&observed.values, &expected, &format!("the {quantity} and its reference"))?;
        // A finer run that blows up is the subject's own fault.
        let finite = |values: &[f64]| values.iter().all(|value| value.is_finite());
        if finite(&observed.values) && !finite(&expected) && !matches!(self.other, Other::Finer) {
            return Err(format!("the reference's {quantity} is not finite").into());
        }
        Ok((observed, expected))
    }

    /// The reference's numbers. A single given value stands for each of `len`.
    pub fn expected(
        &mut self,
        quantity: Quantity,
        point: &Point,
        len: usize,
    ) -> Result<Vec<f64>, Trouble> {
        let mut own = self.bench.at(point)?;
        match &mut self.other {
            Other::Values([value]) => Ok(vec![*value; len]),
            Other::Values(values) => Ok(values.to_vec()),
            Other::Bench(bench) => Ok(quantity.measure(&mut bench.at(point)?)?.values),
            Other::Limit(bench, last) => {
                let mut key = point.clone();
                key.remove("steps");
                let values = match last.take() {
                    Some((asked, at, values)) if asked == quantity && at == key => values,
                    _ => quantity.measure(&mut bench.at(point)?)?.values,
                };
                *last = Some((quantity, key, values.clone()));
                Ok(values)
            }
            Other::Finer if own.description.steps.is_none() => {
                Err("the subject takes no `steps`, so there is no `finer` one".into())
            }
            Other::Finer => {
                own.run = crate::Run::new(2 * own.run.steps).stopping_after(2 * own.run.stop);
                Ok(quantity.measure(&mut own)?.values)
            }
            Other::Declared if quantity == Quantity::Output && own.description.has_exact => {
                Ok(own.subject.exact(&own.x)?)
            }
            Other::Declared => Err(format!(
                "the subject has no exact {quantity}; write `to: finer`, or claim an `audit`"
            )
            .into()),
        }
    }
}

impl fmt::Display for Reference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Exact => f.write_str("the exact one"),
            Self::Discrete => f.write_str("the discrete closed form"),
            Self::Finer => f.write_str("itself at half the step"),
            Self::Subject(changes) => write!(f, "that of ({})", changes.label()),
            Self::Values(values) => match values[..] {
                [value] => f.write_str(&exact(value)),
                _ => write!(f, "the {} given values", values.len()),
            },
        }
    }
}
