//! The result of `saltus compare` as a table, as plots, and as JSON.

use serde::Serialize;

use super::record::VERSION;
use super::text::{Look, Text, Tone};
use crate::check::{Accuracy, Comparison, Row, Status, Table};
use crate::plot::{Axis, Plot, Style};

const HEADER: [&str; 9] =
    ["scheme", "switch", "linearization", "order", "error", "cost", "order", "error", "cost"];

/// The columns at which the figures of the solution and of the gradient start.
const GROUPS: [(usize, &str); 2] = [(3, "solution"), (6, "gradient")];

/// An error above this is no approximation.
const POOR: f64 = 0.1;

/// One run of the command.
#[derive(Serialize)]
pub(crate) struct Compared {
    pub command: String,
    pub file: String,
    pub seed: u64,
    pub status: Status,
    /// Why there is no comparison.
    pub error: Option<String>,
    #[serde(flatten)]
    pub comparison: Option<Comparison>,
}

pub(crate) fn json(compared: &Compared) -> String {
    #[derive(Serialize)]
    struct Document<'a> {
        format: u32,
        version: &'a str,
        #[serde(flatten)]
        compared: &'a Compared,
    }
    let document = Document { format: 1, version: VERSION, compared };
    serde_json::to_string_pretty(&document).expect("every key of a report is a string") + "\n"
}

fn cells(row: &Row) -> Vec<String> {
    let figures = |of: &Accuracy| {
        let order = match of.order.zip(of.margin) {
            // Adding zero turns -0.0 into 0.0.
            Some((order, margin)) => {
                format!("{:.1}±{margin:.1}", (10.0 * order).round() / 10.0 + 0.0)
            }
            None => (if of.exact { "exact" } else { "-" }).into(),
        };
        let error = match (of.error.0, &row.stops) {
            (0.0, _) => "0".into(),
            (f64::INFINITY, Some(_)) => "stops".into(),
            (f64::INFINITY, None) => "blows up".into(),
            (error, _) => format!("{error:.1e}"),
        };
        [order, error, of.cost.to_string()]
    };
    let names = [&row.scheme, &row.switch, &row.linearization].map(String::clone);
    [names, figures(&row.solution), figures(&row.gradient)].concat()
}

pub(super) fn table(comparison: &Comparison) -> Table {
    let head = |(column, name): (usize, &&str)| match GROUPS.iter().rfind(|group| group.0 <= column)
    {
        Some((_, of)) => format!("{of} {name}"),
        None => name.to_string(),
    };
    Table {
        title: "The best first".into(),
        header: HEADER.iter().enumerate().map(head).collect(),
        rows: comparison.rows.iter().map(cells).collect(),
    }
}

/// How to read the table.
pub(super) fn notes(comparison: &Comparison) -> Vec<String> {
    let Comparison { steps, points, reference_error: own, rows, .. } = comparison;
    let mut notes = vec![format!(
        "Errors are relative, at {steps} steps, as an rms over {points} inputs at and near the \
         file's. The reference solution's own are about {:.0e} and {:.0e}. Cost counts evaluations of \
         the rates and of Jacobian products. An order of 0 means that shorter steps do not help.",
        own.solution.0.max(f64::EPSILON),
        own.gradient.0.max(f64::EPSILON)
    )];
    let is_poor = |row: &Row| row.solution.error.0.max(row.gradient.error.0) > POOR;
    if rows.iter().all(is_poor) {
        notes.push(format!(
            "No row is within {}% at {steps} steps, so the ranking says little. Give more `steps`.",
            100.0 * POOR
        ));
    }
    let stopped = rows.iter().filter_map(|row| Some((row, row.stops.as_ref()?)));
    let mut seen = Vec::new();
    for (row, why) in stopped {
        if !seen.contains(&&row.switch) {
            seen.push(&row.switch);
            notes.push(format!("Why {} stops: {why}.", name(row)));
        }
    }
    notes
}

fn name(row: &Row) -> String {
    format!("{}, {}, {}", row.scheme, row.switch, row.linearization)
}

pub(crate) fn terminal(file: &str, comparison: &Comparison, look: Look) -> String {
    let rows: Vec<_> = comparison.rows.iter().map(cells).collect();
    let mut starts = vec![0];
    for (column, head) in HEADER.iter().enumerate() {
        let widest =
            rows.iter().map(|row| row[column].chars().count()).fold(head.len(), usize::max);
        starts.push(starts[column] + widest + 2);
    }
    let mut text = Text::new(look);
    text.put(Tone::Strong, file).put(Tone::Plain, format!("  {}", comparison.title)).end().end();
    for (column, group) in GROUPS {
        text.tab(starts[column]).put(Tone::Faint, group);
    }
    text.end();
    HEADER
        .iter()
        .zip(&starts)
        .for_each(|(head, &start)| _ = text.tab(start).put(Tone::Faint, head));
    for (row, cells) in comparison.rows.iter().zip(&rows) {
        text.end();
        for (column, cell) in cells.iter().enumerate() {
            let stays = [row.solution.stays(), row.gradient.stays()];
            let is_bad = GROUPS.iter().zip(stays).any(|(group, stays)| stays && group.0 == column);
            text.tab(starts[column]).put(if is_bad { Tone::Bad } else { Tone::Plain }, cell);
        }
    }
    text.end();
    notes(comparison).iter().for_each(|note| _ = text.end().prose(note));
    text.finish() + "\n"
}

/// Error against work: for the best scheme of each kind, and then for all schemes, kind by kind.
pub(super) fn plots(comparison: &Comparison) -> Vec<Plot> {
    type Part = (&'static str, fn(&Row) -> &Accuracy, fn(&Row) -> String);
    // The solution does not depend on the linearization.
    let parts: [Part; 2] = [
        ("solution", |row| &row.solution, |row| row.switch.clone()),
        ("gradient", |row| &row.gradient, |row| format!("{}, {}", row.switch, row.linearization)),
    ];
    let (mut overviews, mut details) = (Vec::new(), Vec::new());
    for (what, accuracy, kind) in parts {
        let empty =
            |title| Plot::new(title, Axis::log("evaluations"), Axis::log("relative rms error"));
        let with = |plot: Plot, label: String, row: &Row| {
            let drawn = accuracy(row).runs.iter().filter(|rung| rung.error.0.is_normal());
            plot.with(label, Style::LinePoints, drawn.map(|rung| (rung.cost as f64, rung.error.0)))
        };
        let mut rows: Vec<_> = comparison.rows.iter().collect();
        rows.sort_by(|a, b| accuracy(a).error.0.total_cmp(&accuracy(b).error.0));
        let mut kinds: Vec<(String, Vec<&Row>)> = Vec::new();
        for row in rows {
            match kinds.iter_mut().find(|known| known.0 == kind(row)) {
                Some((_, rows)) if rows.iter().any(|known| known.scheme == row.scheme) => {}
                Some((_, rows)) => rows.push(row),
                None => kinds.push((kind(row), vec![row])),
            }
        }
        let overview = empty(format!("Error of the {what} against work"))
            .caption("The most accurate scheme of each kind, at up to 8 times the usual steps.");
        let best = |plot, (kind, rows): &(String, Vec<&Row>)| {
            with(plot, format!("{}, {kind}", rows[0].scheme), rows[0])
        };
        overviews.push(kinds.iter().fold(overview, best));
        details.extend(kinds.into_iter().map(|(kind, rows)| {
            let plot = empty(format!("Error of the {what}: {kind}"));
            rows.into_iter().fold(plot, |plot, row| with(plot, row.scheme.clone(), row))
        }));
    }
    overviews.into_iter().chain(details).collect()
}
