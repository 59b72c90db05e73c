//! The tangent and the adjoint as linear operators at `x0`: finite, repeatable, linear, and each
//! other's transpose. None of this needs a difference of the forward model.

use super::Suspicion;
use super::ladder::floor;
use crate::audit::finding::{Judgement, Kind, relative};
use crate::audit::forward::reordering;
use crate::audit::inputs::signed_unit;
use crate::audit::lab::{Derivative, Lab, Slope};
use crate::audit::locate::{first_step, non_finite};
use crate::audit::meter::{Attempt, Call, all_finite};
use crate::audit::partition::GROUPS;
use crate::{Question, Run};

/// One derivative's slopes at `x0`, by input group and then output group.
pub(super) type Claims = [[Slope; GROUPS]; GROUPS];

/// What trying a derivative at `x0` showed.
pub(super) enum Trial {
    Sound(Box<Claims>),
    Faulty(Judgement),
    /// Its slopes can be read, but a fault or an inner iteration makes it nonlinear.
    Suspect(Box<Claims>, Suspicion),
}

pub(super) fn try_out(lab: &mut Lab, derivative: Derivative) -> Attempt<Trial> {
    let seeds =
        if derivative == Derivative::Adjoint { &lab.outputs.groups } else { &lab.inputs.groups };
    let count = seeds.len();
    let mut claims = Box::new(Claims::default());
    let (mut first, mut combined) = (Vec::new(), Vec::new());
    // Signs alternate and no factor is 1, so that a clamp, an offset or an ignored seed all show.
    let factor = |group: usize| [-1.7, 0.6, -0.8, 1.3][group];
    for group in 0..count {
        let result = apply(lab, derivative, &seed(lab, derivative, group), lab.run)?;
        if !all_finite(&result) {
            return not_finite(lab, derivative, group, &result).map(Trial::Faulty);
        }
        record(lab, derivative, group, &result, &mut claims);
        combined.resize(result.len(), 0.0);
        combined.iter_mut().zip(&result).for_each(|(sum, value)| *sum += factor(group) * value);
        if group == 0 {
            first = result;
        }
    }

    // A seed that is no multiple of the others, which only a linear map splits into its parts.
    let mut extra = vec![0.0; seed(lab, derivative, 0).len()];
    let mut mixture = extra.clone();
    for group in 0..count {
        for (index, value) in seed(lab, derivative, group).into_iter().enumerate() {
            mixture[index] += factor(group) * value;
            extra[index] +=
                if value == 0.0 { 0.0 } else { 0.4 * signed_unit(&mut lab.rng) * value };
        }
    }
    mixture.iter_mut().zip(&extra).for_each(|(sum, value)| *sum += value);
    let of_extra = apply(lab, derivative, &extra, lab.run)?;
    combined.iter_mut().zip(of_extra).for_each(|(sum, value)| *sum += value);
    let of_mixture = apply(lab, derivative, &mixture, lab.run)?;
    let nonlinearity = distance(lab, derivative, &combined, &of_mixture);
    drop((extra, mixture, combined, of_mixture));

    // A forward run elsewhere exposes a derivative that reads the last run's tape.
    let elsewhere = lab.inputs.nearby(&lab.inputs.x0, lab.rng.u64(..), 0.01);
    lab.meter.probe(Call::Forward, &elsewhere, lab.run)?;
    let again = apply(lab, derivative, &seed(lab, derivative, 0), lab.run)?;
    let change = distance(lab, derivative, &first, &again);
    if change.exceeds(lab, 0.0) {
        let message = format!(
            "The same call of the {derivative} at x0, made again after other calls, changed by {}.",
            relative(change.relative())
        );
        let finding = change.blame(lab, derivative, Kind::DerivativeNotRepeatable, message);
        let summary = format!("the {derivative} is not repeatable");
        return Ok(Trial::Faulty(Judgement::because(summary, finding)));
    }
    if !nonlinearity.exceeds(lab, floor(1)) {
        return Ok(Trial::Sound(claims));
    }
    let message = format!(
        "The {derivative} of a weighted sum of vectors differs by {} from the same sum of its \
         results for each.",
        relative(nonlinearity.relative())
    );
    let finding = nonlinearity.blame(lab, derivative, Kind::DerivativeNotLinear, message);
    let suspicion = Suspicion {
        judgement: Judgement::because(format!("the {derivative} is not linear"), finding),
        inputs: lab.inputs.groups.everything(),
        group: 0,
        difference: nonlinearity.apart,
        response: nonlinearity.size,
    };
    Ok(Trial::Suspect(claims, suspicion))
}

