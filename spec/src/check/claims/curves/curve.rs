//! A quantity along one input, or along time.

use schemars::JsonSchema;
use serde::Deserialize;

use crate::check::claims::expect::reference::Reference;
use crate::check::draw::Point;
use crate::check::error::ClaimError;
use crate::check::read::files::Origin;
use crate::check::read::values::{Draws, Interval};
use crate::check::subject::{Quantity, SubjectCache, SubjectSpec};
use crate::check::vectors::largest;
use crate::digits::{brief, exact};

const DEFAULT_POINTS: usize = 201;

/// What varies along a curve.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Along {
    /// An input, a parameter or a setting; or `time`, for a subject with `output: levels`.
    pub name: String,
    /// The label of the axis.
    pub label: Option<String>,
    /// Its first and last value. Along time, they are the window's.
    pub between: Option<Interval>,
    /// How many values to take.
    pub points: Option<Draws>,
    /// Whether the values are spaced, and drawn, logarithmically.
    #[serde(default)]
    pub log: bool,
}

/// One series, ready to be evaluated anywhere.
pub(super) struct Curve<'a> {
    along: &'a Along,
    subject: SubjectSpec,
    origin: &'a Origin,
    at: Point,
    quantity: Quantity,
    index: Option<usize>,
    cache: SubjectCache<'a>,
    pub points: Vec<(f64, f64)>,
    /// The most that a computed reference has been seen to err by, beside this curve.
    pub doubt: f64,
}

impl Along {
    pub fn values(&self) -> Vec<f64> {
        let Some(Interval { low, high }) = self.between else { return Vec::new() };
        let count = self.points.map_or(DEFAULT_POINTS, |points| points.0);
        let value = |index: usize| {
            let share = index as f64 / (count - 1) as f64;
            if self.log { low * (high / low).powf(share) } else { low + (high - low) * share }
        };
        (0..count).map(value).collect()
    }
}

impl<'a> Curve<'a> {
    pub fn new(
        along: &'a Along,
        subject: SubjectSpec,
        origin: &'a Origin,
        at: Point,
        quantity: Quantity,
        index: Option<usize>,
    ) -> Result<Self, ClaimError> {
        let cache = SubjectCache::new(subject.clone(), origin);
        let mut curve = Self {
            along,
            subject,
            origin,
            quantity,
            index,
            at,
            cache,
            points: Vec::new(),
            doubt: 0.0,
        };
        if along.between.is_none() {
            let mut instance = curve.cache.at(&curve.at)?;
            let values = curve.quantity.measure(&mut instance)?.values;
            curve.points = curve.along_time(&values)?;
        }
        for x in along.values() {
            let y = curve.value(x)?;
            curve.points.push((x, y));
        }
        Ok(curve)
    }

    fn point(&self, x: f64) -> Point {
        self.at.clone().into_iter().chain([(self.along.name.clone(), x)]).collect()
    }

    /// The chosen component at each time level.
    fn along_time(&mut self, values: &[f64]) -> Result<Vec<(f64, f64)>, ClaimError> {
        let instance = self.cache.at(&self.at)?;
        let times = instance.subject.times(instance.run);
        let width = instance.subject.variables().unwrap_or(instance.x.len());
        let index = self.index.unwrap_or(0);
        if values.len() != times.len() * width || index >= width {
            return Err(
                "a curve along time needs `output: levels`, and an `index` within the state".into(),
            );
        }
        Ok(times.into_iter().zip(values.iter().skip(index).step_by(width).copied()).collect())
    }

    /// The curve at `x`; along time, at the nearest level.
    pub fn value(&mut self, x: f64) -> Result<f64, ClaimError> {
        if self.along.between.is_none() {
            let end = self.points.last().map_or(0.0, |point| point.0);
            // The last level's time carries rounding.
            if !(0.0..=end * (1.0 + 1e-12)).contains(&x) {
                return Err(format!(
                    "time {} lies outside the window, from 0 to {}",
                    exact(x),
                    brief(end)
                )
                .into());
            }
            let nearest =
                self.points.iter().min_by(|a, b| (a.0 - x).abs().total_cmp(&(b.0 - x).abs()));
            return Ok(nearest.map_or(f64::NAN, |point| point.1));
        }
        let point = self.point(x);
        let value = self.quantity.number(&mut self.cache.at(&point)?, self.index);
        value.map_err(|error| error.at(&point))
    }

    /// The values of `reference` at the curve's points.
    pub fn beside(&mut self, reference: &Reference) -> Result<Vec<f64>, ClaimError> {
        let mut pair = reference.beside(&self.subject, self.origin)?;
        if self.along.between.is_none() {
            let (observed, expected) = pair.measure(self.quantity, &self.at)?;
            self.doubt = largest(&observed.errors);
            return Ok(self.along_time(&expected)?.into_iter().map(|(_, value)| value).collect());
        }
        let index = self.index.unwrap_or(0);
        let mut values = Vec::new();
        for &(x, _) in &self.points {
            let expected = pair.expected(self.quantity, &self.point(x), index + 1)?;
            values.push(*expected.values.get(index).ok_or("the reference has too few numbers")?);
            self.doubt = expected.errors.get(index).map_or(0.0, |error| error.max(self.doubt));
        }
        Ok(values)
    }
}
