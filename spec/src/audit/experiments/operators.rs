//! The model and its derivatives at `x0` alone: finite, repeatable and linear.

use fastrand::Rng;

use super::{Derivative, Origin, Probe, Source, projection};
use crate::Run;
use crate::audit::neighbourhood::signed_unit;
use crate::audit::runs::{Attempt, Call, all_finite};

/// A smaller departure from linearity may be an iterative solver's, and is left to the ladders.
pub(in crate::audit) const LEAST_NONLINEARITY: f64 = 1e-4;

/// Scaling a seed by this redraws the derivative's rounding, and hardly changes an offset's share.
const NEARLY_ONE: f64 = 1.003;

/// How two results differ, each element weighted by its scale.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::audit) struct Distance {
    pub apart: f64,
    pub size: f64,
    /// The element that differs most, and its two values.
    pub farthest: (usize, [f64; 2]),
}

/// What a derivative did at `x0`.
pub(in crate::audit) enum Behaviour {
    NotFinite(Vec<f64>),
    Finite {
        /// Between two calls with the same seed.
        repeat: Distance,
        /// Between the result for a weighted sum of seeds, and that sum of their results.
        linearity: Distance,
        /// Between the results for a seed and for a slightly larger one, scaled back.
        rounding: Distance,
    },
}

/// Calls `derivative` at `x0`, with a random seed that is the same for the same `draw`.
pub(in crate::audit) fn call(
    probe: &Probe,
    derivative: Derivative,
    draws: &[(u64, f64)],
    run: Run,
) -> Call {
    let around = &probe.around;
    let groups = if derivative == Derivative::Adjoint { &around.outputs } else { &around.inputs };
    let mut draws: Vec<_> = draws.iter().map(|&(draw, by)| (Rng::with_seed(draw), by)).collect();
    let factor = |_| draws.iter_mut().map(|(rng, by)| *by * signed_unit(rng)).sum();
    let function = projection::seeded(around, derivative, groups.everything(), factor);
    Call { function, x: around.x0.clone(), run }
}

pub(in crate::audit) fn behaviour(probe: &mut Probe, derivative: Derivative) -> Attempt<Behaviour> {
    let (a, b, run) = (probe.rng.u64(..), probe.rng.u64(..), probe.run(1));
    let apply =
        |probe: &mut Probe, draws: &[_]| probe.runs.insist(call(probe, derivative, draws, run));
    let first = apply(probe, &[(a, 1.0)])?;
    if !all_finite(&first) {
        return Ok(Behaviour::NotFinite(first));
    }
    // The first seed changes its sign everywhere, and the factors do not sum to 1, so that a clamp,
    // an offset and an ignored seed all show.
    let mut sum = apply(probe, &[(b, 1.0)])?;
    sum.iter_mut().zip(&first).for_each(|(second, first)| *second = 0.6 * *second - 1.7 * first);
    let mixed = apply(probe, &[(a, -1.7), (b, 0.6)])?;
    let linearity = distance(probe, derivative, &sum, &mixed);
    drop((sum, mixed));
    let mut rounding = Distance::default();
    if linearity.apart > LEAST_NONLINEARITY * linearity.size {
        let mut scaled = apply(probe, &[(a, NEARLY_ONE)])?;
        scaled.iter_mut().for_each(|value| *value /= NEARLY_ONE);
        rounding = distance(probe, derivative, &first, &scaled);
    }
    // A forward run elsewhere exposes a derivative that reads the last run's tape.
    let elsewhere = probe.line(Origin::X0, probe.around.inputs.everything());
    let t = 0.25 * (1.0 + probe.rng.f64());
    probe.read(&[(elsewhere, t, Source::Forward(run))])?;
    let again = apply(probe, &[(a, 1.0)])?;
    Ok(Behaviour::Finite {
        repeat: distance(probe, derivative, &first, &again),
        linearity,
        rounding,
    })
}

fn distance(probe: &Probe, derivative: Derivative, first: &[f64], second: &[f64]) -> Distance {
    let around = &probe.around;
    let scales =
        if derivative == Derivative::Adjoint { &around.direction } else { &around.weights };
    let (mut apart, mut size, mut farthest) = (0.0, 0.0, (0, 0.0));
    for (index, ((a, b), scale)) in first.iter().zip(second).zip(scales).enumerate() {
        let gap = (scale * (a - b)).powi(2);
        let gap = if gap.is_nan() { f64::INFINITY } else { gap };
        (apart, size) = (apart + gap, size + (scale * a).powi(2));
        if gap > farthest.1 {
            farthest = (index, gap);
        }
    }
    let farthest = (farthest.0, [first[farthest.0], second[farthest.0]]);
    Distance { apart: f64::sqrt(apart), size: f64::sqrt(size), farthest }
}
