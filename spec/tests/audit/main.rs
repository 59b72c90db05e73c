//! The audit through the library: its contract, and subjects chosen to be awkward for it.

mod adaptive;
mod awkward;
mod contract;
mod dual;
mod features;
mod long;
mod pinned;
mod subjects;
mod variables;
