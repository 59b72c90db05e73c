//! The loader and the claims, on fixtures given as text.

mod claims;
mod loader;
mod minimises;
mod standings;

use super::read::files::Origin;
use super::run::Pending;
use super::{ClaimReport, FixtureReport};

fn run(text: impl AsRef<[u8]>) -> FixtureReport {
    Pending::load(Ok(text.as_ref().to_vec()), &Origin::default()).run(0)
}

/// The result of one `claim`, whose keys are given as inside a flow mapping.
fn judge(subject: &str, claim: &str) -> ClaimReport {
    let mut report =
        run(format!("format: 1\ntitle: t\nsubject: {{{subject}}}\nclaims:\n- {{{claim}}}"));
    assert_eq!(report.error, None);
    assert_eq!(report.claims.len(), 1);
    report.claims.remove(0)
}
