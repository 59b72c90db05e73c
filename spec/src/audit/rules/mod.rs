//! Rules: pure functions from the experiments' records to a pass, a failure, or the next
//! experiment. Nothing here calls the model or knows a unit.

pub(super) mod convergence;
pub(super) mod gap;
pub(super) mod hull;
pub(super) mod ladder;
pub(super) mod slope;
