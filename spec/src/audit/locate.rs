//! Narrows a fault down to one input, one output and one time step, in logarithmically many runs.

use super::lab::{Lab, Line};
use super::meter::{Attempt, if_affordable};
use super::partition::{Partition, Selection};
use crate::Run;

const ROUNDS: usize = 4;

/// Narrows `line` to one input and one output of `group`, each time keeping the half in which
/// `defect` is larger. `defect` is `None` where it cannot be measured.
pub(super) fn narrow(
    lab: &mut Lab,
    line: &Line,
    group: usize,
    mut defect: impl FnMut(&mut Lab, &mut Line) -> Attempt<Option<f64>>,
) -> Attempt<Line> {
    let mut size = |lab: &mut Lab, inputs, outputs| {
        let mut part = Line::new(line.origin.clone(), inputs, outputs);
        Ok(defect(lab, &mut part)?.map_or(-1.0, f64::abs))
    };
    let all_outputs = lab.outputs.part(group, line.outputs);
    let (mut input, mut output) = (line.inputs, all_outputs);
    // A sum over many entries can cancel, so each side is chosen again given the other, as a rook
    // pivot is, until the entry is the largest in its row and its column.
    for _ in 0..ROUNDS {
        let before = (input, output);
        input = bisect(lab, |lab| &lab.inputs.groups, line.inputs, |lab, i| size(lab, i, output))?;
        if input != before.0 || output == all_outputs {
            output =
                bisect(lab, |lab| &lab.outputs.groups, all_outputs, |lab, o| size(lab, input, o))?;
        }
        if output == before.1 || input == line.inputs {
            break;
        }
    }
    Ok(Line::new(line.origin.clone(), input, output))
}

fn bisect(
    lab: &mut Lab,
    partition: for<'l> fn(&'l Lab) -> &'l Partition,
    mut selection: Selection,
    mut size: impl FnMut(&mut Lab, Selection) -> Attempt<f64>,
) -> Attempt<Selection> {
    while let Some(halves) = partition(lab).halves(selection) {
        // Four elements cost as much singly as by halves, and singly nothing cancels.
        let single = |index| Selection { start: index, end: index + 1, ..selection };
        let parts: Vec<_> = match partition(lab).count(selection) {
            ..=4 => partition(lab).members(selection).map(single).collect(),
            _ => halves.into(),
        };
        let mut largest = f64::NEG_INFINITY;
        selection = parts[0];
        for part in parts {
            let size = size(lab, part)?;
            if size > largest {
                (largest, selection) = (size, part);
            }
        }
    }
    Ok(selection)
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
