//! Reports as text, JSON, JUnit, HTML and GitHub workflow commands.
//!
//! The text of an audit needs no dependency, since a failed assertion prints it.

pub(crate) mod audit;
#[cfg(feature = "cli")]
mod case;
#[cfg(feature = "fixtures")]
pub(crate) mod check;
#[cfg(feature = "cli")]
pub(crate) mod comparison;
#[cfg(feature = "cli")]
pub(crate) mod github;
#[cfg(feature = "cli")]
pub(crate) mod html;
#[cfg(feature = "cli")]
pub(crate) mod json;
#[cfg(feature = "cli")]
pub(crate) mod junit;
mod pairs;
#[cfg(feature = "cli")]
pub(crate) mod record;
#[cfg(feature = "cli")]
pub(crate) mod stream;
#[cfg(feature = "cli")]
mod svg;
#[cfg(feature = "cli")]
pub(crate) mod terminal;
#[cfg(all(test, feature = "cli"))]
mod tests;
pub(crate) mod text;
