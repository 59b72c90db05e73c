//! The version of the fixture format.

use super::yaml::{self, Fault};

pub(crate) const FORMAT: u32 = 1;

/// A newer format may have keys that this version lacks, so its number is looked at first.
pub(crate) fn check(tree: &serde_json::Value) -> Result<(), Fault> {
    let Some(format) = tree.get("format") else { return Ok(()) };
    let format: u32 = yaml::from_tree(format).map_err(|fault| fault.under("format"))?;
    if format == FORMAT {
        return Ok(());
    }
    let remedy = if format > FORMAT { "upgrade Saltus, or write" } else { "write" };
    let message = format!(
        "`format` is {format}, and this version reads {FORMAT}; {remedy} `format: {FORMAT}`"
    );
    Err(Fault::from(message).under("format"))
}
