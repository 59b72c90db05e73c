//! What the verdicts cover: the neighbourhood, the precision, and the usual steps.

use super::{inputs_name, outputs_name};
use crate::audit::experiments::Probe;
use crate::audit::finding::{Kind, relative};
use crate::report::Extent;
use crate::{Finding, Question};

/// The usual steps are too coarse when they are this far from the limit.
const TOO_COARSE: f64 = 0.1;

/// Noise of this many roundings of every output shows a lower precision inside the model.
const HIDDEN_ROUNDINGS: f64 = 1e7;

pub(in crate::audit) fn neighbourhood(probe: &Probe) -> Vec<Extent> {
    let around = &probe.around;
    let extent = |group: usize| {
        let (inputs, behind) = (around.inputs.whole(group), around.reach[group].room[0].min(1.0));
        let steps = around
            .inputs
            .members(inputs)
            .flat_map(|i| [around.direction[i], -behind * around.direction[i]]);
        let (below, above) = steps
            .fold((0.0_f64, 0.0_f64), |(below, above), step| (below.max(-step), above.max(step)));
        Extent { input: inputs_name(probe, inputs), below: below.into(), above: above.into() }
    };
    (0..around.inputs.len()).map(extent).collect()
}

/// A warning if the model rounds far more coarsely than the type of its outputs.
pub(in crate::audit) fn hidden_rounding(probe: &Probe) -> Option<String> {
    let around = &probe.around;
    let parts = around.noise.iter().zip(&around.y0).filter(|(_, y)| **y != 0.0);
    let least = parts.map(|(noise, y)| noise / y.abs()).reduce(f64::min)?;
    // A sensitive model or a step-size control magnifies rounding, which is no lower precision.
    let is_sensitive = around.reach_of(around.inputs.everything()).resolution
        > HIDDEN_ROUNDINGS * around.epsilon
        || probe.runs.resolutions.is_adaptive();
    ((HIDDEN_ROUNDINGS * around.epsilon..TOO_COARSE).contains(&least) && !is_sensitive).then(|| {
        format!(
            "The outputs carry noise of {least:.0e} of their size or more, as from single or half \
             precision inside the model, so smaller errors go unseen."
        )
    })
}

/// A note if the `error` of an output group, or else of the slope, is large at the usual steps.
pub(in crate::audit) fn too_coarse(
    probe: &Probe,
    error: f64,
    group: Option<usize>,
) -> Option<Finding> {
    let output = group.map(|group| outputs_name(probe, probe.around.outputs.whole(group)));
    let message = format!(
        "With {}, as usual, {} is {} from its limit.",
        probe.runs.resolutions.name(1),
        output.as_deref().unwrap_or("the slope"),
        relative(error)
    );
    let question = if group.is_some() { Question::Scheme } else { Question::Equation };
    let mut note = Kind::UsualStepsTooCoarse.found(question, message).with("usual_error", error);
    note.involve(None, output);
    (error > TOO_COARSE).then_some(note)
}
