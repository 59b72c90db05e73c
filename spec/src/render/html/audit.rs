//! The sections of an audit's page.

use maud::{Markup, html};

use super::parts::{badge, class, figures, head, prose};
use crate::digits::{counted, measured};
use crate::render::audit::{cost, coverage, effect, grounds, order, place, tone, verdict_of};
use crate::render::check::known_failure;
use crate::render::record::Gate;
use crate::{Finding, Question, Report};

pub(super) fn sections(report: &Report, gate: &Gate) -> Markup {
    html! {
        (verdicts(report, Some(gate)))
        @if !report.findings.is_empty() {
            h2 { "Findings" }
            @for found in &report.findings { (finding(found)) }
        }
        @if !report.plots.is_empty() {
            h2 { "Evidence" }
            (plots(report))
        }
        h2 { "Cost" }
        div.scroll { table {
            (head(&["question", "model runs and steps"]))
            @for &question in Question::ALL {
                tr { td { (question) } td { (cost(report, question)) } }
            }
        } }
        p.faint { "The budget was " (counted(report.budget, "step")) "." }
    }
}

/// An audit inside a claim.
pub(super) fn nested(report: &Report) -> Markup {
    html! {
        (verdicts(report, None))
        @for found in &report.findings { (finding(found)) }
        (plots(report))
    }
}

fn plots(report: &Report) -> Markup {
    figures(report.plots.iter().map(|plot| (plot, String::new())))
}

fn verdicts(report: &Report, gate: Option<&Gate>) -> Markup {
    html! {
        div.verdicts {
            @for &question in Question::ALL {
                @let verdict = report.verdicts[question];
                section class={ "card " (class(tone(verdict))) } {
                    h3 { (question) " " (badge(tone(verdict), verdict)) }
                    p.faint { (asks(question)) }
                    p { (prose(&grounds(report, question))) }
                    @if question == Question::Scheme {
                        @if let Some(order) = order(report) { p.faint { "Order " (order) } }
                    }
                    @if let Some(gate) = gate { (standing(report, gate, question)) }
                }
            }
        }
        @for (label, line) in coverage(report, usize::MAX) { p.faint { (label) " " (line) } }
        @for warning in &report.warnings { p.card.unsure { "Warning: " (prose(warning)) } }
    }
}

fn asks(question: Question) -> &'static str {
    match question {
        Question::Scheme => "Is the forward model repeatable, and does it converge as Δt → 0?",
        Question::Code => "Are the tangent and the adjoint the derivative of the code?",
        Question::Equation => "Does that derivative converge to the derivative of the limit?",
    }
}

fn standing(report: &Report, gate: &Gate, question: Question) -> Markup {
    match (gate.status_of(report, question), gate.known_failures.get(&question)) {
        (None, _) => html! { p.faint { "Not required." } },
        (Some(status), Some(reason)) => html! {
            p { strong { "Known failure: " } (known_failure(status, reason)) }
        },
        (Some(_), None) => html! {},
    }
}

fn finding(finding: &Finding) -> Markup {
    html! {
        section class={ "card " (class(tone(verdict_of(finding.severity)))) } {
            h3 { (finding.id) " " span.badge { "(" (effect(finding)) ")" } }
            p { (prose(&finding.message)) }
            dl {
                @if let Some(place) = place(finding, usize::MAX) { dt { "Where" } dd { (place) } }
                @if !finding.evidence.is_empty() {
                    dt { "Evidence" }
                    dd { div.scroll { table {
                        @for (name, value) in &finding.evidence {
                            tr { td { (name.replace('_', " ")) } td { (measured(value.0)) } }
                        }
                    } } }
                }
                @if !finding.remedy.is_empty() { dt { "Remedy" } dd { (prose(&finding.remedy)) } }
                dt { "More" }
                dd { code { "saltus explain " (finding.id) } }
            }
        }
    }
}
