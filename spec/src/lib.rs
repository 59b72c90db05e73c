//! Saltus verifies time-stepped models and their adjoints.

mod audit;
#[cfg(feature = "fixtures")]
pub mod check;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
#[cfg(feature = "fixtures")]
mod external;
mod model;
mod number;
pub mod plot;
mod rate;
mod render;
pub mod report;
mod subject;

pub use audit::{Audit, AuditError, Progress, assert_passes, audit};
pub use model::Model;
pub use number::Number;
pub use report::{Finding, Question, Report, Verdict};
pub use subject::{Description, ModelError, Precision, Run, Subject, Variable};
