//! The built-in models. Only here do they meet their oracles.
//!
//! To add a model that takes time steps, implement `Entry` for its parameters and give it a variant
//! of [`Model`]. It then combines with every scheme, switch treatment, output and claim.

mod choices;
mod closed_form;
mod convection;
mod entry;
mod fields;
mod model;
mod nonsmooth;
mod setting;
mod setup;
mod stepped;
mod trajectory;
mod two_state;
mod xu;
mod zhang;
mod zheng_dai;

pub(crate) use choices::{Choices, Linearization, Output, Scheme, Solution, Switch};
#[cfg(fuzzing)]
pub(crate) use convection::columns::read_columns;
pub(crate) use model::Model;
