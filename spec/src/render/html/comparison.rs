//! The page of `saltus compare`.

use maud::html;

use super::parts::{figures, prose, table};
use super::{footer, page};
use crate::render::comparison::{self, Compared};

pub(crate) fn render(compared: &Compared) -> String {
    let title = format!("Discretizations of {}", compared.file);
    let body = html! {
        header {
            h1 { (title) }
            @if let Some(found) = &compared.comparison { p { (found.title) } }
        }
        main {
            @if let Some(error) = &compared.error { pre.card.bad { (error) } }
            @if let Some(found) = &compared.comparison {
                (table(&comparison::table(found)))
                @for note in comparison::notes(found) { p { (prose(&note)) } }
                (figures(comparison::plots(found).iter().map(|plot| (plot, String::new()))))
            }
        }
        (footer(&compared.command, compared.seed))
    };
    page(&title, &body)
}
