//! Faults of the forward model at `x0` that leave nothing else to judge.

use super::finding::{Judgement, Kind, contrast};
use super::lab::Lab;
use super::locate::{first_step, non_finite};
use super::meter::{Attempt, Call, all_finite};
use crate::Question;

/// Judges `y`, which is not finite and came from `x0` at `multiple` times the usual steps.
pub(super) fn not_finite(
    lab: &mut Lab,
    question: Question,
    y: &[f64],
    multiple: usize,
) -> Attempt<Judgement> {
    let (outputs, phrase) = non_finite(y, |index| lab.output_name(index));
    let steps = lab.refined(multiple).steps;
    let when = lab.description.steps.map_or(String::new(), |_| format!(" with {steps} steps"));
    let message = format!("At x0{when} the forward model returns {phrase}.");
    let mut finding = Kind::ForwardNotFinite.found(question, message).with("steps", steps as f64);
    finding.outputs = outputs;
    finding.first_step = first_step(lab, multiple, |lab, run| {
        Ok(!all_finite(&lab.meter.insist(Call::Forward, &lab.inputs.x0, run)?))
    })?;
    Ok(Judgement::because("the forward model is not finite", finding))
}

/// Runs `x0` again, after other calls, and objects if the outputs have changed.
pub(super) fn repeat(lab: &mut Lab, question: Question) -> Attempt<Option<Judgement>> {
    let again = lab.meter.insist(Call::Forward, &lab.inputs.x0, lab.run)?;
    if !all_finite(&again) {
        return not_finite(lab, question, &again, 1).map(Some);
    }
    let outputs = &lab.outputs;
    // Leaked state inflates the scales as noise would, so measure against the output's own size.
    let change = |index: usize| {
        let amplification = outputs.amplification[outputs.groups.group_of(index)];
        let size = 1.0 / (outputs.weights[index].abs() * amplification);
        (again[index] - outputs.y0[index]).abs() / size.max(outputs.y0[index].abs())
    };
    let worst = (0..again.len()).max_by(|&a, &b| change(a).total_cmp(&change(b))).unwrap_or(0);
    if change(worst) <= reordering(lab) {
        return Ok(None);
    }
    let (name, [first, second]) =
        (lab.output_name(worst), contrast(outputs.y0[worst], again[worst]));
    let message = format!(
        "At x0 the forward model gave {name} = {first}, and after runs at other inputs {second}."
    );
    let mut finding = Kind::ForwardNotRepeatable
        .found(question, message)
        .with("first", outputs.y0[worst])
        .with("second", again[worst]);
    finding.outputs = vec![name];
    Ok(Some(Judgement::because("the forward model is not repeatable", finding)))
}

/// The relative change that summing in another order can explain, as threads and GPUs do: a few
/// dozen roundings a step, adding up at random.
pub(super) fn reordering(lab: &Lab) -> f64 {
    64.0 * lab.epsilon() * (lab.run.steps as f64).sqrt()
}
