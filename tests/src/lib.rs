//! Subjects that the tests audit.
