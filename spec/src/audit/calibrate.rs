//! The first runs: is the forward model finite and repeatable, and what are its scales, its
//! precision and its noise?

use fastrand::Rng;

use super::inputs::{Inputs, random_factor};
use super::lab::Lab;
use super::meter::{Attempt, Call, Halt, Meter, all_finite};
use super::outputs::{Outputs, TOTAL};
use super::partition::{GROUPS, Partition};
use crate::description::names_cover;
use crate::{Description, Precision, Run};

/// The relative step that measures responses: clear of single-precision noise, and still linear.
const STEP: f64 = 1e-3;

/// An input group that moves no output by a tenth of its size per unit relative change probably
/// has values below its natural scale. Its scale is raised until it would move one by `LIFTED`.
const WEAK: f64 = 0.1;
const LIFTED: f64 = 0.3;

/// Runs the subject at `x0` and around it. `B` of the sequence A, B, A is these probes.
pub(super) fn calibrate(mut meter: Meter, mut description: Description, seed: u64) -> Calibrated {
    let mut rng = Rng::with_seed(seed);
    let mut inputs = Inputs::new(&mut description, &mut rng);
    let run = Run::new(description.steps.unwrap_or(1));
    match survey(&mut meter, &mut inputs, &description, run, &mut rng) {
        Ok((outputs, precision)) => {
            let grain = inputs.grain();
            Ok(Lab {
                meter,
                description,
                inputs,
                outputs,
                precision,
                grain,
                run,
                rng,
                matches_code: false,
            })
        }
        Err(halt) => Err(Box::new((meter, halt))),
    }
}

