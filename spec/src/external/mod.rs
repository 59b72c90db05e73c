//! Models that run in another process.
