//! Narrows a fault down to one input, one output and one time step, in logarithmically many runs.

use super::lab::{Lab, Line};
use super::meter::{Attempt, if_affordable};
use super::partition::{Partition, Selection};
use crate::Run;

/// Narrows `line` to one input and one output of `group`, each time keeping the half in which
/// `defect` is larger. `defect` is `None` where it cannot be measured.
pub(super) fn narrow(
    lab: &mut Lab,
    line: &Line,
    group: usize,
    mut defect: impl FnMut(&mut Lab, &mut Line) -> Attempt<Option<f64>>,
) -> Attempt<Line> {
    let outputs = Selection { group: Some(group), ..line.outputs };
    let mut line = Line::new(line.origin.clone(), line.inputs, outputs);
    while let Some(halves) = halve(&line, &lab.inputs.groups, &lab.outputs.groups) {
        let [mut first, mut second] = halves;
        let mut size = |line: &mut Line| Ok(defect(lab, line)?.map_or(-1.0, f64::abs));
        line = if size(&mut first)? >= size(&mut second)? { first } else { second };
    }
    Ok(line)
}

fn halve(line: &Line, inputs: &Partition, outputs: &Partition) -> Option<[Line; 2]> {
    let part = |inputs, outputs| Line::new(line.origin.clone(), inputs, outputs);
    let by_input = inputs.halves(line.inputs).map(|h| h.map(|half| part(half, line.outputs)));
    by_input.or_else(|| outputs.halves(line.outputs).map(|h| h.map(|half| part(line.inputs, half))))
}

/// The first of the usual time steps after which `at_fault` holds, if the subject can stop early.
/// The runs take `multiple` steps for each usual one.
pub(super) fn first_step(
    lab: &mut Lab,
    multiple: usize,
    mut at_fault: impl FnMut(&mut Lab, Run) -> Attempt<bool>,
) -> Attempt<Option<usize>> {
    if !lab.description.can_stop || lab.description.steps.is_none() {
        return Ok(None);
    }
    let (mut sound, mut faulty) = (0, lab.run.steps);
    while faulty - sound > 1 {
        let middle = sound.midpoint(faulty);
        let run = lab.refined(multiple).stopping_after(middle * multiple);
        match if_affordable(at_fault(lab, run))? {
            Some(true) => faulty = middle,
            Some(false) => sound = middle,
            None => return Ok(None),
        }
    }
    Ok(Some(faulty))
}

/// The names of the first few non-finite `values`, and a phrase that describes them all.
pub(super) fn non_finite(values: &[f64], name: impl Fn(usize) -> String) -> (Vec<String>, String) {
    let mut indices = (0..values.len()).filter(|&index| !values[index].is_finite());
    let first: Vec<_> = indices.by_ref().take(4).collect();
    let others = first.len().saturating_sub(1) + indices.count();
    let mut phrase = first
        .first()
        .map_or_else(String::new, |&index| format!("{} for {}", values[index], name(index)));
    if others > 0 {
        phrase += &format!(" (and {others} more that are not finite)");
    }
    (first.into_iter().map(name).collect(), phrase)
}
