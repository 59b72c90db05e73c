//! The built-in models, and a user's `equations`. Only here do models meet their oracles.
//!
//! To add a model that takes time steps, implement `Entry` for its parameters and give it a variant
//! of [`Model`]. It then combines with every scheme, switch treatment, output and claim.

mod choices;
mod convection;
mod entry;
mod equations;
mod fields;
mod layout;
mod model;
mod nonsmooth;
mod setting;
mod setup;
mod solved;
mod stepped;
mod trajectory;
mod two_state;
mod xu;
mod zhang;
mod zheng_dai;

pub(crate) use choices::{Choices, Linearization, Output, Scheme, Solution, Switch};
#[cfg(fuzzing)]
pub(crate) use convection::columns::read_columns;
pub(crate) use equations::check_formulas;
pub(crate) use model::Model;
