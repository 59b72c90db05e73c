//! The sections of the page for a run of fixtures.

use std::collections::HashSet;

use maud::{Markup, html};

use super::audit;
use super::parts::{badge, class, figures, head, prose, status_badge, table};
use crate::check::{CheckReport, ClaimReport, FixtureReport, Published, Standing, Status};
use crate::render::check::{facts, published_table, tone};
use crate::render::record::tally;
use crate::render::text::Tone;

/// A fixture with plots, or with more claims than this, has its list of them folded.
const CLAIMS_UNFOLDED: usize = 8;
/// An audit has four plots or so. A fixture with more audits than this shows in full only
/// those that did not come out as claimed.
const AUDITS_IN_FULL: usize = 4;

pub(super) fn sections(report: &CheckReport) -> Markup {
    let troubled: Vec<_> = report.fixtures.iter().filter(|x| x.status != Status::Pass).collect();
    html! {
        div.scroll.wide { table {
            (head(&["status", "fixture", "title", "claims", "plots"]))
            @for (index, fixture) in report.fixtures.iter().enumerate() {
                tr {
                    td { (status_badge(fixture.status)) }
                    td { a href={ "#fixture-" (index) } { (fixture.name) } }
                    td { (fixture.title) }
                    td { (fixture.claims.len()) }
                    td { (plot_count(fixture)) }
                }
            }
        } }
        @if !troubled.is_empty() {
            h2 { "What did not pass" }
            @for fixture in troubled { (troubles(fixture)) }
        }
        @for (index, shown) in report.fixtures.iter().enumerate() {
            section id={ "fixture-" (index) } { (fixture(shown)) }
        }
    }
}

fn plot_count(fixture: &FixtureReport) -> usize {
    fixture.claims.iter().map(|claim| claim.plots.len()).sum()
}

fn troubles(fixture: &FixtureReport) -> Markup {
    html! {
        @if let Some(error) = &fixture.error {
            section.card.bad {
                h3 {
                    (status_badge(Status::Error)) " " (fixture.path)
                    @if let Some(line) = error.line { ":" (line) }
                }
                pre { (error.message) }
            }
        }
        @for claim in fixture.claims.iter().filter(|claim| claim.status != Status::Pass) {
            section class={ "card " (class(tone(claim.status))) } {
                h3 { (status_badge(claim.status)) " " (fixture.path) ":" (claim.line) }
                dl {
                    dt { "claim" } dd { (claim.claim) }
                    @for (label, value) in facts(claim) { dt { (label) } dd { (value) } }
                    dt { "repeat" } dd { code { (fixture.repeat) } }
                }
                (evidence(&[claim], true))
            }
        }
    }
}

fn fixture(fixture: &FixtureReport) -> Markup {
    let passed: Vec<_> = fixture.claims.iter().filter(|x| x.status == Status::Pass).collect();
    let audits = passed.iter().filter(|claim| claim.audit.is_some()).count();
    html! {
        h2 { @if fixture.title.is_empty() { (fixture.name) } @else { (fixture.title) } }
        p {
            (status_badge(fixture.status)) " " code { (fixture.path) }
            @if let Some(source) = &fixture.source { span.faint { " · " (source) } }
        }
        @if !fixture.claims.is_empty() {
            details open[plot_count(fixture) == 0 && fixture.claims.len() <= CLAIMS_UNFOLDED] {
                summary { (tally("claim", fixture.claims.iter().map(|claim| claim.status))) }
                (claims(fixture))
            }
        }
        (evidence(&passed, audits <= AUDITS_IN_FULL))
    }
}

fn claims(fixture: &FixtureReport) -> Markup {
    html! {
        div.scroll.wide { table.claims {
            (head(&["status", "line", "claim", "expected", "observed"]))
            @for claim in &fixture.claims {
                tr {
                    td { (status_badge(claim.status)) }
                    td { (claim.line) }
                    td {
                        (prose(&claim.claim))
                        div.faint { (claim.subject) }
                        @if claim.source != fixture.source {
                            @if let Some(source) = &claim.source { div.faint { (source) } }
                        }
                    }
                    td { (prose(&claim.expected)) div.faint { (claim.tolerance) } }
                    td { (prose(&claim.observed)) }
                }
            }
        } }
    }
}

/// The plots, published numbers and tables of `claims`.
fn evidence(claims: &[&ClaimReport], with_audits: bool) -> Markup {
    // A claim that is made of many subjects has much the same plot for each.
    let mut lines = HashSet::new();
    let drawn = claims.iter().copied().filter(|claim| !claim.plots.is_empty());
    let (first, others): (Vec<_>, Vec<_>) = drawn.partition(|claim| lines.insert(claim.line));
    let numbers: Vec<_> = claims.iter().flat_map(|claim| &claim.published).cloned().collect();
    html! {
        (plots(&first))
        @if !others.is_empty() {
            details {
                summary { "The same plots for other subjects (" (others.len()) ")" }
                (plots(&others))
            }
        }
        @if !numbers.is_empty() { (published(&numbers)) }
        @for claim in claims {
            @for shown in &claim.tables { (table(shown)) }
            @if let Some(report) = claim.audit.as_ref().filter(|_| with_audits) {
                details open[claim.status != Status::Pass] {
                    summary { "The audit of " (report.subject) }
                    (audit::nested(report))
                }
            }
        }
    }
}

fn plots(claims: &[&ClaimReport]) -> Markup {
    figures(claims.iter().flat_map(|claim| {
        claim.plots.iter().map(|plot| {
            let repeats_title = claim.claim.contains(&plot.title);
            let about = [if repeats_title { "" } else { &claim.claim }, &claim.subject];
            let about: Vec<_> = about.into_iter().filter(|part| !part.is_empty()).collect();
            (plot, about.join(" · "))
        })
    }))
}

fn published(numbers: &[Published]) -> Markup {
    let table = published_table(numbers);
    let tone = |number: &Published| match number.standing {
        _ if number.qualifier.is_some() => Tone::Plain,
        Standing::Reproduced | Standing::Consistent => Tone::Good,
        Standing::NotReproduced => Tone::Unsure,
    };
    html! {
        div.scroll.wide { table {
            caption { (table.title) }
            (head(&table.header))
            @for (row, number) in table.rows.iter().zip(numbers) {
                tr {
                    @for (cell, column) in row.iter().zip(&table.header) {
                        td {
                            @if column == "standing" { (badge(tone(number), cell)) }
                            @else { (cell) }
                        }
                    }
                }
            }
        } }
    }
}
