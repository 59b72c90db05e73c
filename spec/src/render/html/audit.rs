//! The sections of an audit's page.

use maud::{Markup, html};

use super::parts::{badge, class, figures, head, prose};
use crate::digits::{counted, measured, significant};
use crate::render::audit::{cost, coverage, effect, grounds, order, place, tone, verdict_of};
use crate::render::check::known_failure;
use crate::render::pairs::Grid;
use crate::render::record::Gate;
use crate::report::Pair;
use crate::{Finding, Question, Report};

pub(super) fn sections(report: &Report, gate: &Gate) -> Markup {
    html! {
        (verdicts(report, Some(gate)))
        @if !report.findings.is_empty() {
            h2 { "Findings" }
            @for found in &report.findings { (finding(found)) }
        }
        @if report.pairs.len() > 1 {
            h2 { "The derivative by variable" }
            (heat_map(&Grid::of(&report.pairs)))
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

/// A failing cell is darker the larger its mismatch, over eight decades.
fn heat_map(grid: &Grid<'_>) -> Markup {
    let shade = |pair: &Pair| {
        let heat = pair.mismatch.map_or(0.0, |size| (1.0 + size.0.log10() / 8.0).clamp(0.0, 1.0));
        format!("--heat:{:.0}%", 12.0 + 48.0 * heat)
    };
    html! {
        div.scroll { table.heat {
            tr { th { "input ↓ output →" } @for output in &grid.outputs { th { (output) } } }
            @for input in &grid.inputs {
                tr {
                    th { (input) }
                    @for output in &grid.outputs {
                        @if let Some(pair) = grid.cells.get(&(*input, *output)) {
                            td class=(class(tone(pair.code))) style=(shade(pair)) {
                                (pair.code)
                                @if let Some(size) = pair.mismatch { " " (significant(size.0, 1)) }
                            }
                        } @else { td {} }
                    }
                }
            }
        } }
        p.faint {
            "The verdict on " code { "code" } " for each block of the Jacobian. A number is the \
             relative mismatch near x0, for a field along one random direction."
        }
    }
}

fn plots(report: &Report) -> Markup {
    figures(report.plots.iter().map(|plot| (plot, String::new())))
}

fn verdicts(report: &Report, gate: Option<&Gate>) -> Markup {
    html! {
        div.verdicts {
            @for question in report.shown() {
                @let verdict = report.verdicts[question];
                section class={ "card " (class(tone(verdict))) } {
                    h3 { (question) " " (badge(tone(verdict), verdict)) }
                    p.faint { (asks(question, report.second_order.is_some())) }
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

fn asks(question: Question, second_order: bool) -> &'static str {
    match question {
        Question::Scheme if second_order => {
            "Is the gradient repeatable, and does it converge as Δt → 0?"
        }
        Question::Code if second_order => "Is the Hessian the derivative of the adjoint's code?",
        Question::Transpose if second_order => "Is the Hessian symmetric?",
        Question::Scheme => "Is the forward model repeatable, and does it converge as Δt → 0?",
        Question::Code => "Are the tangent and the adjoint the derivative of the code?",
        Question::Equation => "Does that derivative converge to the derivative of the limit?",
        Question::Transpose => "Are the tangent and the adjoint each other's transpose?",
    }
}

fn standing(report: &Report, gate: &Gate, question: Question) -> Markup {
    match (gate.status_of(report, question), gate.known_failures.get(&question)) {
        (None, _) if question == Question::Transpose => html! {},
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
