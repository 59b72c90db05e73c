//! The result of a fixture as text.

use std::fmt;

use super::audit;
use super::text::{Look, Text, Tone};
use crate::check::{ClaimReport, FixtureReport, Published, Status, Table};
use crate::digits::{exact, measured};
use crate::escape::one_line;

/// One fault often fails a claim for every subject of a fixture; a few of them tell the story.
const FAILURES_SHOWN: usize = 5;

/// Each claim that did not pass, with what is needed to repeat it. The alternate form, `{:#}`,
/// shows every claim, with its tables and published numbers.
impl fmt::Display for FixtureReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut text = Text::new(Look::of(f));
        fixture(&mut text, self);
        match text.finish().trim_start() {
            "" => write!(f, "{}: {}", one_line(&self.path), self.status),
            details => f.write_str(details),
        }
    }
}

/// What there is to say about a fixture beyond its status, each part after a blank line.
pub(crate) fn fixture(text: &mut Text, fixture: &FixtureReport) {
    if let Some(error) = &fixture.error {
        let numbers = [error.line, error.column].into_iter().flatten();
        let position: String = numbers.map(|number| format!(":{number}")).collect();
        text.end().put(Tone::Bad, "error: ");
        text.put(Tone::Plain, format!("{}{position}: {error}", one_line(&fixture.path))).end();
    }
    let verbose = text.look.verbose;
    let mut claims: Vec<_> =
        fixture.claims.iter().filter(|claim| verbose || claim.status != Status::Pass).collect();
    let mut hidden = 0;
    if !verbose {
        claims.sort_by_key(|claim| std::cmp::Reverse(claim.status));
        hidden = claims.drain(claims.len().min(FAILURES_SHOWN)..).count();
    }
    for shown in claims {
        claim(text.end(), fixture, shown);
    }
    if hidden > 0 {
        let more = format!("{hidden} more did not pass: {} -v", fixture.repeat);
        text.end().put(Tone::Plain, more).end();
    }
}

pub(crate) fn claim(text: &mut Text, fixture: &FixtureReport, claim: &ClaimReport) {
    text.put(tone(claim.status), format!("{}: ", claim.status));
    text.put(Tone::Strong, format!("{}:{}", one_line(&fixture.path), claim.line)).end();
    text.label("claim").put(Tone::Plain, &claim.claim).end();
    for (label, value) in facts(claim) {
        text.label(label).put(Tone::Plain, value).end();
    }
    if claim.status.exit_code() != 0 {
        text.label("repeat").put(Tone::Plain, &fixture.repeat).end();
    }
    let failed = claim.status.exit_code() != 0;
    if text.look.verbose || failed {
        if !claim.published.is_empty() {
            table(text, &published_table(&claim.published));
        }
        if let Some(report) = &claim.audit {
            let mut nested = Text::new(Look { colour: false, ..text.look });
            audit::report(&mut nested, report);
            text.label("audit").put(Tone::Plain, nested.finish()).end();
        }
    }
    if text.look.verbose {
        claim.tables.iter().for_each(|shown| table(text, shown));
    }
}

/// The labelled facts of a claim, without the empty ones.
pub(crate) fn facts(claim: &ClaimReport) -> Vec<(&'static str, String)> {
    let inputs = claim.input.iter().map(|x| format!("{} = {}", x.name, exact(x.value.0)));
    let known = claim.known_failure.as_deref().map(|reason| known_failure(claim.status, reason));
    let facts = [
        ("subject", claim.subject.clone()),
        ("source", claim.source.clone().unwrap_or_default()),
        ("expected", claim.expected.clone()),
        (if claim.status == Status::Error { "cause" } else { "observed" }, claim.observed.clone()),
        ("tolerance", claim.tolerance.clone()),
        ("input", inputs.collect::<Vec<_>>().join(", ")),
        ("known", known.unwrap_or_default()),
    ];
    facts.into_iter().filter(|(_, value)| !value.is_empty()).collect()
}

/// The reason for a known failure, and what to do if it has stopped failing.
pub(crate) fn known_failure(status: Status, reason: &str) -> String {
    match status {
        Status::UnexpectedPass => format!("{reason} (it passes now: remove the declaration)"),
        _ => reason.into(),
    }
}

pub(crate) fn published_table(numbers: &[Published]) -> Table {
    let row = |number: &Published| {
        let ours = number.ours.map_or("none".into(), |ours| measured(ours.0));
        let standing = number.shown_standing();
        vec![number.label.clone(), number.printed.clone(), ours, standing, number.grounds.clone()]
    };
    Table {
        title: "Published numbers".into(),
        header: ["number", "published", "ours", "standing", "grounds"].map(String::from).into(),
        rows: numbers.iter().map(row).collect(),
    }
}

fn table(text: &mut Text, table: &Table) {
    let rows = || std::iter::once(&table.header).chain(&table.rows);
    let width = |column| {
        let cells = rows().filter_map(|row| row.get(column));
        cells.map(|cell: &String| one_line(cell).chars().count()).max().unwrap_or(0)
    };
    let widths: Vec<_> = (0..table.header.len()).map(width).collect();
    text.tab(2).put(Tone::Strong, &table.title).end();
    for (index, row) in rows().enumerate() {
        let mut column = 4;
        for (cell, width) in row.iter().zip(&widths) {
            text.tab(column)
                .put(if index == 0 { Tone::Faint } else { Tone::Plain }, one_line(cell));
            column += width + 2;
        }
        text.end();
    }
}

pub(crate) fn tone(status: Status) -> Tone {
    match status {
        Status::Pass => Tone::Good,
        Status::KnownFailure | Status::Inconclusive => Tone::Unsure,
        Status::UnexpectedPass | Status::Fail | Status::Error => Tone::Bad,
    }
}
