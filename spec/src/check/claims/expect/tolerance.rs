//! Claims of the form "these numbers equal those, at every draw".

use std::cmp::Ordering;

use schemars::JsonSchema;
use serde::Deserialize;

use crate::check::claims::kind::Context;
use crate::check::draw::{Point, inputs};
use crate::check::error::ClaimError;
use crate::check::read::values::Positive;
use crate::check::results::{ClaimReport, Status};
use crate::check::subject::Measured;
use crate::check::vectors::largest;
use crate::digits::{brief, exact};

/// How far a number may be from its reference: `absolute` + `relative` × the reference's size.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Tolerance {
    /// In the quantity's own unit.
    absolute: Option<Positive>,
    /// As a fraction of the reference.
    relative: Option<Positive>,
    /// Why this much, and no more.
    because: String,
}

impl Tolerance {
    fn allows(&self, expected: f64) -> f64 {
        self.absolute.map_or(0.0, |a| a.0) + self.relative.map_or(0.0, |r| r.0 * expected.abs())
    }

    fn describe(&self) -> String {
        let absolute = self.absolute.map(|a| format!("{} absolute", exact(a.0)));
        let relative = self.relative.map(|r| format!("{} relative", exact(r.0)));
        let parts: Vec<_> = absolute.into_iter().chain(relative).collect();
        let amount = if parts.is_empty() { "none".into() } else { parts.join(" + ") };
        format!("{amount} ({})", self.because)
    }
}

/// The worst pair of numbers in a group that shares a unit.
#[derive(Clone, Debug)]
pub(crate) struct Gap {
    /// Which pair it is; may be empty.
    pub place: String,
    pub observed: f64,
    pub expected: f64,
    /// The size of the numbers whose rounding errors the pair carries.
    pub size: f64,
    pub rounding: f64,
    /// What a computed solution may add to the distance, or take from it.
    pub error: f64,
}

impl Gap {
    /// The worst pair of each group.
    pub fn each(observed: &Measured, expected: &[f64], tolerance: Option<&Tolerance>) -> Vec<Self> {
        let Measured { values, groups, rounding, .. } = observed;
        let excess = |&index: &usize| {
            let allowed = tolerance.map_or(0.0, |tolerance| tolerance.allows(expected[index]));
            let (excess, error) =
                (distance(values[index], expected[index]) - allowed, observed.error(index));
            // One that fails for certain comes before one that only may.
            match tolerance {
                Some(_) if excess <= error => (false, excess + error),
                _ => (true, excess - error),
            }
        };
        let worst = |group: &std::ops::Range<usize>| {
            let index = group
                .clone()
                .max_by(|a, b| excess(a).partial_cmp(&excess(b)).unwrap_or(Ordering::Equal))?;
            Some(Self {
                place: if values.len() > 1 { format!(" in number {index}") } else { String::new() },
                observed: values[index],
                expected: expected[index],
                size: largest(&expected[group.clone()]),
                rounding: *rounding,
                error: observed.error(index),
            })
        };
        groups.iter().filter_map(worst).collect()
    }
}

/// The distance between two numbers; infinite unless both are finite.
pub(crate) fn distance(one: f64, other: f64) -> f64 {
    let distance = (one - other).abs();
    if distance.is_nan() { f64::INFINITY } else { distance }
}

