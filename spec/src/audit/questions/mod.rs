//! The questions. Each asks for experiments until the rules decide, and words the result.

mod adaptive;
pub(super) mod code;
mod conjugate;
pub(super) mod coverage;
mod derivatives;
pub(super) mod equation;
pub(super) mod forward;
mod gap_findings;
pub(super) mod linear_range;
mod pairs;
mod plots;
pub(super) mod scheme;
mod scheme_findings;
mod suspects;
mod transpose;

use super::experiments::Probe;
use super::neighbourhood::{Groups, Selection};

/// The name of a selection: that of its one element, or else of its variable.
fn name(groups: &Groups, selection: Selection, of: impl Fn(usize) -> String) -> String {
    let mut members = groups.members(selection).map(of);
    let first = members.next().unwrap_or_default();
    match groups.count(selection) {
        1 => first,
        _ => first.trim_end_matches(".real").split('[').next().unwrap_or_default().to_owned(),
    }
}

fn inputs_name(probe: &Probe, inputs: Selection) -> String {
    name(&probe.around.inputs, inputs, |index| probe.input_name(index))
}

fn outputs_name(probe: &Probe, outputs: Selection) -> String {
    name(&probe.around.outputs, outputs, |index| probe.output_name(index))
}

/// The relative change that summing in another order can explain, as threads and GPUs do: a few
/// dozen roundings a step, adding up at random.
fn reordering(probe: &Probe) -> f64 {
    64.0 * probe.around.epsilon * (probe.run(1).steps as f64).sqrt()
}

/// The largest bound with which `code` passes: 1%, which is the error that people care about. In
/// low precision the fifth root of the rounding will do, up to 10%.
fn coarsest(probe: &Probe) -> f64 {
    probe.around.epsilon.powf(0.2).clamp(0.01, 0.1)
}
