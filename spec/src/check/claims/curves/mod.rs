//! `curves`: a quantity along one input or along time, drawn and measured.

mod curve;
mod features;

use schemars::JsonSchema;
use serde::Deserialize;

use self::curve::{Along, Curve};
use self::features::Expectation;
use super::expect::bounds::gravest;
use super::kind::{Context, Kind, Variation};
use crate::check::draw::Point;
use crate::check::error::ClaimError;
use crate::check::read::values::{Interval, Many};
use crate::check::results::ClaimReport;
use crate::check::subject::{Quantity, SubjectSpec};
use crate::plot::{Axis, Plot, Style};

/// As many as a reader can tell apart.
const MOST_SERIES: usize = 8;

/// Curves of a quantity have these features. The report draws them.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Curves {
    /// The plot's title.
    title: String,
    /// How to read the plot.
    caption: Option<String>,
    /// What is measured.
    #[serde(default)]
    quantity: Quantity,
    /// Which number of the quantity, if it has several; along time, which component of the state.
    index: Option<usize>,
    /// The label of the vertical axis.
    label: Option<String>,
    /// Whether the vertical axis is logarithmic.
    #[serde(default)]
    log: bool,
    /// The values to draw. Points outside are left out of the plot, and still judged.
    shown: Option<Interval>,
    /// The horizontal axis.
    along: Along,
    /// The curves.
    series: Many<Series>,
}

/// One curve.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Series {
    /// Its entry in the legend.
    label: String,
    /// Keys that replace those of the claim's subject.
    #[serde(default)]
    subject: SubjectSpec,
    /// Values of inputs and parameters.
    #[serde(default)]
    at: Point,
    /// What is measured, if not the claim's quantity.
    quantity: Option<Quantity>,
    /// Which number of it, if not the claim's.
    index: Option<usize>,
    /// How it is drawn.
    style: Option<Style>,
    /// The features that it must have.
    #[serde(default)]
    expect: Vec<Expectation>,
}

impl Kind for Curves {
    fn describe(&self) -> String {
        format!("the curves of \"{}\" have the stated features", self.title)
    }

    fn validate(&self) -> Result<(), String> {
        let Along { name, between, points, log, .. } = &self.along;
        if self.series.iter().all(|series| series.expect.is_empty()) {
            return Err("nothing is claimed; give a series an `expect`".into());
        } else if self.series.len() > MOST_SERIES {
            return Err(format!("a plot takes at most {MOST_SERIES} series; split the claim"));
        } else if (name == "time") != between.is_none() {
            return Err(
                "`along` needs `between`, unless it is along `time`, which takes none".into()
            );
        } else if *log && between.is_none_or(|range| range.low <= 0.0) {
            return Err("a logarithmic axis needs a range above 0".into());
        } else if points.is_some_and(|points| points.0 < 2) {
            return Err("a curve needs at least 2 `points`".into());
        }
        self.series.iter().flat_map(|series| &series.expect).try_for_each(Expectation::validate)
    }

    fn opens_subject(&self) -> bool {
        self.series.iter().any(|series| series.subject.is_empty())
    }

    fn variations(&self) -> Vec<Variation> {
        let far_end = self.along.between.map(|range| (self.along.name.clone(), range.high));
        let own = |series: &Series| {
            (series.subject.clone(), series.at.clone().into_iter().chain(far_end.clone()).collect())
        };
        let references =
            self.series.iter().flat_map(|series| &series.expect).flat_map(Expectation::variation);
        self.series.iter().map(own).chain(references).collect()
    }

    fn work(&self, _: usize, steps: usize) -> f64 {
        (self.along.values().len().max(1) * self.series.len()) as f64 * steps as f64
    }

    fn judge(&self, context: &Context<'_>) -> Result<ClaimReport, ClaimError> {
        let Along { name, label, log, .. } = &self.along;
        let x = Axis { label: label.as_ref().unwrap_or(name).clone(), log: *log };
        let y =
            Axis { label: self.label.clone().unwrap_or(self.quantity.to_string()), log: self.log };
        let mut plot =
            Plot::new(&self.title, x, y).caption(self.caption.clone().unwrap_or_default());
        let mut reports = Vec::new();
        for series in self.series.iter() {
            let mut curve = Curve::new(
                &self.along,
                series.subject.over(&context.subject)?,
                context.origin,
                context.point(&series.at),
                series.quantity.unwrap_or(self.quantity),
                series.index.or(self.index),
            )?;
            for expectation in &series.expect {
                reports.push(expectation.judge(&series.label, &mut curve)?);
            }
            let hidden = |y: f64| self.shown.is_some_and(|shown| y < shown.low || shown.high < y);
            let points =
                curve.points.iter().map(|&(x, y)| (x, if hidden(y) { f64::NAN } else { y }));
            plot = plot.with(&series.label, series.style.unwrap_or(Style::Line), points);
        }
        Ok(ClaimReport { plots: vec![plot], ..gravest(&reports) })
    }
}
