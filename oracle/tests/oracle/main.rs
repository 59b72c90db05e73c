//! Each oracle against an evaluation in high precision that starts from the equations, not from
//! the closed forms, and against published values.

mod big;
mod fields;
mod planes;
mod series;
mod xu;
mod xu_discrete;
mod zhang;
mod zheng_dai;

use std::fmt::Debug;

use proptest::test_runner::{Config, RngSeed};
use saltus_oracle::Error;

fn draws(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(0), failure_persistence: None, ..Config::default() }
}

/// Agreement to rounding: values are of order 1, and a few hundred operations make each.
#[track_caller]
fn assert_close(actual: f64, expected: impl Into<f64>) {
    approx::assert_relative_eq!(actual, expected.into(), epsilon = 1e-13, max_relative = 1e-13);
}

/// Agreement with a published value, to half a unit of its last digit.
#[track_caller]
fn assert_as_printed(actual: f64, printed: &str) {
    let decimals = printed.split_once('.').map_or(0, |(_, digits)| digits.len());
    assert_eq!(format!("{actual:.decimals$}"), printed);
}

#[track_caller]
fn assert_refused<T: Debug>(result: Result<T, Error>, words: &str) {
    let message = result.unwrap_err().to_string();
    assert!(message.contains(words), "`{message}` does not say `{words}`");
}
