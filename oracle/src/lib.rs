//! Closed-form solutions that Saltus holds discrete models against.
