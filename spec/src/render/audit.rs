//! An audit as text.

use std::fmt;

use super::text::{Look, Text, Tone};
use crate::digits::{counted, measured, significant};
use crate::escape::one_line;
use crate::report::{Extent, LinearRange, SecondOrder, Severity};
use crate::{Finding, Number, Question, Report, Verdict};

/// More findings than this, or more names in one, would not fit a screen.
const FINDINGS_SHOWN: usize = 3;
const NAMES_SHOWN: usize = 6;
const EXTENTS_SHOWN: usize = 4;

/// The verdicts and findings. The alternate form, `{:#}`, adds the evidence and the cost.
impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut text = Text::new(Look::of(f));
        report(&mut text, self);
        f.write_str(&text.finish())
    }
}

pub(crate) fn report(text: &mut Text, report: &Report) {
    let runs = runs(report);
    text.put(Tone::Strong, one_line(&report.subject));
    text.put(Tone::Faint, format!(" ({}, seed {})", counted(runs, "run"), report.seed)).end();
    verdicts(text, report);
    evidence(text, report);
}

pub(crate) fn runs(report: &Report) -> u64 {
    Question::ALL.iter().map(|&question| report.cost[question].runs).sum()
}

/// All that follows the verdicts.
pub(crate) fn evidence(text: &mut Text, report: &Report) {
    for (label, line) in
        coverage(report, if text.look.verbose { usize::MAX } else { EXTENTS_SHOWN })
    {
        text.label(label).prose(&line).end();
    }
    for warning in &report.warnings {
        text.put(Tone::Unsure, "warning: ").prose(warning).end();
    }
    findings(text, report);
    super::pairs::table(text, &report.pairs);
    if text.look.verbose {
        details(text, report);
    }
}

fn verdicts(text: &mut Text, report: &Report) {
    let widths = report.shown().map(|question| report.verdicts[question].to_string().len());
    let grounds_column = 14 + widths.max().unwrap_or(0);
    for question in report.shown() {
        let verdict = report.verdicts[question];
        text.tab(2).put(Tone::Plain, question).tab(12).put(tone(verdict), verdict);
        text.tab(grounds_column).prose(&grounds(report, question)).end();
    }
}

/// Why the verdict is what it is and, for a pass, how small an error it could have seen.
pub(crate) fn grounds(report: &Report, question: Question) -> String {
    let summary = &report.summaries[question];
    match report.detectable[question] {
        Some(error) if report.verdicts[question] == Verdict::Pass => {
            format!("{summary}; detects errors of {}", significant(error.0, 2))
        }
        _ => summary.clone(),
    }
}

/// Labelled lines on where the verdicts hold, with at most `most` inputs, and on the usual steps.
pub(crate) fn coverage(report: &Report, most: usize) -> Vec<(&'static str, String)> {
    let extent = |Extent { input, below, above }: &Extent| match [below, above]
        .map(|distance| significant(distance.0, 2))
    {
        [below, above] if below == above => format!("{input} ± {above}"),
        [below, above] if below == "0" => format!("{input} 0 to +{above}"),
        [below, above] => format!("{input} -{below} to +{above}"),
    };
    let list = |each: Vec<String>| match each.len().saturating_sub(most) {
        0 => each.join(", "),
        more => format!("{} and {more} more", each[..most].join(", ")),
    };
    let mut covers = list(report.neighbourhood.iter().map(extent).collect());
    if let Some(tolerance) = report.finest_tolerance.filter(|_| !covers.is_empty()) {
        covers += &format!("; tolerances down to {:.0e}", tolerance.0);
    }
    if let Some(steps) = report.finest_steps.filter(|_| !covers.is_empty()) {
        covers += &format!("; up to {}", counted(steps as u64, "step"));
    }
    let [output, slope] =
        if report.second_order.is_some() { ["gradient", "Hessian"] } else { ["outputs", "slope"] };
    let errors = [(output, report.usual_error.output), (slope, report.usual_error.slope)];
    let error = |(of, error): (&str, Option<Number>)| {
        Some(format!("{} in the {of}", significant(error?.0, 2)))
    };
    let errors = errors.into_iter().filter_map(error).collect::<Vec<_>>().join(" and ");
    let subject = if report.finest_tolerance.is_some() { "tolerance leaves" } else { "steps have" };
    let usual = (!errors.is_empty()).then(|| format!("{subject} a relative error of {errors}"));
    let range = |LinearRange { input, amplitude, reached }: &LinearRange| {
        let extent = report.neighbourhood.iter().find(|extent| extent.input == *input);
        let sign = match extent.map(|extent| [extent.below.0, extent.above.0]) {
            Some([0.0, _]) => "+",
            Some([_, 0.0]) => "-",
            _ => "± ",
        };
        format!(
            "{input} {sign}{}{}",
            significant(amplitude.0, 2),
            if *reached { "" } else { " or more" }
        )
    };
    let (never, some): (Vec<_>, Vec<_>) =
        report.linear_ranges.iter().partition(|range| range.amplitude.0 == 0.0);
    let ranges = [
        ("holds to 10% for", list(some.into_iter().map(range).collect())),
        (
            "is over 10% off at every amplitude tried for",
            list(never.iter().map(|range| range.input.clone()).collect()),
        ),
    ];
    let ranges = ranges
        .iter()
        .filter(|part| !part.1.is_empty())
        .map(|(verb, inputs)| format!("{verb} {inputs}"));
    let ranges = ranges.collect::<Vec<_>>().join("; ");
    let lines = [
        ("judges", report.second_order.as_ref().map(hessian)),
        ("covers", Some(covers).filter(|covers| !covers.is_empty())),
        ("passive", Some(list(report.passive_inputs.clone())).filter(|names| !names.is_empty())),
        ("usual", usual),
        ("tangent", Some(ranges).filter(|ranges| !ranges.is_empty())),
    ];
    lines.into_iter().filter_map(|(label, line)| Some((label, line?))).collect()
}

