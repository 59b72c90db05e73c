//! The loader and the claims, on fixtures given as text.

mod claims;
mod loader;

use super::files::Origin;
use super::run::run_bytes;
use super::{ClaimReport, FixtureReport};

fn run(text: impl AsRef<[u8]>) -> FixtureReport {
    run_bytes(Ok(text.as_ref().to_vec()), &Origin::default(), 0)
}

/// The result of one `claim`, whose keys are given as inside a flow mapping.
fn judge(subject: &str, claim: &str) -> ClaimReport {
    let mut report =
        run(format!("format: 1\ntitle: t\nsubject: {{{subject}}}\nclaims:\n- {{{claim}}}"));
    assert_eq!(report.error, None);
    assert_eq!(report.claims.len(), 1);
    report.claims.remove(0)
}
