//! `jumps` and `integrates`: the delta functions in the derivative of a snapped switch.

use schemars::JsonSchema;
use serde::Deserialize;

use super::expect::tolerance::{Gap, at_every_draw};
use super::kind::{Context, Kind};
use crate::check::draw::Point;
use crate::check::error::ClaimError;
use crate::check::read::values::Interval;
use crate::check::results::ClaimReport;
use crate::check::subject::{Instance, Jump, Measured, Quantity, Side, Solution, SubjectCache};
use crate::check::vectors::{largest, same_length, spans};

/// The output jumps where, and by as much as, the closed form says.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Jumps {}

/// A derivative, integrated over the one input, gives the change in the output.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Integrates {
    /// `tangent` or `gradient`.
    quantity: Quantity,
    /// The ends of the integral. The drawn input is added to both.
    across: Interval,
    /// Adds the closed form's delta functions, each weighted on this side of its jump.
    deltas: Option<Side>,
}

fn known_jumps(
    oracle: &mut SubjectCache<'_>,
    point: &Point,
    side: Side,
) -> Result<Vec<Jump>, ClaimError> {
    let instance = oracle.at(point)?;
    let mut jumps = instance.subject.jumps(instance.run, side)?;
    jumps.sort_by(|a, b| a.at.total_cmp(&b.at));
    Ok(jumps)
}

fn oracle<'a>(context: &Context<'a>) -> SubjectCache<'a> {
    SubjectCache::new(context.subject.solved(Solution::Discrete), context.origin)
}

impl Kind for Jumps {
    fn describe(&self) -> String {
        "the output jumps where, and by as much as, the closed form says".into()
    }

    fn draws(&self) -> bool {
        true
    }

    fn work(&self, draws: usize, steps: usize) -> f64 {
        4.0 * draws as f64 * (steps as f64).powi(2)
    }

    fn judge(&self, context: &Context<'_>) -> Result<ClaimReport, ClaimError> {
        let (mut cache, mut oracle) = (context.cache(), oracle(context));
        at_every_draw(context, None, |point| {
            let jumps = known_jumps(&mut oracle, point, Side::Mean)?;
            let mut instance = cache.at(point)?;
            let places: Vec<_> = jumps.iter().map(|jump| jump.at).collect();
            // Well clear of the rounding that moves a jump, yet so near that the extrapolation
            // below leaves an error of its square, which is rounding again.
            let near = 1e3 * instance.rounding() * largest(&places).max(largest(&instance.x));
            let (mut values, mut expected, mut size) = (Vec::new(), Vec::new(), 0.0_f64);
            for jump in jumps {
                let mut limit = |side: f64| -> Result<Vec<f64>, ClaimError> {
                    let close = instance.forward(&[jump.at + side * near])?;
                    let far = instance.forward(&[jump.at + side * 2.0 * near])?;
                    size = size.max(largest(&close));
                    Ok(close.iter().zip(far).map(|(close, far)| 2.0 * close - far).collect())
                };
                let (below, above) = (limit(-1.0)?, limit(1.0)?);
                values.extend(above.iter().zip(below).map(|(above, below)| above - below));
                expected.extend(jump.by);
            }
            // The extrapolations add up six times the error of one run.
            gaps(values, &expected, 6.0 * size, &instance)
        })
    }
}

impl Kind for Integrates {
    fn describe(&self) -> String {
        let deltas = match self.deltas {
            None => "",
            Some(Side::Mean) => " and its delta functions",
            Some(Side::Below) => " and its delta functions, weighted from below,",
            Some(Side::Above) => " and its delta functions, weighted from above,",
        };
        format!("the integral of the {}{deltas} is the change in the output", self.quantity)
    }

    fn validate(&self) -> Result<(), String> {
        let derivative = matches!(self.quantity, Quantity::Tangent | Quantity::Gradient);
        if derivative { Ok(()) } else { Err("`quantity` must be `tangent` or `gradient`".into()) }
    }

    fn draws(&self) -> bool {
        true
    }

    fn work(&self, draws: usize, steps: usize) -> f64 {
        Jumps {}.work(draws, steps)
    }

    fn judge(&self, context: &Context<'_>) -> Result<ClaimReport, ClaimError> {
        let (mut cache, mut oracle) = (context.cache(), oracle(context));
        at_every_draw(context, None, |point| {
            let mut jumps = known_jumps(&mut oracle, point, self.deltas.unwrap_or(Side::Mean))?;
            let mut instance = cache.at(point)?;
            let (low, high) = (instance.x[0] + self.across.low, instance.x[0] + self.across.high);
            jumps.retain(|jump| low < jump.at && jump.at < high);
            let (start, end) = (instance.forward(&[low])?, instance.forward(&[high])?);
            let mut integral = vec![0.0; start.len()];
            let mut add = |weight: f64, part: &[f64]| {
                same_length(part, &start, "the derivative and the outputs")?;
                integral.iter_mut().zip(part).for_each(|(sum, part)| *sum += weight * part);
                Ok::<_, ClaimError>(())
            };
            let inner = jumps.iter().map(|jump| jump.at);
            let cuts: Vec<_> = [low].into_iter().chain(inner).chain([high]).collect();
            for piece in cuts.windows(2) {
                // Two Gauss points are exact between jumps, where the output is at most quadratic.
                let (middle, half) = (piece[0].midpoint(piece[1]), (piece[1] - piece[0]) / 2.0);
                for side in [-1.0, 1.0] {
                    instance.x = vec![middle + side * half / 3.0_f64.sqrt()];
                    add(half, &self.quantity.measure(&mut instance)?.values)?;
                }
            }
            if self.deltas.is_some() {
                jumps.iter().try_for_each(|jump| add(1.0, &jump.by))?;
            }
            let change: Vec<_> = end.iter().zip(&start).map(|(end, start)| end - start).collect();
            gaps(integral, &change, largest(&start) + largest(&end), &instance)
        })
    }
}

/// The gap between differences of outputs, which carry the rounding of outputs of this `size`.
fn gaps(
    values: Vec<f64>,
    expected: &[f64],
    size: f64,
    instance: &Instance<'_>,
) -> Result<Vec<Gap>, ClaimError> {
    same_length(&values, expected, "the outputs and their closed form")?;
    let observed = Measured {
        groups: spans(&[], values.len()),
        values,
        rounding: instance.rounding(),
        errors: Vec::new(),
    };
    Ok(Gap::each(&observed, expected, None).into_iter().map(|gap| Gap { size, ..gap }).collect())
}