/// Judges `gaps` at every draw, and shrinks the first draw that fails.
///
/// Without a tolerance the gaps must be rounding errors. Those are sized by each group's largest
/// value over all the draws, since a value that passes through 0 keeps its absolute error.
pub(crate) fn at_every_draw(
    context: &Context<'_>,
    tolerance: Option<&Tolerance>,
    mut gaps: impl FnMut(&Point) -> Result<Vec<Gap>, ClaimError>,
) -> Result<ClaimReport, ClaimError> {
    let mut found = Vec::new();
    let mut scales = Vec::<f64>::new();
    for draw in context.sample.draws(context.seed) {
        let here = gaps(&draw.point).map_err(|error| error.at(&draw.point))?;
        scales.resize(scales.len().max(here.len()), 0.0);
        scales.iter_mut().zip(&here).for_each(|(scale, gap)| *scale = scale.max(gap.size));
        found.push((draw, here));
    }
    let worst = |gaps: &[Gap]| {
        let rated = gaps.iter().zip(&scales).map(|(gap, scale)| Rated {
            allowed: tolerance.map_or(gap.rounding * scale, |given| given.allows(gap.expected)),
            gap: gap.clone(),
        });
        rated.max_by(|a, b| a.share().total_cmp(&b.share()))
    };
    let is_open = |gap: &&Gap| {
        let allowed = tolerance.filter(|_| gap.error > 0.0).map(|given| given.allows(gap.expected));
        allowed.is_some_and(|allowed| distance(gap.observed, gap.expected) + gap.error > allowed)
    };
    let open = found.iter().find_map(|(draw, here)| {
        let rated = Rated { gap: here.iter().find(is_open)?.clone(), allowed: 0.0 };
        let (status, input) = (Status::Inconclusive, inputs(&draw.point));
        Some(ClaimReport { status, input, ..rated.report(tolerance, "") })
    });
    let draws = found.len();
    let mut nearest: Option<Rated> = None;
    for (draw, here) in found {
        let Some(mut rated) = worst(&here) else { continue };
        if rated.share() > 1.0 {
            // Failing by half as much as at first keeps the counterexample a plain one.
            let plain = rated.share().min(1e6).midpoint(1.0);
            let point = draw.shrink(|point| {
                let again = gaps(point).ok().and_then(|gaps| worst(&gaps));
                again.filter(|again| again.share() > plain).map(|again| rated = again).is_some()
            });
            return Ok(ClaimReport { input: inputs(&point), ..rated.report(tolerance, "") });
        }
        nearest = nearest.filter(|nearest| nearest.share() > rated.share()).or(Some(rated));
    }
    let nearest = nearest.ok_or("there was nothing to compare at any draw")?;
    let among = if draws > 1 { format!(", the worst of {draws} draws") } else { String::new() };
    Ok(open.unwrap_or_else(|| nearest.report(tolerance, &among)))
}

struct Rated {
    gap: Gap,
    allowed: f64,
}

impl Rated {
    /// How much of the tolerance is used.
    fn share(&self) -> f64 {
        let distance = distance(self.gap.observed, self.gap.expected);
        if distance == 0.0 || distance.is_infinite() {
            distance
        } else {
            distance / (self.allowed + self.gap.error)
        }
    }

    fn report(&self, tolerance: Option<&Tolerance>, among: &str) -> ClaimReport {
        let Gap { place, observed, expected, error, .. } = &self.gap;
        let error = (*error > 0.0)
            .then(|| format!("; the reference solution may err by {}", brief(*error)));
        let off = brief((observed - expected).abs());
        ClaimReport {
            status: Status::of(self.share() <= 1.0),
            expected: format!("{}{place}", exact(*expected)),
            observed: format!("{} (off by {off}{among})", exact(*observed)),
            tolerance: tolerance.map_or_else(
                || format!("{} (rounding, at this size and number of steps)", brief(self.allowed)),
                Tolerance::describe,
            ) + &error.unwrap_or_default(),
            ..ClaimReport::default()
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn worst(values: [f64; 3], expected: [f64; 3], tolerance: Option<&Tolerance>) -> f64 {
        let groups = std::iter::once(0..3).collect();
        let observed =
            Measured { values: values.into(), groups, rounding: 1e-15, errors: Vec::new() };
        Gap::each(&observed, &expected, tolerance)[0].observed
    }

    #[test]
    fn a_rounding_error_does_not_hide_a_fault_beside_it() {
        assert_eq!(worst([1.0 + 1e-15, 2.5, 3.0 + 1e-15], [1.0, 2.0, 3.0], None), 2.5);
    }

    #[test]
    fn a_large_value_within_its_tolerance_does_not_hide_a_small_one_outside() {
        let tolerance = serde_yaml::from_str("{relative: 0.1, because: a test}").unwrap();
        assert_eq!(worst([105.0, 2.5, 95.0], [100.0, 2.0, 100.0], Some(&tolerance)), 2.5);
    }
}
