//! Flat vectors of numbers, and the variables that they hold.

use std::ops::Range;

use super::error::ClaimError;
use crate::Variable;

/// Where the variable called `name` lies.
pub(crate) fn span(variables: &[Variable], name: &str) -> Option<Range<usize>> {
    let index = variables.iter().position(|variable| variable.name == name)?;
    let start = variables[..index].iter().map(|variable| variable.len).sum();
    Some(start..start + variables[index].len)
}

/// Where each variable lies among `len` numbers. If they do not cover them, all are one.
pub(crate) fn spans(variables: &[Variable], len: usize) -> Vec<Range<usize>> {
    if variables.iter().map(|variable| variable.len).sum::<usize>() != len {
        return std::iter::once(0..len).collect();
    }
    let next = |end: &mut usize, variable: &Variable| {
        *end += variable.len;
        Some(*end - variable.len..*end)
    };
    variables.iter().scan(0, next).collect()
}

pub(crate) fn singles(len: usize) -> Vec<Range<usize>> {
    (0..len).map(|index| index..index + 1).collect()
}

/// The largest finite magnitude.
pub(crate) fn largest(values: &[f64]) -> f64 {
    values.iter().filter(|value| value.is_finite()).fold(0.0, |most, value| value.abs().max(most))
}

pub(crate) fn same_length(one: &[f64], other: &[f64], what: &str) -> Result<(), ClaimError> {
    let (one, other) = (one.len(), other.len());
    if one == other { Ok(()) } else { Err(format!("{what} have {one} and {other} numbers").into()) }
}
