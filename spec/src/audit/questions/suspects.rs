//! Lines on which a derivative looks wrong: finding them, ranking them, and tracing them in time.

use super::adaptive;
use crate::audit::experiments::ladder::{self, Ladders};
use crate::audit::experiments::{Derivative, Line, Probe};
use crate::audit::finding::entry_name;
use crate::audit::rules::ladder::Ladder;
use crate::audit::runs::Attempt;
use crate::audit::witness::{first_step, slope};
use crate::{Finding, Run};

/// The suspects that are examined in one set of lines, the worst first.
pub(super) const EXAMINED: usize = 6;

/// The `defects` that neither the derivative's own rounding nor a solver's tolerance explains.
pub(super) fn unexplained(
    probe: &mut Probe,
    derivative: Derivative,
    found: &[(Line, f64)],
) -> Attempt<Vec<(Line, f64)>> {
    let lines: Vec<_> = found.iter().map(|defect| defect.0).collect();
    if let Some(looser) = adaptive::looser(probe) {
        // One ladder for each line of inputs serves all the outputs.
        let mut shared: Vec<_> = lines
            .iter()
            .map(|&line| match line.outputs == probe.around.outputs.whole(line.group()) {
                true => probe.line(line.origin, line.inputs),
                false => line,
            })
            .collect();
        shared.dedup();
        let ladders = ladder::climb(probe, &shared, looser)?;
        let before = differences(probe, derivative, &ladders, looser, |ladder, claim| {
            Some(claim - ladder.measured()?.nearest(claim))
        })?;
        let before = |line| before.iter().find(|other| other.0 == line).map(|other| other.1);
        return Ok(found
            .iter()
            .copied()
            .filter(|&(line, by)| adaptive::stays(by, before(line)))
            .collect());
    }
    let claims = slope::claims_with_noise(probe, derivative, &lines, probe.run(1))?;
    let is_clear = |(defect, claim): &(&(Line, f64), Option<[f64; 2]>)| {
        claim.is_none_or(|[_, noise]| defect.1.abs() > noise)
    };
    Ok(found.iter().zip(claims).filter(is_clear).map(|(defect, _)| *defect).collect())
}

/// How far each claim is from its ladder's slope, where that is more than the error bar.
pub(super) fn defects(
    probe: &mut Probe,
    derivative: Derivative,
    ladders: &Ladders,
    run: Run,
) -> Attempt<Vec<(Line, f64)>> {
    differences(probe, derivative, ladders, run, Ladder::defect)
}

fn differences(
    probe: &mut Probe,
    derivative: Derivative,
    ladders: &Ladders,
    run: Run,
    of: fn(&Ladder, f64) -> Option<f64>,
) -> Attempt<Vec<(Line, f64)>> {
    let wanted: Vec<_> = ladders.iter().map(|(line, _)| (*line, run)).collect();
    let claims = probe.claims(derivative, 1.0, &wanted)?;
    let defect = |((line, ladder), claim): (&(Line, Ladder), Option<f64>)| {
        Some((*line, of(ladder, claim?)?))
    };
    Ok(ladders.iter().zip(claims).filter_map(defect).collect())
}

/// Orders defects by their size beside their output's response.
pub(super) fn worst_first(mut defects: Vec<(Line, f64)>, probe: &Probe) -> Vec<Line> {
    let scaled =
        |(line, by): &(Line, f64)| by.abs() / probe.around.response[line.group()].max(f64::EPSILON);
    defects.sort_by(|a, b| scaled(b).total_cmp(&scaled(a)));
    defects.into_iter().map(|(line, _)| line).collect()
}

/// Adds the other suspects' inputs to `finding`, and the step and the entry in which the fault
/// starts: by the end of the window it has spread.
pub(super) fn trace(
    probe: &mut Probe,
    finding: &mut Finding,
    suspects: &[Line],
    defects: impl Fn(&mut Probe, Line, Run) -> Attempt<Vec<(Line, f64)>>,
    locate: impl Fn(&mut Probe, Line, Run) -> Attempt<Line>,
) -> Attempt<()> {
    let all = probe.line(suspects[0].origin, probe.around.inputs.everything());
    for line in suspects {
        finding.involve(probe.around.inputs.single(line.inputs).map(|i| probe.input_name(i)), None);
    }
    finding.first_step =
        first_step(probe.stops(), 1, |run| Ok(!defects(probe, all, run)?.is_empty()))?;
    let Some(step) = finding.first_step.filter(|&step| step < probe.run(1).steps) else {
        return Ok(());
    };
    let run = probe.run(1).stopping_after(step);
    let found = defects(probe, all, run)?;
    let Some(&line) = worst_first(found, probe).first() else { return Ok(()) };
    let line = locate(probe, line, run)?;
    if let Some([input, output]) = probe.entry(line) {
        let (input, output) = (probe.input_name(input), probe.output_name(output));
        finding.message +=
            &format!(" It starts in {} at step {step}.", entry_name(&input, &output));
        finding.involve(Some(input), Some(output));
    }
    Ok(())
}