pub(super) type Calibrated<'a> = Result<Lab<'a>, Box<(Meter<'a>, Halt)>>;

fn survey(
    meter: &mut Meter,
    inputs: &mut Inputs,
    description: &Description,
    run: Run,
    rng: &mut Rng,
) -> Attempt<(Outputs, Precision)> {
    let y0 = meter.insist(Call::Forward, &inputs.x0, run)?;
    names_cover(&description.outputs, y0.len(), "output")
        .map_err(|why| Halt::Error(crate::AuditError::Invalid(why)))?;
    let mut outputs = Outputs {
        groups: Partition::of_outputs(y0.len(), &description.outputs),
        weights: vec![1.0; y0.len()],
        noise: [0.0; GROUPS + 1],
        amplification: [1.0; GROUPS + 1],
        y0,
    };
    let mut precision = meter.precision();
    if !all_finite(&outputs.y0) {
        return Ok((outputs, precision));
    }
    let mut scale: Vec<f64> = outputs.y0.iter().map(|y| y.abs()).collect();
    let close = Closeup::new(meter, inputs, run)?;
    if let Some(close) = &close {
        close.respond(meter, inputs, &mut scale)?;
    }
    let own_size = own_sizes(&outputs.y0, &scale);
    let mut jitter = vec![0.0; scale.len()];
    if let Some(close) = &close {
        if precision == Precision::Double && close.is_quantised(meter, inputs)? {
            precision = Precision::Single;
        }
        close.measure(meter, inputs, precision, &outputs.y0, &mut scale, &mut jitter)?;
    }
    weigh(&mut outputs, &scale, &own_size, &jitter, rng);
    Ok((outputs, precision))
}

/// What each output measures at and around `x0`, however steeply it responds.
fn own_sizes(y0: &[f64], scale: &[f64]) -> Vec<f64> {
    y0.iter().zip(scale).map(|(y, scale)| y.abs().max(30.0 * STEP * scale)).collect()
}

/// Runs from a point beside `x0`, which unlike `x0` is almost surely not on a jump.
struct Closeup {
    x: Vec<f64>,
    y: Vec<f64>,
    /// How far along the direction the point is.
    step: f64,
    run: Run,
}

impl Closeup {
    fn new(meter: &mut Meter, inputs: &Inputs, run: Run) -> Attempt<Option<Self>> {
        for step in [STEP, -STEP, STEP * STEP, -STEP * STEP, STEP.powi(3)] {
            // Not a round number, like those that put a switch on a time level.
            let step = 0.937 * step;
            let x = inputs.along(&inputs.x0, inputs.groups.everything(), step);
            if let Some(y) = meter.probe(Call::Forward, &x, run)? {
                return Ok(Some(Self { x, y, step, run }));
            }
        }
        Ok(None)
    }

    /// Raises each output's scale to its response to a unit relative change of an input group,
    /// and the scale of each input group to which no output responds.
    fn respond(&self, meter: &mut Meter, inputs: &mut Inputs, scale: &mut [f64]) -> Attempt<()> {
        for group in 0..inputs.groups.len() {
            let x = inputs.along(&self.x, inputs.groups.whole(group), self.step);
            let Some(y) = meter.probe(Call::Forward, &x, self.run)? else { continue };
            let mut elasticity = 0.0_f64;
            for ((y, base), scale) in y.iter().zip(&self.y).zip(&mut *scale) {
                let response = ((y - base) / self.step).abs();
                *scale = scale.max(response);
                elasticity = elasticity.max(response / base.abs());
            }
            // Random signs make many inputs cancel in few outputs, which is no weakness of theirs.
            elasticity *= (inputs.groups.counts[group] as f64 / y.len() as f64).max(1.0).sqrt();
            if elasticity < WEAK {
                inputs.raise(group, LIFTED / elasticity);
            }
        }
        Ok(())
    }

    fn change(&self, meter: &mut Meter, inputs: &Inputs, t: f64) -> Attempt<Option<Vec<f64>>> {
        let x = inputs.along(&self.x, inputs.groups.everything(), t * inputs.grain());
        let mut y = meter.probe(Call::Forward, &x, self.run)?;
        y.iter_mut().flatten().zip(&self.y).for_each(|(y, base)| *y -= base);
        Ok(y)
    }

    /// Whether the model ignores a step that double precision resolves, yet follows a larger one:
    /// it rounds to single precision inside, whatever type it returns.
    fn is_quantised(&self, meter: &mut Meter, inputs: &Inputs) -> Attempt<bool> {
        let unmoved = |change: Vec<f64>| change.iter().all(|&change| change == 0.0);
        if !self.change(meter, inputs, 1e-11)?.is_some_and(unmoved) {
            return Ok(false);
        }
        // A millionth of such a change would still have been several units in the last place.
        let moved = |change: Vec<f64>| {
            change.iter().zip(&self.y).any(|(change, y)| change.abs() > 1e-8 * y.abs())
        };
        Ok(self.change(meter, inputs, 1e-5)?.is_some_and(moved))
    }

    /// Two tiny steps show each output's noise. They also raise the scale of an output that is
    /// nothing but noise, such as a conservation residual, so that it cannot drown the others.
    fn measure(
        &self,
        meter: &mut Meter,
        inputs: &Inputs,
        precision: Precision,
        y0: &[f64],
        scale: &mut [f64],
        jitter: &mut [f64],
    ) -> Attempt<()> {
        let tiny = if precision == Precision::Single { 3e-5 } else { 2e-12 };
        let ahead = self.change(meter, inputs, tiny)?;
        let behind = self.change(meter, inputs, -1.7 * tiny)?;
        let (Some(ahead), Some(behind)) = (ahead, behind) else { return Ok(()) };
        let step = tiny * inputs.grain();
        let largest =
            self.x.iter().chain(&self.y).fold(0.0, |largest, value| value.abs().max(largest));
        let residue = 64.0 * precision.epsilon() * largest;
        for index in 0..scale.len() {
            let (mut ahead, behind) = (ahead[index], behind[index] / -1.7);
            // A residue of rounding takes so few values that both steps may leave it as it is. It
            // gives itself away by having leapt, at the wider step, by as much as its size.
            let leap =
                (scale[index] * self.step).abs().max(self.y[index].abs()).max(y0[index].abs());
            let leapt = scale[index] > 100.0 * self.y[index].abs()
                || (self.y[index] - y0[index]).abs() > 0.1 * leap;
            if ahead == 0.0 && behind == 0.0 && leapt && leap <= residue {
                ahead = leap;
            }
            scale[index] = scale[index].max(ahead.abs().max(behind.abs()) / step);
            jitter[index] = ahead - behind;
        }
        Ok(())
    }
}

fn weigh(outputs: &mut Outputs, scale: &[f64], own_size: &[f64], jitter: &[f64], rng: &mut Rng) {
    // An output that is zero and stays so has no scale: it borrows the largest.
    let largest = scale.iter().copied().fold(0.0, f64::max);
    let fallback = if largest > 1e-150 { largest } else { 1.0 };
    let mut squares = [[0.0_f64; 2]; GROUPS];
    for index in 0..scale.len() {
        let group = outputs.groups.group_of(index);
        let known = scale[index] > 1e-150 * fallback && scale[index].is_normal();
        let weight = 1.0 / if known { scale[index] } else { fallback };
        let sign = random_factor(outputs.groups.counts[group], rng);
        outputs.weights[index] = sign * weight;
        squares[group][0] += (weight * jitter[index]).powi(2);
        squares[group][1] += if known { (weight * own_size[index]).powi(2) } else { 1.0 };
    }
    for (group, [noise, size]) in squares.into_iter().enumerate().take(outputs.groups.len()) {
        outputs.noise[group] = noise.sqrt();
        outputs.amplification[group] = (outputs.unit(group) / size.sqrt()).min(1e30);
        outputs.noise[TOTAL] = outputs.noise[TOTAL].hypot(outputs.noise[group]);
        outputs.amplification[TOTAL] =
            outputs.amplification[TOTAL].max(outputs.amplification[group]);
    }
}
