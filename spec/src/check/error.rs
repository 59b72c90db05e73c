//! Why a claim could not be judged.

use super::draw::Point;
use super::results::Status;
use crate::ModelError;

/// How the message starts when a computed reference has no result to trust. That is no fault of the
/// fixture or of its subject, so it leaves a claim inconclusive.
pub(crate) const UNTRUSTED: &str = "the reference solution cannot be trusted";

/// The cause, and the inputs at which it arose.
#[derive(Debug)]
pub(crate) struct ClaimError {
    pub message: String,
    pub point: Point,
}

impl ClaimError {
    pub fn status(&self) -> Status {
        if self.message.contains(UNTRUSTED) { Status::Inconclusive } else { Status::Error }
    }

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
