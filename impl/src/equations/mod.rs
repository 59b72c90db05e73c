//! A model that is written as formulas.
//!
//! The formulas are parsed (`syntax`) and joined into one `graph`, from which every derivative is
//! derived (`calculus`). The result is a [`System`], whose state holds the variables, then the
//! parameters, then a `latch` for each switch that has a memory.

mod build;
mod calculus;
mod function;
mod graph;
mod guards;
mod latch;
mod syntax;
mod system;
#[cfg(test)]
pub(crate) mod tests;

pub use system::System;

/// Characters in one formula.
const LONGEST: usize = 10_000;
/// Parentheses, signs and powers inside one another.
const DEEPEST: usize = 100;
/// State variables and parameters together.
const MOST_INPUTS: usize = 200;
/// Entries under `define`.
const MOST_DEFINITIONS: usize = 1000;
/// Switches and kinks together.
const MOST_GUARDS: usize = 100;
/// Distinct operations in all formulas together.
const MOST_OPERATIONS: usize = 50_000;

/// Names with their values, in the order of the file.
pub type Named<T> = Vec<(String, T)>;

/// Equations as they are written.
#[derive(Clone, Debug, Default)]
pub struct Source {
    /// The names of the state variables.
    pub state: Vec<String>,
    /// The names of the parameters.
    pub parameters: Vec<String>,
    /// Named quantities.
    pub define: Named<String>,
    /// The switches.
    pub switches: Named<Condition>,
    /// The rate of each state variable.
    pub rates: Named<String>,
    /// For some switches, the new values of some variables.
    pub resets: Named<Named<String>>,
}

/// When a switch is on.
#[derive(Clone, Debug)]
pub enum Condition {
    /// While this comparison holds.
    While(String),
    /// From when one comparison holds until the other does.
    Band {
        /// The comparison that turns it on.
        turns_on: String,
        /// The one that turns it off.
        turns_off: String,
        /// Whether it is on at the start, if neither holds then.
        starts_on: bool,
    },
}

/// Something wrong in a [`Source`].
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct Mistake {
    /// The keys that lead to it, such as `rates` and `x`.
    pub keys: Vec<String>,
    /// The text of the formula before it, if it lies in a formula.
    pub after: Option<String>,
    /// What is wrong, and what to write instead.
    pub message: String,
}

/// Words the message for a kind of name, a name that is not known, and the known ones.
pub type Unknown<'a> = &'a dyn Fn(&str, &str, &[&str]) -> String;

impl Mistake {
    fn at(keys: &[&str], message: impl Into<String>) -> Self {
        let keys = keys.iter().map(|&key| key.into()).collect();
        Self { keys, after: None, message: message.into() }
    }
}
