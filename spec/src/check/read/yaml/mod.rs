//! YAML to typed values, with errors that give the line and what to write instead.
//!
//! The text is read once into a bounded tree, and the types are filled from the tree. A fault
//! found then carries its path, and a second pass over the text turns the path into a line.

mod fault;
mod tree;
mod typed;

#[cfg(feature = "cli")]
pub(crate) use fault::nearest;
pub(crate) use fault::{Fault, Step, unknown};
pub(crate) use tree::{locate, parse};
pub(crate) use typed::from_tree;

use crate::check::results::LoadError;

impl Fault {
    /// Finds the fault in the `text` that the tree was read from.
    pub fn placed(self, text: &str) -> LoadError {
        let place = (0..=self.path.len()).rev().find_map(|end| locate(text, &self.path[..end]));
        let key = self.path.iter().rev().find_map(|step| match step {
            Step::Key(key) => Some(key),
            Step::Index(_) | Step::After(_) => None,
        });
        let message = match key {
            Some(key) if !self.message.contains(&format!("`{key}`")) => {
                format!("in `{key}`: {}", self.message)
            }
            _ => self.message,
        };
        LoadError { line: place.map(|p| p.0), column: place.map(|p| p.1), message }
    }
}
