//! A model of the user's, held against equations in a fixture.

mod aligned;
mod file;
mod held;

pub(crate) use aligned::Aligned;
pub(crate) use file::EquationFile;
pub(crate) use held::{Held, HeldFleet};
