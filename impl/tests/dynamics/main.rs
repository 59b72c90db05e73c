//! Tests of the models, schemes, switch treatments and sweeps, through the public interface.

mod allocation;
mod combinations;
mod convergence;
mod dual_models;
mod dual_schemes;
mod dual_switches;
mod errors;
mod events;
mod outputs;
mod papers;
mod shallow_water;
mod support;
