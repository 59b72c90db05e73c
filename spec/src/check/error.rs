//! Why a claim could not be judged.

use super::draw::Point;
use crate::ModelError;

/// The cause, and the inputs at which it arose.
#[derive(Debug)]
pub(crate) struct ClaimError {
    pub message: String,
    pub point: Point,
}

impl ClaimError {
    pub fn at(self, point: &Point) -> Self {
        Self { point: point.clone(), ..self }
    }
}

impl From<String> for ClaimError {
    fn from(message: String) -> Self {
        Self { message, point: Point::new() }
    }
}

impl From<&str> for ClaimError {
    fn from(message: &str) -> Self {
        message.to_string().into()
    }
}

impl From<ModelError> for ClaimError {
    fn from(error: ModelError) -> Self {
        error.to_string().into()
    }
}

/// An oracle's or a model's error, as a fixture's author reads it.
pub(crate) fn text(error: impl ToString) -> String {
    error.to_string()
}
