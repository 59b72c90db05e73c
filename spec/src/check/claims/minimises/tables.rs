//! The tables of a `minimises` claim.

use std::collections::{BTreeMap, BTreeSet};

use super::batch::{Batch, Trial};
use super::statistics::{Statistic, tally};
use crate::check::results::Table;
use crate::digits::{brief, significant};

const LISTED_FAILURES: usize = 12;
/// A history has rows for this many iterations, and one for the end.
const LISTED_ITERATIONS: usize = 6;

/// A table from rows of (head, cell). A column that is empty in every row is left out.
fn table(title: String, rows: Vec<Vec<(String, String)>>) -> Table {
    let mut header: Vec<String> = Vec::new();
    for (head, _) in rows.iter().flatten() {
        let used = || rows.iter().flatten().any(|(other, cell)| other == head && !cell.is_empty());
        if !header.contains(head) && used() {
            header.push(head.clone());
        }
    }
    let cells = |row: &Vec<(String, String)>| {
        let cell = |head| row.iter().find(|(own, _)| own == head).map(|(_, cell)| cell.clone());
        header.iter().map(|head| cell(head).unwrap_or_default()).collect()
    };
    Table { title, rows: rows.iter().map(cells).collect(), header }
}

/// One row for each case, with the cells that the fixture sets `beside` it.
pub(super) fn results(batches: &[Batch], beside: &[&BTreeMap<String, String>]) -> Table {
    let row = |(index, batch): (usize, &Batch)| {
        let mut row = vec![
            ("case".into(), batch.name.clone()),
            ("runs".into(), batch.runs.len().to_string()),
            ("failures".into(), tally(batch).failures.to_string()),
        ];
        for (statistic, count) in [
            (Statistic::Mean, 7),
            (Statistic::StandardDeviation, 3),
            (Statistic::LargestError, 3),
            (Statistic::LargestCost, 7),
            (Statistic::Evaluations, 15),
        ] {
            let value = statistic.of(&[batch]).map(|value| significant(value, count));
            row.push((statistic.to_string(), value.unwrap_or_default()));
        }
        let heads: BTreeSet<_> = beside.iter().flat_map(|cells| cells.keys()).collect();
        let cell =
            |head: &String| (head.clone(), beside[index].get(head).cloned().unwrap_or_default());
        row.extend(heads.into_iter().map(cell));
        let mut stops = BTreeMap::new();
        batch.runs.iter().for_each(|run| *stops.entry(run.stop).or_insert(0) += 1);
        let stops: Vec<_> = stops.iter().map(|(stop, count)| format!("{count} {stop}")).collect();
        row.push(("stops".into(), stops.join(", ")));
        row
    };
    table("Results".into(), batches.iter().enumerate().map(row).collect())
}

/// The first runs that failed, if any did.
pub(super) fn failures(batches: &[Batch]) -> Option<Table> {
    let failed = || {
        let runs = batches.iter().flat_map(|batch| batch.runs.iter().map(move |run| (batch, run)));
        runs.filter(|(_, run)| !run.succeeded)
    };
    let row = |(batch, run): (&Batch, &Trial)| {
        let mut row = vec![
            ("case".into(), batch.name.clone()),
            ("from".into(), run.label.clone()),
            ("end".into(), run.scalar.map_or(String::new(), |(_, end)| significant(end, 7))),
            ("cost".into(), brief(run.cost)),
        ];
        let errors = batch.inputs.variables.iter().zip(&run.errors);
        row.extend(errors.map(|((name, _), &error)| (format!("error in {name}"), brief(error))));
        if let Some((labels, [own, truth])) = batch.labels.zip(run.branches.clone()) {
            row.extend([(labels.branch.into(), own), (format!("true {}", labels.branch), truth)]);
        }
        row.push(("stop".into(), run.stop.to_string()));
        row
    };
    let title = match failed().count() {
        0 => return None,
        count if count > LISTED_FAILURES => {
            format!("The first {LISTED_FAILURES} of {count} failures")
        }
        _ => "Failures".into(),
    };
    Some(table(title, failed().take(LISTED_FAILURES).map(row).collect()))
}

/// The runs from one first guess, side by side: calls, rms errors and cost at each iteration.
pub(super) fn history(title: String, runs: &[(&Batch, &Trial)]) -> Table {
    let row = |iteration: Option<usize>| {
        let mut cells = Vec::new();
        for (batch, run) in runs {
            let Some(last) = run.history.len().checked_sub(1) else { continue };
            let index = iteration.unwrap_or(last);
            let Some(iterate) = run.history.get(index) else { continue };
            let calls = match iteration {
                None => format!("{} in all", run.evaluations),
                Some(0) => iterate.evaluations.to_string(),
                Some(_) => (iterate.evaluations - run.history[index - 1].evaluations).to_string(),
            };
            let errors = batch.inputs.variables.iter().zip(batch.inputs.errors(&iterate.x));
            let own = [("calls".to_string(), calls)]
                .into_iter()
                .chain(errors.map(|((name, _), error)| (format!("rms {name}"), brief(error))))
                .chain([("J".into(), brief(iterate.cost))]);
            let headed = own.map(|(head, cell)| (format!("{head}, {}", batch.name), cell));
            cells.extend(headed.enumerate());
        }
        cells.sort_by_key(|(place, _)| *place);
        let name = ("iteration".into(), iteration.map_or("end".into(), |index| index.to_string()));
        [name].into_iter().chain(cells.into_iter().map(|(_, cell)| cell)).collect()
    };
    let longest = runs.iter().map(|(_, run)| run.history.len()).max().unwrap_or(0);
    table(title, (0..longest.min(LISTED_ITERATIONS + 1)).map(Some).chain([None]).map(row).collect())
}
