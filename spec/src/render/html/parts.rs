//! Pieces that both kinds of page use.

use std::fmt::Display;

use maud::{Markup, html};

use crate::check::{Status, Table};
use crate::plot::Plot;
use crate::render::text::Tone;
use crate::render::{check, svg};

/// The class that gives a badge or a card its colour.
pub(super) fn class(tone: Tone) -> &'static str {
    match tone {
        Tone::Good => "good",
        Tone::Bad => "bad",
        Tone::Unsure => "unsure",
        Tone::Plain | Tone::Strong | Tone::Faint => "neutral",
    }
}

/// A result in words, with a sign so that it can be scanned for without colour.
pub(super) fn badge(tone: Tone, words: impl Display) -> Markup {
    let sign = match tone {
        Tone::Good => "✓ ",
        Tone::Bad => "✗ ",
        Tone::Unsure => "△ ",
        Tone::Plain | Tone::Strong | Tone::Faint => "",
    };
    html! { span class={ "badge " (class(tone)) } { (sign) (words.to_string()) } }
}

pub(super) fn status_badge(status: Status) -> Markup {
    badge(check::tone(status), status)
}

/// Text in which `backticks` mark code.
pub(super) fn prose(text: &str) -> Markup {
    if text.matches('`').count() % 2 == 1 {
        return html! { (text) };
    }
    html! {
        @for (index, part) in text.split('`').enumerate() {
            @if index % 2 == 1 { code { (part) } } @else { (part) }
        }
    }
}

/// A plot under its title and caption. `about` says whose it is, where that is not plain.
fn figure(plot: &Plot, about: String) -> Markup {
    let notes = [about, plot.caption.clone()].into_iter().chain(svg::remarks(plot));
    html! {
        figure {
            figcaption {
                strong { (plot.title) }
                @for note in notes.filter(|note| !note.is_empty()) { p { (prose(&note)) } }
            }
            (svg::draw(plot))
        }
    }
}

pub(super) fn figures<'a>(plots: impl IntoIterator<Item = (&'a Plot, String)>) -> Markup {
    let figures: Vec<_> = plots.into_iter().map(|(plot, about)| figure(plot, about)).collect();
    html! { @if !figures.is_empty() { div.figures { @for figure in figures { (figure) } } } }
}

pub(super) fn table(table: &Table) -> Markup {
    html! {
        div.scroll { table {
            caption { (table.title) }
            (head(&table.header))
            @for row in &table.rows { tr { @for cell in row { td { (cell) } } } }
        } }
    }
}

pub(super) fn head(columns: &[impl AsRef<str>]) -> Markup {
    html! { thead { tr { @for column in columns { th { (column.as_ref()) } } } } }
}
