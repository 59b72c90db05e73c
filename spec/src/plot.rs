//! The curves behind a verdict or a claim, as data.

use serde::{Deserialize, Serialize};

use crate::Number;

/// One pair of axes with its curves.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct Plot {
    /// What the plot shows.
    pub title: String,
    /// How to read it; may be empty.
    pub caption: String,
    /// The horizontal axis.
    pub x: Axis,
    /// The vertical axis.
    pub y: Axis,
    /// The curves.
    pub series: Vec<Series>,
}

/// An axis of a [`Plot`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct Axis {
    /// The quantity along it.
    pub label: String,
    /// Whether its scale is logarithmic.
    pub log: bool,
}

/// One curve of a [`Plot`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct Series {
    /// Its entry in the legend.
    pub label: String,
    /// How it is drawn.
    pub style: Style,
    /// Its points as `[x, y]`. A NaN breaks a line.
    pub points: Vec<[Number; 2]>,
}

/// How a [`Series`] is drawn.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "fixtures", derive(schemars::JsonSchema))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Style {
    /// A solid line.
    Line,
    /// A dashed line, for references and fits.
    Dashed,
    /// Markers alone.
    Points,
    /// Markers joined by a line.
    LinePoints,
}

impl Axis {
    pub(crate) fn linear(label: impl Into<String>) -> Self {
        Self { label: label.into(), log: false }
    }

    pub(crate) fn log(label: impl Into<String>) -> Self {
        Self { label: label.into(), log: true }
    }
}

impl Plot {
    pub(crate) fn new(title: impl Into<String>, x: Axis, y: Axis) -> Self {
        Self { title: title.into(), caption: String::new(), x, y, series: Vec::new() }
    }

    pub(crate) fn caption(mut self, caption: impl Into<String>) -> Self {
        self.caption = caption.into();
        self
    }

    pub(crate) fn with(
        mut self,
        label: impl Into<String>,
        style: Style,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        let points = points.into_iter().map(|(x, y)| [Number(x), Number(y)]).collect();
        self.series.push(Series { label: label.into(), style, points });
        self
    }
}
