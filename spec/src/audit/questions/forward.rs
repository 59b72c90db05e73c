//! Faults of the forward model at `x0` that leave nothing else to judge.

use super::reordering;
use crate::audit::experiments::Probe;
use crate::audit::finding::{Judgement, Kind, contrast, non_finite};
use crate::audit::runs::{Attempt, Call, Runs, all_finite, finite};
use crate::audit::witness::first_step;
use crate::description::name_of;
use crate::{Description, Question, Run};

/// Judges `y`, which is not finite and came from `x0` at `multiple` times the usual steps.
pub(in crate::audit) fn not_finite(
    runs: &mut Runs,
    description: &Description,
    question: Question,
    [x0, y]: [&[f64]; 2],
    multiple: usize,
) -> Attempt<Judgement> {
    let (outputs, phrase) = non_finite(y, |index| name_of(&description.outputs, "y", index));
    let is_refined = description.steps.is_some() || runs.resolutions.is_adaptive();
    let when = if is_refined {
        format!(" with {}", runs.resolutions.name(multiple))
    } else {
        String::new()
    };
    let message = format!("At x0{when} the forward model returns {phrase}.");
    let (key, resolution) = runs.resolutions.evidence(multiple);
    let mut finding = Kind::ForwardNotFinite.found(question, message).with(key, resolution);
    finding.outputs = outputs;
    finding.first_step =
        first_step(description.steps.filter(|_| description.can_stop), multiple, |run: Run| {
            Ok(runs.batch([Call::forward(x0.into(), run)], |_, reply| finite(reply).is_none())?[0])
        })?;
    Ok(Judgement::because("the forward model is not finite", finding))
}

/// Runs `x0` again, after other calls, and objects if the outputs have changed.
pub(in crate::audit) fn repeat(
    probe: &mut Probe,
    question: Question,
) -> Attempt<Option<Judgement>> {
    let again = probe.runs.insist(Call::forward(probe.around.x0.clone(), probe.run(1)))?;
    let (around, y0) = (&probe.around, &probe.around.y0);
    if !all_finite(&again) {
        return not_finite(probe.runs, &probe.description, question, [&around.x0, &again], 1)
            .map(Some);
    }
    // Leaked state passes for noise, which must not raise the scale here.
    let scale = |j: usize| {
        let response =
            around.response[around.outputs.group_of(j)].min(1.0) / around.weights[j].abs();
        y0[j].abs().max(response).max(f64::MIN_POSITIVE)
    };
    let change = |j: usize| (again[j] - y0[j]).abs() / scale(j);
    let worst = (0..again.len()).max_by(|&a, &b| change(a).total_cmp(&change(b))).unwrap_or(0);
    if change(worst) <= reordering(probe) {
        return Ok(None);
    }
    let (name, [first, second]) = (probe.output_name(worst), contrast(y0[worst], again[worst]));
    let message = format!(
        "At x0 the forward model gave {name} = {first}, and after runs at other inputs {second}."
    );
    let mut finding = Kind::ForwardNotRepeatable
        .found(question, message)
        .with("first", y0[worst])
        .with("second", again[worst]);
    finding.outputs = vec![name];
    Ok(Some(Judgement::because("the forward model is not repeatable", finding)))
}
