//! What a quantity is held against.

use std::fmt;

use schemars::JsonSchema;
use serde::Deserialize;

use crate::check::claims::kind::Variation;
use crate::check::draw::Point;
use crate::check::error::ClaimError;
use crate::check::read::files::Origin;
use crate::check::read::values::Many;
use crate::check::results::Status;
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

/// A reference's numbers, and what it may err by in each if it is computed.
#[derive(Clone)]
pub(crate) struct Expected {
    pub values: Vec<f64>,
    pub errors: Vec<f64>,
}

impl From<Measured> for Expected {
    fn from(Measured { values, errors, .. }: Measured) -> Self {
        Self { values, errors }
    }
}

impl From<Vec<f64>> for Expected {
    fn from(values: Vec<f64>) -> Self {
        Self { values, errors: Vec::new() }
    }
}

/// A subject beside its reference.
pub(crate) struct Pair<'a> {
    pub cache: SubjectCache<'a>,
    other: Other<'a>,
}

enum Other<'a> {
    Subject(Box<SubjectCache<'a>>),
    /// An exact solution, with its last answer, which holds for any number of steps.
    Limit(Box<SubjectCache<'a>>, Option<(Quantity, Point, Expected)>),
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
            Self::Exact if subject.is_external() && !subject.has_equation() => Other::Declared,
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
        let observed = quantity.measure(&mut self.cache.at(point)?);
        let mut observed = observed.map_err(|error| self.cause(error, quantity, point))?;
        let Expected { values: expected, errors } =
            self.expected(quantity, point, observed.values.len())?;
        observed.add_errors(&errors);
        same_length(&observed.values, &expected, &format!("the {quantity} and its reference"))?;
        // A finer run that blows up is the subject's own fault.
        let finite = |values: &[f64]| values.iter().all(|value| value.is_finite());
        if finite(&observed.values) && !finite(&expected) && !matches!(self.other, Other::Finer) {
            return Err(format!("the reference's {quantity} is not finite").into());
        }
        Ok((observed, expected))
    }

    /// The subject's `error`, unless it is a stop, as at a graze, that the equation shares.
    fn cause(&mut self, error: ClaimError, quantity: Quantity, point: &Point) -> ClaimError {
        let stopped = matches!(self.other, Other::Limit(..))
            && self.cache.at(point).is_ok_and(|own| own.subject.last_error().is_some());
        let shared = stopped.then(|| self.expected(quantity, point, 0).err()).flatten();
        shared.filter(|doubt| doubt.status() == Status::Inconclusive).unwrap_or(error)
    }

    /// The reference's numbers. A single given value stands for each of `len`.
    pub fn expected(
        &mut self,
        quantity: Quantity,
        point: &Point,
        len: usize,
    ) -> Result<Expected, ClaimError> {
        let mut own = self.cache.at(point)?;
        match &mut self.other {
            Other::Values([value]) => Ok(vec![*value; len].into()),
            Other::Values(values) => Ok(values.to_vec().into()),
            Other::Subject(cache) => Ok(quantity.measure(&mut cache.at(point)?)?.into()),
            Other::Limit(cache, last) => {
                let mut key = point.clone();
                key.remove("steps");
                let values = match last.take() {
                    Some((asked, at, values)) if asked == quantity && at == key => values,
                    _ => quantity.measure(&mut cache.at(point)?)?.into(),
                };
                *last = Some((quantity, key, values.clone()));
                Ok(values)
            }
            Other::Finer if own.description.steps.is_none() => {
                Err("the subject takes no `steps`, so there is no `finer` one".into())
            }
            Other::Finer => {
                own.run = crate::Run::new(2 * own.run.steps).stopping_after(2 * own.run.stop);
                Ok(quantity.measure(&mut own)?.into())
            }
            Other::Declared if quantity == Quantity::Output && own.description.has_exact => {
                Ok(own.subject.exact(&own.x)?.into())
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
