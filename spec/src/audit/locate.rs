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
    let mut size = |lab: &mut Lab, inputs, outputs| {
        let mut part = Line::new(line.origin.clone(), inputs, outputs);
        Ok(defect(lab, &mut part)?.map_or(-1.0, f64::abs))
    };
    let all_outputs = lab.outputs.part(group, line.outputs);
    let input =
        bisect(lab, |lab| &lab.inputs.groups, line.inputs, |lab, i| size(lab, i, all_outputs))?;
    let output = bisect(lab, |lab| &lab.outputs.groups, all_outputs, |lab, o| size(lab, input, o))?;
    // A sum over outputs can cancel, so the input is chosen again for this output alone.
    let input = match output == all_outputs {
        true => input,
        false => bisect(lab, |lab| &lab.inputs.groups, line.inputs, |lab, i| size(lab, i, output))?,
    };
    Ok(Line::new(line.origin.clone(), input, output))
}

fn bisect(
    lab: &mut Lab,
    partition: for<'l> fn(&'l Lab) -> &'l Partition,
    mut selection: Selection,
    mut size: impl FnMut(&mut Lab, Selection) -> Attempt<f64>,
) -> Attempt<Selection> {
    while let Some([first, second]) = partition(lab).halves(selection) {
        selection = if size(lab, first)? >= size(lab, second)? { first } else { second };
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
