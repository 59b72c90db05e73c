//! Closed-form solutions that Saltus holds discrete models against.
//!
//! Nothing here steps in time or uses quadrature, and no code is shared with the models, so
//! agreement between the two is evidence. Each problem is a struct of parameters whose `Default`
//! is the standard case. Time starts at 0. Arguments for which a formula does not hold give an
//! [`Error`] that names the assumption.
//!
//! ```
//! use saltus_oracle::xu::{Linearization, Xu};
//!
//! let solution = Xu::default().solve(0.2)?;
//! let gradient = solution.cost_gradient(Linearization::Generalized, 0.0)?;
//! assert!((gradient - 0.164).abs() < 1e-15);
//! # Ok::<(), saltus_oracle::Error>(())
//! ```

mod ball;
mod block;
mod burgers;
mod error;
mod flow;
mod forced;
mod gravity_wave;
mod math;
pub mod planar;
pub mod xu;
pub mod zhang;
pub mod zheng_dai;

pub use ball::Ball;
pub use block::Block;
pub use burgers::{Burgers, Characteristic};
pub use error::Error;
pub use flow::{Event, EventKind, Flow};
pub use forced::Forced;
pub use gravity_wave::GravityWave;
pub use planar::Planar;
pub use xu::Xu;
pub use zhang::Zhang;
pub use zheng_dai::ZhengDai;
