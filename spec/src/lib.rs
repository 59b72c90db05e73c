//! Saltus verifies time-stepped models and their adjoints, above all models with on/off switches.
//!
//! An ordinary gradient check asks whether an adjoint is the derivative of the *code*. With an
//! `if` in the time step that is not the derivative of the *equation*, and a smaller step does not
//! help. An audit asks both, and whether the scheme converges: see [`Question`].
//!
//! ```
//! use saltus::{Model, Verdict};
//!
//! // x' = 1 up to 0.38 and ½ above it. Between the `if`s the code only adds constants to x.
//! let forward = |x: &[f64], steps: usize| {
//!     let rate = |x: f64| if x > 0.38 { 0.5 } else { 1.0 };
//!     vec![(0..steps).fold(x[0], |x, _| x + rate(x) / steps as f64)]
//! };
//! let mut model = Model::new([0.2], forward).adjoint(|_, ybar, _| ybar.to_vec()).steps(100);
//!
//! let report = saltus::audit(&mut model)?;
//! assert_eq!(report.verdicts.code, Verdict::Pass);
//! assert_eq!(report.verdicts.equation, Verdict::Fail);
//! assert!(report.finding("snapped-switch").is_some());
//! # Ok::<(), saltus::AuditError>(())
//! ```
//!
//! In a test, call [`assert_passes`]. [`Audit`] sets the seed and the budget, and [`Subject`] is
//! the interface behind [`Model`].
//!
//! # Features
//!
//! The audit needs none. `fixtures` adds the `check` module, which runs YAML claims, and
//! `ProblemSubject`. `cli`, the default, adds the `saltus` command.

mod audit;
#[cfg(feature = "fixtures")]
pub mod check;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod description;
mod digits;
mod escape;
#[cfg(feature = "fixtures")]
mod external;
mod model;
mod number;
pub mod plot;
mod pool;
#[cfg(feature = "fixtures")]
mod problem;
mod rate;
mod render;
pub mod report;
mod stop;
mod subject;
mod variable;

pub use audit::{Audit, AuditError, Progress, assert_passes, audit};
pub use model::Model;
pub use number::Number;
#[cfg(feature = "fixtures")]
pub use problem::ProblemSubject;
pub use report::{Finding, Question, Report, Verdict};
pub use subject::{Description, ModelError, Precision, Run, Subject};
pub use variable::Variable;

/// The parsers of outside bytes, for the fuzz targets. Each must return, whatever it is given.
#[cfg(all(fuzzing, feature = "fixtures"))]
#[doc(hidden)]
pub mod fuzzing {
    pub fn fixture(bytes: &[u8]) -> bool {
        crate::check::load_only(bytes).is_ok()
    }

    pub fn formula(bytes: &[u8]) -> bool {
        crate::check::run_formula(&String::from_utf8_lossy(bytes))
    }

    pub fn columns(bytes: &[u8]) -> bool {
        crate::check::read_columns(bytes).is_ok()
    }

    pub fn protocol(bytes: &[u8]) -> bool {
        crate::external::decode(bytes).is_ok()
    }

    pub fn relay(bytes: &[u8]) -> bool {
        crate::external::decode_packets(bytes).is_ok()
    }
}