/// Whether the tangent's and the adjoint's slopes differ by more than rounding explains.
pub(super) fn mismatched(lab: &Lab, inputs: usize, group: usize, [a, b]: [Slope; 2]) -> bool {
    let size = [a.size, b.size, a.value.abs(), b.value.abs()].into_iter().fold(0.0, f64::max);
    let floor = floor(inputs.max(lab.outputs.groups.counts[group]));
    let rounding = size * lab.outputs.amplification[group] + lab.outputs.unit(group);
    (a.value - b.value).abs() > floor * size + reordering(lab) * rounding
}

fn seed(lab: &Lab, derivative: Derivative, group: usize) -> Vec<f64> {
    match derivative {
        Derivative::Tangent => lab.inputs.direction_in(lab.inputs.groups.whole(group)),
        Derivative::Adjoint => lab.outputs.weights_in(lab.outputs.groups.whole(group)),
    }
}

fn apply(lab: &mut Lab, derivative: Derivative, seed: &[f64], run: Run) -> Attempt<Vec<f64>> {
    let call =
        if derivative == Derivative::Adjoint { Call::Adjoint(seed) } else { Call::Tangent(seed) };
    lab.meter.insist(call, &lab.inputs.x0, run)
}

fn record(lab: &Lab, derivative: Derivative, group: usize, result: &[f64], claims: &mut Claims) {
    match derivative {
        Derivative::Tangent => {
            let reading = lab.outputs.read_change(result, lab.outputs.groups.everything());
            claims[group] = std::array::from_fn(|outputs| reading[outputs].into());
        }
        Derivative::Adjoint => {
            for (inputs, row) in claims.iter_mut().enumerate().take(lab.inputs.groups.len()) {
                row[group] = lab.project(result, lab.inputs.groups.whole(inputs));
            }
        }
    }
}

fn name(lab: &Lab, derivative: Derivative, index: usize) -> String {
    if derivative == Derivative::Adjoint { lab.input_name(index) } else { lab.output_name(index) }
}

fn attach(finding: &mut crate::Finding, derivative: Derivative, names: Vec<String>) {
    *if derivative == Derivative::Adjoint { &mut finding.inputs } else { &mut finding.outputs } =
        names;
}

fn not_finite(
    lab: &mut Lab,
    derivative: Derivative,
    group: usize,
    result: &[f64],
) -> Attempt<Judgement> {
    let (names, phrase) = non_finite(result, |index| name(lab, derivative, index));
    let message =
        format!("At x0 the forward model is finite, but the {derivative} returns {phrase}.");
    let mut finding = Kind::DerivativeNotFinite.found(Question::Code, message);
    let count = result.iter().filter(|value| !value.is_finite()).count();
    finding = finding.with("count", count as f64);
    attach(&mut finding, derivative, names);
    let seed = seed(lab, derivative, group);
    finding.first_step =
        first_step(lab, 1, |lab, run| Ok(!all_finite(&apply(lab, derivative, &seed, run)?)))?;
    Ok(Judgement::because(format!("the {derivative} is not finite"), finding))
}

/// How far apart two results of a derivative are, each element weighted by its scale.
struct Distance {
    apart: f64,
    size: f64,
    farthest: usize,
}

fn distance(lab: &Lab, derivative: Derivative, first: &[f64], second: &[f64]) -> Distance {
    let weights = if derivative == Derivative::Adjoint {
        &lab.inputs.direction
    } else {
        &lab.outputs.weights
    };
    let (mut apart, mut size, mut farthest) = (0.0, 0.0, (0, 0.0));
    for (index, ((a, b), weight)) in first.iter().zip(second).zip(weights).enumerate() {
        let gap = (weight * (a - b)).powi(2);
        let gap = if gap.is_nan() { f64::INFINITY } else { gap };
        apart += gap;
        size += (weight * a).powi(2);
        if gap > farthest.1 {
            farthest = (index, gap);
        }
    }
    Distance { apart: f64::sqrt(apart), size: f64::sqrt(size), farthest: farthest.0 }
}

impl Distance {
    fn relative(&self) -> f64 {
        self.apart / if self.size > 0.0 { self.size } else { self.apart }
    }

    fn exceeds(&self, lab: &Lab, floor: f64) -> bool {
        let amplification = lab.outputs.amplification.into_iter().fold(1.0, f64::max);
        // Where the derivative is zero by cancellation, its rounding is that of the outputs.
        let rounding = self.size * amplification.min(1e3) + (lab.outputs.y0.len() as f64).sqrt();
        self.apart > floor * self.size + reordering(lab) * rounding
    }

    fn blame(
        &self,
        lab: &Lab,
        derivative: Derivative,
        kind: Kind,
        message: String,
    ) -> crate::Finding {
        let mut finding =
            kind.found(Question::Code, message).with("relative_error", self.relative());
        attach(&mut finding, derivative, vec![name(lab, derivative, self.farthest)]);
        finding
    }
}
