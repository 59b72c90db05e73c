//! Shallow convection.
