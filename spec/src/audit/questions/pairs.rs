//! The verdict on `code` for each input variable and each output variable.

use std::collections::HashMap;

use super::suspects::{defects, unexplained};
use super::{coarsest, transpose};
use crate::audit::experiments::segment::{self, Plan};
use crate::audit::experiments::{Line, Origin, Probe, ladder};
use crate::audit::neighbourhood::{Groups, Selection};
use crate::audit::runs::Attempt;
use crate::audit::witness::Witness;
use crate::description::name_of;
use crate::report::Pair;
use crate::{Variable, Verdict};

/// The table is measured this part of the span from the witness, where ties and floors are gone.
const BESIDE: f64 = 0.1;

/// A claim that holds across this part of the reach follows steps of rounding, or a switch's jumps.
const ACROSS_JUMPS: f64 = 1.0 / 16.0;

/// The most pairs that are measured singly because they share a failing group with others.
const MOST_SPLITS: usize = 256;

/// A larger table lists only the pairs that do not pass.
const LARGEST: usize = 100_000;

/// A block's verdict, and for a failure its mismatch.
type Cell = (Verdict, Option<f64>);

/// Fills the table for a `verdict`. Short of a pass it takes runs: beside the `witness`, and at a
/// point `far` across the neighbourhood.
pub(super) fn table(
    probe: &mut Probe,
    verdict: Verdict,
    witness: Option<&Witness>,
    far: Origin,
) -> Attempt<Vec<Pair>> {
    let inputs = parts(&probe.around.inputs, &probe.description.inputs, "x");
    let outputs = parts(&probe.around.outputs, &probe.description.outputs, "y");
    let mut cells: HashMap<[Selection; 2], Cell> = HashMap::new();
    let mut origins = Vec::new();
    if verdict != Verdict::Pass {
        origins = vec![probe.beside(witness.map_or(Origin::X0, |w| w.line.origin), BESIDE), far];
        origins.dedup();
    }
    let mut splits = 0;
    for origin in origins {
        let groups = probe.around.inputs.split(probe.around.inputs.everything());
        let lines: Vec<_> = groups.into_iter().map(|group| probe.line(origin, group)).collect();
        for (line, mut cell) in measure(probe, &lines)? {
            let members = members(&inputs, line.inputs).flat_map(|inputs| {
                members(&outputs, line.outputs).map(move |outputs| Line { inputs, outputs, origin })
            });
            let members: Vec<_> = members.collect();
            let is_shared = cell.0 == Verdict::Fail && members.len() > 1;
            splits += if is_shared { members.len() } else { 0 };
            if verdict != Verdict::Fail && cell.0 == Verdict::Fail || is_shared {
                cell = (Verdict::Inconclusive, None);
            }
            let found = match is_shared && verdict == Verdict::Fail && splits <= MOST_SPLITS {
                true => measure(probe, &members)?,
                false => members.into_iter().map(|line| (line, cell)).collect(),
            };
            for (line, cell) in found {
                let known = cells.entry([line.inputs, line.outputs]).or_insert(cell);
                *known = worse(*known, cell);
            }
        }
    }
    let holds = |part: Selection, entry: Selection| {
        part.group == entry.group && (part.start..part.end).contains(&entry.start)
    };
    let unmeasured = if verdict == Verdict::Pass { verdict } else { Verdict::Inconclusive };
    let (mut pairs, mut places) = (Vec::<Pair>::new(), HashMap::new());
    for ((input, from), (output, to)) in
        inputs.iter().flat_map(|i| outputs.iter().map(move |o| (i, o)))
    {
        let mut cell = cells.get(&[*from, *to]).copied().unwrap_or((unmeasured, None));
        if let Some(witness) =
            witness.filter(|w| holds(*from, w.line.inputs) && holds(*to, w.line.outputs))
        {
            cell = (Verdict::Fail, Some(witness.relative_error()));
        }
        if cell.0 == Verdict::Pass && inputs.len() * outputs.len() > LARGEST {
            continue;
        }
        let place = *places.entry((input, output)).or_insert(pairs.len());
        if place == pairs.len() {
            pairs.push(Pair {
                input: input.clone(),
                output: output.clone(),
                code: cell.0,
                mismatch: None,
            });
        }
        let (code, mismatch) =
            worse((pairs[place].code, pairs[place].mismatch.map(|size| size.0)), cell);
        (pairs[place].code, pairs[place].mismatch) = (code, mismatch.map(Into::into));
    }
    Ok(pairs)
}

fn worse(a: Cell, b: Cell) -> Cell {
    if (b.0.gravity(), b.1) > (a.0.gravity(), a.1) { b } else { a }
}

/// The part of each variable that lies in each group, with the variable's name.
fn parts(groups: &Groups, names: &[Variable], fallback: &str) -> Vec<(String, Selection)> {
    let wholes = groups.split(groups.everything());
    if names.is_empty() {
        let name =
            |whole| groups.single(whole).map_or(fallback.into(), |i| name_of(names, fallback, i));
        return wholes.into_iter().map(|whole| (name(whole), whole)).collect();
    }
    let (mut parts, mut start) = (Vec::new(), 0);
    for Variable { name, len, .. } in names {
        let within = |whole: &Selection| Selection {
            start: whole.start.max(start),
            end: whole.end.min(start + len),
            ..*whole
        };
        let filled =
            wholes.iter().map(within).filter(|&part| groups.members(part).next().is_some());
        parts.extend(filled.map(|part| (name.clone(), part)));
        start += len;
    }
    parts
}

fn members(parts: &[(String, Selection)], whole: Selection) -> impl Iterator<Item = Selection> {
    parts.iter().map(|part| part.1).filter(move |part| part.group == whole.group)
}

fn measure(probe: &mut Probe, lines: &[Line]) -> Attempt<Vec<(Line, Cell)>> {
    let (derivative, run) = (probe.derivatives()[0], probe.run(1));
    let mismatches = transpose::mismatches(probe, lines, run)?;
    let ladders = ladder::climb(probe, lines, run)?;
    let all = defects(probe, derivative, &ladders, run)?;
    let clear = unexplained(probe, derivative, &all)?;
    let plan = |&(line, _): &(Line, f64)| Plan {
        line,
        half_width: ACROSS_JUMPS,
        one_sided: false,
        multiple: 1,
        run,
        exact: false,
    };
    let wide = segment::measure(probe, derivative, &clear.iter().map(plan).collect::<Vec<_>>())?;
    let stands = |&index: &usize| {
        wide[index].as_ref().is_none_or(|wide| wide.gap().abs() > clear[index].1.abs() / 3.0)
    };
    let wrong: Vec<_> = (0..clear.len()).filter(stands).map(|index| clear[index]).collect();
    let mut cells = Vec::new();
    for (line, ladder) in ladders {
        let (Some(measured), Some(claim)) =
            (ladder.measured(), probe.claim(derivative, line, run)?)
        else {
            continue;
        };
        let of =
            |found: &[(Line, f64)]| found.iter().find(|other| other.0 == line).map(|other| other.1);
        let bound = of(&all).map_or(ladder.bound(&measured), f64::abs);
        let is_sharp = bound <= coarsest(probe) * measured.size().max(ladder.tolerance.response);
        let cell = match of(&wrong).filter(|_| !measured.is_kink()).or(of(&mismatches)) {
            Some(by) => (Verdict::Fail, Some(by.abs() / claim.abs().max((claim - by).abs()))),
            None if is_sharp || (claim == 0.0 && measured.size() == 0.0) => (Verdict::Pass, None),
            None => (Verdict::Inconclusive, None),
        };
        cells.push((line, cell));
    }
    Ok(cells)
}
