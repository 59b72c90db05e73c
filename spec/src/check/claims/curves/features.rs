//! The features of a curve that a claim can put a number on.

use std::fmt;

use schemars::JsonSchema;
use serde::Deserialize;

use super::curve::Curve;
use crate::check::claims::expect::bounds::Bounds;
use crate::check::claims::expect::printed::Printed;
use crate::check::claims::expect::reference::Reference;
use crate::check::claims::expect::tolerance::distance;
use crate::check::claims::kind::Variation;
use crate::check::error::ClaimError;
use crate::check::read::values::{Draws, Interval, Positive};
use crate::check::results::{ClaimReport, Status};
use crate::digits::brief;
use crate::digits::exact;

/// Thirds that narrow a jump down to 1e-13 of the space between two points.
const TRISECTIONS: usize = 27;

/// A number that describes a curve.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
enum Feature {
    /// Its value at this place.
    ValueAt(f64),
    /// Its largest value.
    Largest,
    /// Its smallest value.
    Smallest,
    /// The place of its smallest value.
    LowestAt,
    /// How many local minima its points have, the ends aside.
    Minima,
    /// How often its points change sign.
    SignChanges,
    /// How many jumps it has, at most one between two points.
    Jumps {
        /// The least height that counts.
        above: Positive,
    },
    /// The place of one jump.
    Jump {
        /// Which one, counted from 1.
        number: Draws,
        /// The least height that counts.
        above: Positive,
    },
    /// Its largest distance from a reference.
    Gap(Reference),
}

/// What a feature of a curve must be.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(super) struct Expectation {
    /// The feature.
    feature: Feature,
    /// Looks only at this part of the curve.
    between: Option<Interval>,
    /// Its value.
    is: Option<f64>,
    /// How far from `is` it may be.
    within: Option<Positive>,
    /// A lower bound on it.
    at_least: Option<f64>,
    /// An upper bound on it.
    at_most: Option<f64>,
    /// Why these bounds.
    because: Option<String>,
    /// A published value, to set beside ours.
    published: Option<Printed>,
}

impl Expectation {
    fn bounds(&self) -> Bounds<'_> {
        let Self { is, within, at_least, at_most, .. } = *self;
        let (because, published) = (self.because.as_ref(), self.published.as_ref());
        Bounds { is, within, at_least, at_most, because, published }
    }

    pub fn validate(&self) -> Result<(), String> {
        self.bounds().validate()
    }

    pub fn variation(&self) -> Option<Variation> {
        if let Feature::Gap(reference) = &self.feature { reference.variation() } else { None }
    }

    pub fn judge(&self, label: &str, curve: &mut Curve<'_>) -> Result<ClaimReport, ClaimError> {
        let (name, value) = (format!("{label}: {}", self.feature), self.measure(curve)?);
        let (mut report, doubt) =
            (self.bounds().judge(&name, value), std::mem::take(&mut curve.doubt));
        let differs = |value| self.bounds().judge(&name, value).status != report.status;
        if doubt > 0.0 && [(value - doubt).max(0.0), value + doubt].into_iter().any(differs) {
            report.status = Status::Inconclusive;
            report.tolerance += &format!("; the reference solution may err by {}", brief(doubt));
        }
        Ok(report)
    }

    /// The feature; NaN, which meets no bound, if the curve is not finite or lacks it.
    fn measure(&self, curve: &mut Curve<'_>) -> Result<f64, ClaimError> {
        let inside = |x: f64| self.between.is_none_or(|part| part.low <= x && x <= part.high);
        let points: Vec<_> = curve.points.iter().copied().filter(|point| inside(point.0)).collect();
        let values: Vec<_> = points.iter().map(|point| point.1).collect();
        let Some(lowest) = points.iter().min_by(|a, b| a.1.total_cmp(&b.1)) else {
            return Err("no point of the curve lies in that `between`".into());
        };
        if !values.iter().all(|value| value.is_finite()) {
            return Ok(f64::NAN);
        }
        Ok(match &self.feature {
            Feature::ValueAt(x) => curve.value(*x)?,
            Feature::Largest => values.iter().copied().fold(lowest.1, f64::max),
            Feature::Smallest => lowest.1,
            Feature::LowestAt => lowest.0,
            Feature::Minima => {
                let turns = sign_changes(values.windows(2).map(|pair| pair[1] - pair[0]));
                turns.iter().filter(|&&rising| rising).count() as f64
            }
            Feature::SignChanges => sign_changes(values.into_iter()).len() as f64,
            Feature::Jumps { above } => jumps(curve, &points, above.0, usize::MAX)?.len() as f64,
            Feature::Jump { number, above } => {
                let places = jumps(curve, &points, above.0, number.0)?;
                places.get(number.0 - 1).copied().unwrap_or(f64::NAN)
            }
            Feature::Gap(reference) => {
                let pairs = curve.beside(reference)?.into_iter().zip(&curve.points);
                let pairs = pairs.filter(|(_, point)| inside(point.0));
                pairs.map(|(expected, point)| distance(point.1, expected)).fold(0.0, f64::max)
            }
        })
    }
}

/// For each change of sign, whether it is to the positive. Zeros are passed over.
fn sign_changes(values: impl Iterator<Item = f64>) -> Vec<bool> {
    let mut signs: Vec<_> = values.filter(|&value| value != 0.0).map(|value| value > 0.0).collect();
    signs.dedup();
    signs.into_iter().skip(1).collect()
}

/// The places of the first `most` jumps that are higher than `above`.
fn jumps(
    curve: &mut Curve<'_>,
    points: &[(f64, f64)],
    above: f64,
    most: usize,
) -> Result<Vec<f64>, ClaimError> {
    let found = points.windows(2).map(|pair| jump(curve, pair[0], pair[1], above));
    found.filter_map(Result::transpose).take(most).collect()
}

/// Follows the third whose rise differs most from the other two. That difference shrinks with
/// the interval at a slope or a kink, and stays at a jump.
fn jump(
    curve: &mut Curve<'_>,
    mut left: (f64, f64),
    mut right: (f64, f64),
    above: f64,
) -> Result<Option<f64>, ClaimError> {
    for _ in 0..TRISECTIONS {
        let third = (right.0 - left.0) / 3.0;
        let (first, second) = (left.0 + third, right.0 - third);
        let cuts = [left, (first, curve.value(first)?), (second, curve.value(second)?), right];
        let mut rises = [0, 1, 2].map(|part| (cuts[part + 1].1 - cuts[part].1, part));
        rises.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (below, beyond) = (rises[1].0 - rises[0].0, rises[2].0 - rises[1].0);
        if below.max(beyond) < above {
            return Ok(None);
        }
        let part = if below > beyond { rises[0].1 } else { rises[2].1 };
        (left, right) = (cuts[part], cuts[part + 1]);
    }
    Ok(Some(left.0.midpoint(right.0)))
}

impl fmt::Display for Feature {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::ValueAt(x) => write!(f, "value at {}", exact(*x)),
            Self::Largest => f.write_str("largest value"),
            Self::Smallest => f.write_str("smallest value"),
            Self::LowestAt => f.write_str("lowest at"),
            Self::Minima => f.write_str("local minima"),
            Self::SignChanges => f.write_str("sign changes"),
            Self::Jumps { .. } => f.write_str("jumps"),
            Self::Jump { number, .. } => write!(f, "jump {} at", number.0),
            Self::Gap(reference) => write!(f, "distance from {reference}"),
        }
    }
}
