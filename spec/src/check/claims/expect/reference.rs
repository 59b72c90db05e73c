//! What a quantity is held against.

use std::fmt;

use schemars::JsonSchema;
use serde::Deserialize;

use crate::check::claims::kind::Variation;
use crate::check::draw::Point;
use crate::check::error::ClaimError;
use crate::check::read::files::Origin;
use crate::check::read::values::Many;
use crate::check::subject::{Measured, Quantity, Solution, SubjectCache, SubjectSpec};
use crate::check::vectors::same_length;
use crate::digits::exact;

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
pub(crate) struct Pair<'a> {
    pub cache: SubjectCache<'a>,
    other: Other<'a>,
}

enum Other<'a> {
    Subject(Box<SubjectCache<'a>>),
    /// An exact solution, with its last answer, which holds for any number of steps.
    Limit(Box<SubjectCache<'a>>, Option<(Quantity, Point, Vec<f64>)>),
    Declared,
    Finer,
    Values(&'a [f64]),
}

impl Reference {
    pub fn variation(&self) -> Option<Variation> {
        let Self::Subject(changes) = self else { return None };
        Some((SubjectSpec::clone(changes), Point::new()))
    }

    pub fn beside<'a>(
        &'a self,
        subject: &SubjectSpec,
        origin: &'a Origin,
    ) -> Result<Pair<'a>, ClaimError> {
        let cache = |spec: SubjectSpec| {
            let (limit, cache) = (spec.ignores_steps(), Box::new(SubjectCache::new(spec, origin)));
            if limit { Other::Limit(cache, None) } else { Other::Subject(cache) }
        };
        let other = match self {
            Self::Exact if subject.is_external() => Other::Declared,
            Self::Exact => cache(subject.truth()),
            Self::Discrete => cache(subject.solved(Solution::Discrete)),
            Self::Finer => Other::Finer,
            Self::Subject(changes) => cache(changes.over(subject)?),
            Self::Values(values) => Other::Values(values),
        };
        Ok(Pair { cache: SubjectCache::new(subject.clone(), origin), other })
    }
}

impl Pair<'_> {
    /// The subject's quantity at `point`, and the reference's numbers for it.
    pub fn measure(
        &mut self,
        quantity: Quantity,
        point: &Point,
    ) -> Result<(Measured, Vec<f64>), ClaimError> {
        let observed = quantity.measure(&mut self.cache.at(point)?)?;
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
    ) -> Result<Vec<f64>, ClaimError> {
        let mut own = self.cache.at(point)?;
        match &mut self.other {
            Other::Values([value]) => Ok(vec![*value; len]),
            Other::Values(values) => Ok(values.to_vec()),
            Other::Subject(cache) => Ok(quantity.measure(&mut cache.at(point)?)?.values),
            Other::Limit(cache, last) => {
                let mut key = point.clone();
                key.remove("steps");
                let values = match last.take() {
                    Some((asked, at, values)) if asked == quantity && at == key => values,
                    _ => quantity.measure(&mut cache.at(point)?)?.values,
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
