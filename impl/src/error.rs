//! Why a problem could not be built or run.

/// Why a problem could not be built or run.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Two choices that have no meaning together.
    #[error("{choice} cannot be combined with {with}: {reason}")]
    #[non_exhaustive]
    Refused {
        /// The one choice.
        choice: String,
        /// The other.
        with: String,
        /// Why not, and what to choose instead.
        reason: &'static str,
    },
    /// A parameter or an input outside its range.
    #[error("{what} must be {requirement}")]
    Invalid {
        /// The parameter or input.
        what: &'static str,
        /// What it must be.
        requirement: String,
    },
    /// A slice of the wrong length.
    #[error("the length of {what} is {found}, but must be {expected}")]
    Length {
        /// The slice.
        what: &'static str,
        /// The length that fits.
        expected: usize,
        /// The length given.
        found: usize,
    },
    /// The state, an output or a derivative stopped being finite.
    #[error("the solution or its derivative blew up at t = {time}")]
    BlowUp {
        /// The first time level with a NaN or an infinity.
        time: f64,
    },
    /// The matrix of an implicit step has no inverse.
    #[error("the implicit step to t = {time} is singular: change the step length")]
    Singular {
        /// The end of the step.
        time: f64,
    },
    /// The solution touches a guard without crossing it at a finite rate.
    #[error("the solution grazes guard {guard} at t = {time}, so it has no derivative")]
    #[non_exhaustive]
    Grazing {
        /// The time of the contact.
        time: f64,
        /// The guard's index.
        guard: usize,
    },
    /// Events accumulate, as the bounces of a ball that comes to rest.
    #[error("events follow each other without end at t = {time}: end the window before then")]
    #[non_exhaustive]
    EndlessEvents {
        /// The time of the last event that was resolved.
        time: f64,
    },
    /// Two guards attract the solution at once, where Filippov's field is not unique.
    #[error(
        "the solution slides on guards {} and {} at t = {time}, where its motion is not unique",
        guards[0], guards[1]
    )]
    #[non_exhaustive]
    DoubleSliding {
        /// When it reached the second guard.
        time: f64,
        /// The guard that it was sliding on, and the one that it reached.
        guards: [usize; 2],
    },
    /// A slide begins under a switch treatment that cannot follow one.
    #[error("the solution starts to slide on guard {guard} at t = {time}: use a located switch")]
    #[non_exhaustive]
    Sliding {
        /// When it reached the guard.
        time: f64,
        /// The guard's index.
        guard: usize,
    },
    /// The initial state lies where a reset keeps the solution from going.
    #[error("the initial state lies beyond guard {guard}, from which the model resets")]
    #[non_exhaustive]
    BeyondReset {
        /// The guard's index.
        guard: usize,
    },
}

impl Error {
    /// A stable name for the variant, such as `blow-up`.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Refused { .. } => "refused",
            Self::Invalid { .. } => "invalid",
            Self::Length { .. } => "length",
            Self::BlowUp { .. } => "blow-up",
            Self::Singular { .. } => "singular",
            Self::Grazing { .. } => "grazing",
            Self::EndlessEvents { .. } => "endless-events",
            Self::DoubleSliding { .. } => "double-sliding",
            Self::Sliding { .. } => "sliding",
            Self::BeyondReset { .. } => "beyond-reset",
        }
    }

    /// The model time at which a run ended, if it had begun.
    pub fn time(&self) -> Option<f64> {
        match *self {
            Self::BlowUp { time }
            | Self::Singular { time }
            | Self::Grazing { time, .. }
            | Self::EndlessEvents { time }
            | Self::DoubleSliding { time, .. }
            | Self::Sliding { time, .. } => Some(time),
            _ => None,
        }
    }

    pub(crate) fn invalid(what: &'static str, requirement: impl Into<String>) -> Self {
        Self::Invalid { what, requirement: requirement.into() }
    }
}

pub(crate) fn require(holds: bool, what: &'static str, requirement: &str) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error::invalid(what, requirement)) }
}

pub(crate) fn require_finite(what: &'static str, values: &[f64]) -> Result<(), Error> {
    require(crate::vector::all_finite(values), what, "finite")
}

pub(crate) fn require_positive(what: &'static str, values: &[f64]) -> Result<(), Error> {
    require(values.iter().all(|v| v.is_finite() && *v > 0.0), what, "positive and finite")
}

pub(crate) fn require_len(what: &'static str, found: usize, expected: usize) -> Result<(), Error> {
    if found == expected { Ok(()) } else { Err(Error::Length { what, expected, found }) }
}
