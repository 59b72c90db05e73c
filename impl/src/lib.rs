//! Models, schemes, switch treatments, their adjoints, and minimisers.
//!
//! A [`Problem`] is four independent choices: a [`Model`], a [`Scheme`], a [`Switch`] treatment
//! and a [`Linearization`]. It maps an initial state to an [`Output`] on a [`Grid`] of time
//! levels, and gives the tangent and the adjoint of that map.
//!
//! ```
//! use std::sync::Arc;
//! use saltus_impl::{Grid, Levels, Linearization, Output, Problem, Switch, model, scheme};
//!
//! // FM1 of Xu (1997), with its generalized adjoint.
//! let mut problem = Problem::new(
//!     Arc::new(model::Xu::default()),
//!     Arc::new(scheme::RungeKutta::euler()),
//!     Switch::Interpolated,
//!     Linearization::Generalized,
//! )?;
//! let mut slope = [0.0];
//! let last = Output::States(Levels::Last);
//! let end = problem.gradient(&[0.2], &Grid::new(1.0, 10)?, &last, &mut slope)?;
//! assert!((end - 0.79).abs() < 1e-14 && (slope[0] - 0.5).abs() < 1e-14);
//! # Ok::<(), saltus_impl::Error>(())
//! ```

pub mod convection;
#[doc(hidden)]
pub mod equations;
mod error;
mod grid;
pub mod minimise;
pub mod model;
mod output;
mod problem;
#[doc(hidden)]
pub mod reference;
pub mod scheme;
mod sweep;
mod switch;
mod vector;

pub use error::Error;
pub use grid::{Grid, Step};
pub use model::{Model, Threshold};
pub use output::{Cost, Integral, Levels, Output, Target, Weights};
pub use problem::Problem;
pub use scheme::Scheme;
pub use switch::{Linearization, Npe, Switch};
