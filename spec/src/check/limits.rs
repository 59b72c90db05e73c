//! What a fixture may ask for. The manual states the same figures.

/// The size of a fixture file.
pub(crate) const FILE_BYTES: usize = 256 << 10;
/// The size of a data file that a fixture names.
pub(crate) const DATA_BYTES: usize = 256 << 20;
/// Opening brackets in a file. The YAML scanner takes quadratic time in their depth.
pub(crate) const BRACKETS: usize = 4000;
/// Values in a file, once its aliases are expanded.
pub(crate) const VALUES: usize = 100_000;
/// Text in a file, once its aliases are expanded.
pub(crate) const TEXT_BYTES: usize = 4 << 20;
/// Claims in a file.
pub(crate) const CLAIMS: usize = 200;
/// Subjects of one claim.
pub(crate) const COMBINATIONS: usize = 500;
/// Time steps of one run.
pub(crate) const STEPS: usize = 10_000_000;
/// Draws of one claim, and points of one curve.
pub(crate) const DRAWS: usize = 10_000;
/// Numbers in the state of a built-in model.
pub(crate) const STATE: usize = 1 << 22;
/// Numbers that one run of a built-in model puts out.
pub(crate) const OUTPUTS: usize = 50_000_000;
/// Draws × steps × inputs of one claim.
pub(crate) const WORK: f64 = 1e10;
