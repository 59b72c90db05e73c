//! What the command prints on standard output.

use super::check;
use super::record::{Outcome, Record};
use super::stream::Stream;
use super::text::{Look, Text, Tone};
use crate::check::CheckReport;
use crate::escape::one_line;

#[cfg(test)]
pub(crate) fn render(record: &Record, look: Look) -> String {
    remainder(record, look, Stream::default())
}

/// The results that have not been `shown`, and the summary. [`Record::error`] is left for standard
/// error.
pub(crate) fn remainder(record: &Record, look: Look, mut shown: Stream) -> String {
    let mut text = Text::new(look);
    match &record.outcome {
        Outcome::Checked(report) => fixtures(&mut text, report),
        Outcome::Audited(report, gate) => {
            shown.rest(&mut text, report);
            for (&question, reason) in &gate.known_failures {
                let status = gate.status_of(report, question).unwrap_or_default();
                let reason = check::known_failure(status, reason);
                text.end().put(Tone::Unsure, format!("known failure of {question}: "));
                text.prose(&reason).end();
            }
        }
        Outcome::Stopped(_) => return String::new(),
    }
    if record.error().is_none() {
        text.end();
        if let Some(standings) = record.standings() {
            text.put(Tone::Plain, standings).end();
        }
        let status = record.status();
        text.put(check::tone(status), format!("{status}: ")).put(Tone::Plain, record.summary());
    }
    text.finish() + "\n"
}

fn fixtures(text: &mut Text, report: &CheckReport) {
    let widest = |width: fn(&crate::check::FixtureReport) -> usize| {
        report.fixtures.iter().map(width).max().unwrap_or(0) + 2
    };
    let name_column = widest(|fixture| fixture.status.to_string().len());
    let title_column = name_column + widest(|fixture| fixture.name.chars().count());
    for fixture in &report.fixtures {
        text.put(check::tone(fixture.status), fixture.status);
        text.tab(name_column).put(Tone::Plain, one_line(&fixture.name));
        text.tab(title_column).put(Tone::Faint, one_line(&fixture.title)).end();
    }
    report.fixtures.iter().for_each(|fixture| check::fixture(text, fixture));
}
