//! Annotations and a job summary for GitHub Actions.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::path::Path;

use super::case::{Case, Suite, suites};
use super::record::{Outcome, Record, VERSION, tally};
use crate::check::Status;
use crate::escape::{one_line, printable};

/// GitHub drops a summary of more than 1 MiB, so each of its two lists stops at this size.
const LIST_BYTES: usize = 400_000;
/// GitHub shows this many annotations of each level for a step, and drops the rest in silence.
const SHOWN_ANNOTATIONS: usize = 10;

/// Workflow commands for the cases that did not pass, as many as GitHub shows.
///
/// `locate` turns a file's path into its path from the root of the repository.
pub(crate) fn annotations(record: &Record, locate: impl Fn(&Path) -> String) -> String {
    let suites = suites(record);
    let (known, errors): (Vec<_>, Vec<_>) =
        by_importance(&suites).partition(|&(status, ..)| status == Status::KnownFailure);
    let mut commands = String::new();
    for (level, mut shown) in [("error", errors), ("notice", known)] {
        // The last place goes to the count of the rest.
        let room =
            if shown.len() > SHOWN_ANNOTATIONS { SHOWN_ANNOTATIONS - 1 } else { shown.len() };
        let rest = shown.split_off(room);
        for (status, suite, case) in shown {
            let mut properties = String::new();
            if let Some(file) = &suite.file {
                properties += &format!("file={},", property(&locate(Path::new(file))));
                properties.extend(case.line.map(|line| format!("line={line},")));
            }
            let title = property(&format!("{status}: {}: {}", suite.name, case.name));
            commands += &format!("::{level} {properties}title={title}::{}\n", data(&case.detail));
        }
        if !rest.is_empty() {
            let tests = tally("more test", rest.iter().map(|&(status, ..)| status));
            let title = format!("{} more", rest.len());
            commands += &format!("::{level} title={title}::{tests}: see the job summary.\n");
        }
    }
    commands
}

/// The cases that did not pass, the gravest first. One fault often fails a claim for many
/// subjects, so each line of a fixture has its turn before any has a second.
fn by_importance(suites: &[Suite]) -> impl Iterator<Item = (Status, &Suite, &Case)> {
    let mut ranked = Vec::new();
    for suite in suites {
        let mut turns = BTreeMap::new();
        for case in &suite.cases {
            let Some(status) = case.status.filter(|&status| status != Status::Pass) else {
                continue;
            };
            let turn = turns.entry((case.line, status)).or_insert(0);
            ranked.push((*turn, status, suite, case));
            *turn += usize::from(case.line.is_some());
        }
    }
    ranked.sort_by_key(|&(turn, status, ..)| (Reverse(status), turn));
    ranked.into_iter().map(|(_, status, suite, case)| (status, suite, case))
}

/// `log` with whatever the runner would take for a workflow command made harmless.
pub(crate) fn defuse(log: &str) -> String {
    let line = |line: &str| {
        let fence = if line.trim_start().starts_with("::") { "| " } else { "" };
        format!("{fence}{}", line.replace("##[", "## ["))
    };
    log.split_inclusive('\n').map(line).collect()
}

/// The job summary, in Markdown.
pub(crate) fn summary(record: &Record) -> String {
    let suites = suites(record);
    let mut page = format!("## {}: {}\n\n", inline(&record.title()), record.status());
    for line in [Some(record.summary()), record.standings()].into_iter().flatten() {
        page += &format!("{}\n\n", inline(&line));
    }
    page += &match &record.outcome {
        Outcome::Checked(_) => fixtures(&suites),
        Outcome::Audited(report, _) => {
            let rows = report.shown().map(|question| {
                let grounds = inline(&super::audit::grounds(report, question));
                format!("| {question} | {} | {grounds} |\n", report.verdicts[question])
            });
            format!("| Question | Verdict | Grounds |\n|---|---|---|\n{}\n", limited(rows))
        }
        Outcome::Stopped(_) => String::new(),
    };
    page += &limited(by_importance(&suites).map(|(status, suite, case)| {
        let heading = inline(&format!("{status}: {}: {}", suite.name, case.name));
        format!("### {heading}\n\n{}", fenced(&case.detail))
    }));
    format!("{page}Saltus {VERSION}. To repeat the run:\n\n{}", fenced(&record.request.command))
}

fn fixtures(suites: &[Suite]) -> String {
    let rows = suites.iter().map(|suite| {
        let statuses = || suite.cases.iter().filter_map(|case| case.status);
        let (status, tests) = (statuses().max().unwrap_or_default(), tally("test", statuses()));
        format!("| {} | {status} | {tests} |\n", inline(&suite.name))
    });
    let table = format!("| Fixture | Status | Tests |\n|---|---|---|\n{}", limited(rows));
    format!("<details><summary>Fixtures</summary>\n\n{table}\n</details>\n\n")
}

fn limited(parts: impl Iterator<Item = String>) -> String {
    let mut list = String::new();
    for part in parts {
        if list.len() + part.len() > LIST_BYTES {
            return list + "\nThe rest is too long for a summary: see the log.\n\n";
        }
        list += &part;
    }
    list
}

/// Text that Markdown shows as it is, within a line or a table cell.
fn inline(text: &str) -> String {
    let escaped = |c: char| match c {
        '<' => "&lt;".into(),
        '>' => "&gt;".into(),
        '&' => "&amp;".into(),
        _ if "\\`*_[]|#~$!@".contains(c) => format!("\\{c}"),
        _ => c.to_string(),
    };
    one_line(text).chars().map(escaped).collect()
}

/// A code block whose fence is longer than any run of backticks inside it.
fn fenced(text: &str) -> String {
    let text = printable(text);
    let longest = text.split(|c| c != '`').map(str::len).max().unwrap_or(0);
    let fence = "`".repeat(longest.max(2) + 1);
    format!("{fence}text\n{text}\n{fence}\n\n")
}

fn data(text: &str) -> String {
    printable(text).replace('%', "%25").replace('\n', "%0A")
}

fn property(text: &str) -> String {
    data(text).replace(':', "%3A").replace(',', "%2C")
}
