//! Models, schemes, switch treatments, their adjoints, and minimisers.

pub mod convection;
pub mod minimise;
