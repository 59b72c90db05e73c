//! Annotations and a job summary for GitHub Actions.

use std::path::Path;

use super::case::{Case, Suite, suites};
use super::record::{Outcome, Record, VERSION, tally};
use crate::check::Status;
use crate::escape::{one_line, printable};

/// GitHub drops a summary of more than 1 MiB, so each of its two lists stops at this size.
const LIST_BYTES: usize = 400_000;

/// One workflow command for each case that did not pass.
///
/// `locate` turns a file's path into its path from the root of the repository.
pub(crate) fn annotations(record: &Record, locate: impl Fn(&Path) -> String) -> String {
    let mut commands = String::new();
    for suite in suites(record) {
        for (status, case) in remarkable(&suite) {
            let level = if status == Status::KnownFailure { "notice" } else { "error" };
            let mut properties = String::new();
            if let Some(file) = &suite.file {
                properties += &format!("file={},", property(&locate(Path::new(file))));
                properties.extend(case.line.map(|line| format!("line={line},")));
            }
            let title = property(&format!("{status}: {}: {}", suite.name, case.name));
            commands += &format!("::{level} {properties}title={title}::{}\n", data(&case.detail));
        }
    }
    commands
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
            let rows = crate::Question::ALL.iter().map(|&question| {
                let grounds = inline(&super::audit::grounds(report, question));
                format!("| {question} | {} | {grounds} |\n", report.verdicts[question])
            });
            format!("| Question | Verdict | Grounds |\n|---|---|---|\n{}\n", limited(rows))
        }
        Outcome::Stopped(_) => String::new(),
    };
    page += &limited(suites.iter().flat_map(|suite| {
        remarkable(suite).map(|(status, case)| {
            let heading = inline(&format!("{status}: {}: {}", suite.name, case.name));
            format!("### {heading}\n\n{}", fenced(&case.detail))
        })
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

fn remarkable(suite: &Suite) -> impl Iterator<Item = (Status, &Case)> {
    let cases = suite.cases.iter().filter_map(|case| Some((case.status?, case)));
    cases.filter(|&(status, _)| status != Status::Pass)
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
