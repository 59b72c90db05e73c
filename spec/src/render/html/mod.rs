//! The HTML report: one file, with no script and nothing to fetch.

mod audit;
mod check;
pub(crate) mod comparison;
mod parts;

use maud::{DOCTYPE, Markup, PreEscaped, html};

use self::parts::{prose, status_badge};
use super::record::{Outcome, Record, VERSION};
use super::svg;
use crate::escape::printable;

pub(crate) fn render(record: &Record) -> String {
    page(&format!("{}: {}", record.title(), record.status()), &body(record))
}

fn page(title: &str, body: &Markup) -> String {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta http-equiv="Content-Security-Policy"
                    content="default-src 'none'; style-src 'unsafe-inline'";
                title { (title) }
                style { (PreEscaped(include_str!("page.css"))) }
                style #plot-style { (PreEscaped(svg::STYLE)) }
            }
            body { (body) }
        }
    };
    printable(&page.into_string()) + "\n"
}

fn body(record: &Record) -> Markup {
    html! {
        header {
            h1 { (record.title()) }
            p { (status_badge(record.status())) ": " (prose(&record.summary())) }
            @if let Some(standings) = record.standings() { p { (standings) } }
        }
        main {
            @if let Some(error) = record.error() { pre.card.bad { (error) } }
            @match &record.outcome {
                Outcome::Checked(report) => (check::sections(report)),
                Outcome::Audited(report, gate) => (audit::sections(report, gate)),
                Outcome::Stopped(_) => {}
            }
        }
        (footer(&record.request.command, record.request.seed))
    }
}

fn footer(command: &str, seed: u64) -> Markup {
    html! {
        footer {
            h2 { "To repeat this run" }
            pre { (command) }
            p.faint { "Saltus " (VERSION) ", seed " (seed) "." }
        }
    }
}
