//! From a path to typed values, with errors that give their line.

pub(crate) mod encoding;
pub(crate) mod files;
pub(crate) mod values;
pub(crate) mod version;
pub(crate) mod yaml;
