//! Fixtures: loading them and judging their claims.
