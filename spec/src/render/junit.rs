//! JUnit XML, in the dialect that both GitLab and Jenkins read.

use std::collections::HashMap;

use super::case::{Case, Suite, suites};
use super::record::{Record, VERSION};
use crate::check::Status;
use crate::escape::{one_line, printable};

pub(crate) fn render(record: &Record) -> String {
    let suites = suites(record);
    let totals = totals(suites.iter().flat_map(|suite| &suite.cases), record.seconds);
    let mut xml = String::from("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n");
    xml += &format!("<testsuites name=\"saltus\" {totals}>\n");
    // CI systems merge cases whose class and name are equal, which could hide a failure.
    let mut seen = HashMap::new();
    for suite in &suites {
        xml += &opening(record, suite);
        for case in &suite.cases {
            let name = one_line(&case.name);
            let count = seen.entry((class(suite), name.clone())).or_insert(0);
            *count += 1;
            let name = if *count == 1 { name } else { format!("{name} #{count}") };
            xml += &test_case(suite, case, &name);
        }
        xml += "  </testsuite>\n";
    }
    xml + "</testsuites>\n"
}

fn opening(record: &Record, suite: &Suite) -> String {
    let (name, totals) = (attribute(&suite.name), totals(suite.cases.iter(), suite.seconds));
    let mut xml = format!("  <testsuite name={name} {totals}>\n    <properties>\n");
    let seed = record.request.seed.to_string();
    let standings = suite.standings.as_deref().map(|counts| ("published", counts));
    for (name, value) in [("version", VERSION), ("seed", &seed)].into_iter().chain(standings) {
        xml += &format!("      <property name=\"{name}\" value={}/>\n", attribute(value));
    }
    xml + "    </properties>\n"
}

/// Jenkins takes what follows the last dot for the class, and the rest for its package.
fn class(suite: &Suite) -> String {
    suite.name.replace('.', "_")
}

fn test_case(suite: &Suite, case: &Case, name: &str) -> String {
    let (class, name) = (attribute(&class(suite)), attribute(name));
    // Cases are not timed singly, and CI systems add up their times.
    let seconds = suite.seconds / suite.cases.len() as f64;
    let mut xml = format!("    <testcase classname={class} name={name} time=\"{seconds:.3}\"");
    if let Some(file) = &suite.file {
        xml += &format!(" file={}", attribute(file));
        xml.extend(case.line.map(|line| format!(" line=\"{line}\"")));
    }
    let detail = escape(&printable(&case.detail));
    let result = match (element(case), case.status) {
        (None, _) => return xml + "/>\n",
        (Some("skipped"), status) => {
            let known = status.map(|status| format!("{status}: ")).unwrap_or_default();
            format!("<skipped message={}/>", attribute(&(known + &case.message)))
        }
        (Some(element), status) => {
            let (kind, message) = (status.unwrap_or_default(), attribute(&case.message));
            format!("<{element} type=\"{kind}\" message={message}>{detail}</{element}>")
        }
    };
    format!("{xml}>\n      {result}\n    </testcase>\n")
}

/// The element that marks a case. A case is red exactly if it makes the exit status non-zero.
fn element(case: &Case) -> Option<&'static str> {
    match case.status {
        Some(Status::Pass) => None,
        None | Some(Status::KnownFailure) => Some("skipped"),
        Some(Status::Fail | Status::UnexpectedPass) => Some("failure"),
        Some(Status::Error | Status::Inconclusive) => Some("error"),
    }
}

fn totals<'a>(cases: impl Iterator<Item = &'a Case>, seconds: f64) -> String {
    let elements: Vec<_> = cases.map(element).collect();
    let [failures, errors, skipped] = ["failure", "error", "skipped"]
        .map(|name| elements.iter().filter(|&&element| element == Some(name)).count());
    format!(
        r#"tests="{}" failures="{failures}" errors="{errors}" skipped="{skipped}" time="{seconds:.3}""#,
        elements.len()
    )
}

fn attribute(text: &str) -> String {
    format!("\"{}\"", escape(&one_line(text)))
}

fn escape(text: &str) -> String {
    maud::html! { (text) }.into_string()
}
