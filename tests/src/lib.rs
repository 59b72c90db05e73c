//! Subjects that the tests audit, what the audit must say of them, and plain measurements that
//! confirm each subject without the audit.

mod digest;
mod expect;
mod frame;
mod program;
pub mod random;
mod schemes;
mod specimen;
pub mod witness;
pub mod zoo;

pub use digest::{IS_PINNED_PLATFORM, digest};
pub use expect::{Expect, is_true};
pub use frame::{Frame, Origin};
pub use specimen::Specimen;
