//! The ways in which the kinds of claim say what they expect.

pub(super) mod bounds;
pub(super) mod printed;
pub(super) mod reference;
pub(super) mod tolerance;