fn hessian(SecondOrder { ybar, .. }: &SecondOrder) -> String {
    let each: Vec<_> = ybar.iter().map(|weight| significant(weight.0, 2)).collect();
    let of = match each.len() {
        0 => " of ybar·y, for a random ybar".to_owned(),
        1 => String::new(),
        _ => format!(" of ybar·y, for ybar = [{}]", each.join(", ")),
    };
    format!("the Hessian{of}; the adjoint is taken on trust")
}

/// Faults and doubts in full and notes in brief, as far as a screen holds them.
fn findings(text: &mut Text, report: &Report) {
    if text.look.verbose {
        return report.findings.iter().for_each(|found| finding(text.end(), found));
    }
    let (shown, rest) = report.findings.split_at(report.findings.len().min(FINDINGS_SHOWN));
    let (notes, grave): (Vec<_>, Vec<_>) = shown.iter().partition(|x| x.severity == Severity::Note);
    grave.iter().for_each(|found| finding(text.end(), found));
    if !grave.is_empty() && grave.len() < report.findings.len() {
        text.end();
    }
    for note in notes {
        text.label("note").prose(&format!("{}: {}", note.id, note.message)).end();
    }
    if !rest.is_empty() {
        let ids: Vec<_> = rest.iter().map(|found| found.id.as_str()).collect();
        text.label("also").prose(&format!("{} (shown by -v)", ids.join(", "))).end();
    }
}

pub(crate) fn finding(text: &mut Text, finding: &Finding) {
    let verbose = text.look.verbose;
    text.put(tone(verdict_of(finding.severity)), &finding.id);
    text.put(Tone::Plain, format!(" ({})", effect(finding))).end();
    text.tab(2).prose(&finding.message).end();
    if let Some(place) = place(finding, if verbose { usize::MAX } else { NAMES_SHOWN }) {
        text.label("where").prose(&place).end();
    }
    if verbose && !finding.evidence.is_empty() {
        let values = finding.evidence.iter().map(|(name, x)| format!("{name} = {}", measured(x.0)));
        text.label("evidence").put(Tone::Plain, values.collect::<Vec<_>>().join("\n")).end();
    }
    if !finding.remedy.is_empty() {
        text.label("remedy").prose(&finding.remedy).end();
    }
    text.label("more").put(Tone::Plain, format!("saltus explain {}", finding.id)).end();
}

/// What a finding does to its verdict, in words.
pub(crate) fn effect(finding: &Finding) -> String {
    match finding.severity {
        Severity::Fault => format!("fails {}", finding.question),
        Severity::Doubt => format!("leaves {} in doubt", finding.question),
        Severity::Note => format!("a note on {}", finding.question),
    }
}

/// The inputs, outputs and time step that a finding names, with at most `most` names of each.
pub(crate) fn place(finding: &Finding, most: usize) -> Option<String> {
    let list = |noun: &str, names: &[String]| match names {
        [] => None,
        [name] => Some(format!("{noun} {name}")),
        _ if names.len() <= most => Some(format!("{noun}s {}", names.join(", "))),
        _ => Some(format!("{noun}s {} and {} more", names[..most].join(", "), names.len() - most)),
    };
    let step = finding.first_step.map(|step| format!("first at step {step}"));
    let parts = [list("input", &finding.inputs), list("output", &finding.outputs), step];
    let parts: Vec<_> = parts.into_iter().flatten().collect();
    (!parts.is_empty()).then(|| parts.join("; "))
}

fn details(text: &mut Text, report: &Report) {
    text.end();
    if let Some(order) = order(report) {
        text.label("order").put(Tone::Plain, order).end();
    }
    let costs = Question::ALL.iter().map(|&q| format!("{q}: {}", cost(report, q)));
    text.label("cost").put(Tone::Plain, costs.collect::<Vec<_>>().join("\n")).end();
    text.label("budget").put(Tone::Plain, counted(report.budget, "step")).end();
}

/// The measured order with its interval, beside the declared one.
pub(crate) fn order(report: &Report) -> Option<String> {
    let order = report.order?;
    let declared = order.declared.map(|order| format!(", declared {}", measured(order.0)));
    let (fitted, low, high) = (order.measured.0, order.low.0, order.high.0);
    Some(format!("{fitted:.2} ({low:.2} to {high:.2}){}", declared.unwrap_or_default()))
}

pub(crate) fn cost(report: &Report, question: Question) -> String {
    let cost = report.cost[question];
    format!("{}, {}", counted(cost.runs, "run"), counted(cost.steps, "step"))
}

/// The verdict that a finding of this severity brings about; a note decides nothing.
pub(crate) fn verdict_of(severity: Severity) -> Verdict {
    match severity {
        Severity::Fault => Verdict::Fail,
        Severity::Doubt => Verdict::Inconclusive,
        Severity::Note => Verdict::Skipped,
    }
}

pub(crate) fn tone(verdict: Verdict) -> Tone {
    match verdict {
        Verdict::Pass => Tone::Good,
        Verdict::Fail => Tone::Bad,
        Verdict::Inconclusive => Tone::Unsure,
        Verdict::Skipped => Tone::Faint,
    }
}
