//! What a run of fixtures found, as data. Its serialized form is the JSON report.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::plot::Plot;
use crate::{Number, Report};

/// The result of running fixtures.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct CheckReport {
    /// The version of the JSON format.
    pub format: u32,
    /// The seed of the draws.
    pub seed: u64,
    /// The gravest status among the fixtures.
    pub status: Status,
    /// The fixtures, in the order of their paths.
    pub fixtures: Vec<FixtureReport>,
    /// The time that the run took.
    pub seconds: f64,
}

/// The result of one fixture file.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct FixtureReport {
    /// Its path below the folder that it was found in, without the extension.
    pub name: String,
    /// The file. For a built-in fixture, its place in the repository.
    pub path: String,
    /// Whether the file is part of the built-in spec.
    pub built_in: bool,
    /// Its title; empty if it could not be loaded.
    pub title: String,
    /// Where its claims come from.
    pub source: Option<String>,
    /// The gravest status among its claims, or `error` if it could not be loaded.
    pub status: Status,
    /// Why it could not be loaded.
    pub error: Option<LoadError>,
    /// One entry for each claim and each subject that the claim is made of.
    pub claims: Vec<ClaimReport>,
    /// The command that runs it again, quoted for a POSIX shell.
    pub repeat: String,
    /// The time that it took.
    pub seconds: f64,
}

/// Why no fixture could be run.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct CheckError(pub(super) String);

/// Why a fixture could not be loaded.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[cfg_attr(feature = "cli", derive(schemars::JsonSchema))]
#[error("{message}")]
#[non_exhaustive]
pub struct LoadError {
    /// The line at fault, counted from 1, unless the whole file is.
    pub line: Option<usize>,
    /// The column at fault, counted in characters from 1.
    pub column: Option<usize>,
    /// What is wrong, and what to write instead.
    pub message: String,
}

/// The result of one claim about one subject.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct ClaimReport {
    /// The claim's line in the file, counted from 1.
    pub line: usize,
    /// Its kind, as the fixture spells it.
    pub kind: String,
    /// What it claims, in words.
    pub claim: String,
    /// The subject that it is made of; may be empty.
    pub subject: String,
    /// Where it comes from: its own source, or else the fixture's.
    pub source: Option<String>,
    /// How it came out.
    pub status: Status,
    /// The reason for which the fixture declares it a known failure.
    pub known_failure: Option<String>,
    /// What should have been seen.
    pub expected: String,
    /// What was seen. If the status is `error`, why the claim could not be judged.
    pub observed: String,
    /// How far the two may differ, and why; may be empty.
    pub tolerance: String,
    /// The inputs at which it failed, shrunk if they were drawn.
    pub input: Vec<Input>,
    /// Its curves.
    pub plots: Vec<Plot>,
    /// Its tables.
    pub tables: Vec<Table>,
    /// The published numbers that it sets beside ours.
    pub published: Vec<Published>,
    /// The report behind an audit claim.
    pub audit: Option<Report>,
}

/// The value of one input or parameter.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct Input {
    /// Its name in the fixture.
    pub name: String,
    /// Its value.
    pub value: Number,
}

/// How a claim, a fixture or a run came out, from the mildest to the gravest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(schemars::JsonSchema))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Status {
    /// It holds.
    Pass,
    /// It fails, as the fixture says that it does.
    KnownFailure,
    /// The evidence does not decide.
    Inconclusive,
    /// It holds, though the fixture declares it a known failure.
    UnexpectedPass,
    /// It does not hold.
    Fail,
    /// It could not be judged.
    #[default]
    Error,
}

/// A table of text.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct Table {
    /// What it shows.
    pub title: String,
    /// The heads of its columns.
    pub header: Vec<String>,
    /// Its rows, each as long as the header.
    pub rows: Vec<Vec<String>>,
}

/// A published number beside ours.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct Published {
    /// What the number is.
    pub label: String,
    /// The number as it was printed.
    pub printed: String,
    /// Our value, unless we cannot compute one.
    pub ours: Option<Number>,
    /// How the two stand.
    pub standing: Standing,
    /// What the standing alone would hide. Reports show it in the standing's place.
    #[serde(default)]
    pub qualifier: Option<Qualifier>,
    /// The tolerance, the statistical test, or the reason for the difference.
    pub grounds: String,
}

/// How a published number stands to ours.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(schemars::JsonSchema))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Standing {
    /// They agree to a stated tolerance.
    Reproduced,
    /// They agree by a stated statistical test.
    Consistent,
    /// They do not agree, or we have no value.
    NotReproduced,
}

/// Why a [`Standing`] is no evidence for or against a published number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(schemars::JsonSchema))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Qualifier {
    /// It is reproduced under a convention that was chosen to fit it.
    Calibrated,
    /// It is not reproduced because the data behind it are not available.
    NoData,
}

impl Published {
    /// Its qualifier, or else its standing.
    pub(crate) fn shown_standing(&self) -> String {
        self.qualifier.map_or(self.standing.to_string(), |qualifier| qualifier.to_string())
    }
}

impl LoadError {
    pub(crate) fn at(line: usize, message: impl Into<String>) -> Self {
        Self { line: Some(line), column: None, message: message.into() }
    }
}

impl Status {
    pub(crate) fn of(holds: bool) -> Self {
        if holds { Self::Pass } else { Self::Fail }
    }

    /// The exit status of a run that ends so.
    pub fn exit_code(self) -> u8 {
        match self {
            Self::Pass | Self::KnownFailure => 0,
            Self::Fail | Self::UnexpectedPass => 1,
            Self::Error => 2,
            Self::Inconclusive => 3,
        }
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Pass => "pass",
            Self::KnownFailure => "known failure",
            Self::Inconclusive => "inconclusive",
            Self::UnexpectedPass => "unexpected pass",
            Self::Fail => "fail",
            Self::Error => "error",
        })
    }
}

impl fmt::Display for Standing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Reproduced => "reproduced",
            Self::Consistent => "consistent",
            Self::NotReproduced => "not reproduced",
        })
    }
}

impl fmt::Display for Qualifier {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Calibrated => "calibrated",
            Self::NoData => "no data",
        })
    }
}
