//! `curves`: a quantity along one input or along time, drawn and measured.

use schemars::JsonSchema;
use serde::Deserialize;

use super::bounds::gravest;
use super::features::Expectation;
use super::quantity::Quantity;
use super::reference::{Pair, Reference};
use super::{Context, Kind, Trouble, Variation};
use crate::check::ClaimReport;
use crate::check::catalogue::SubjectSpec;
use crate::check::draw::Point;
use crate::check::values::{Draws, Interval, Many};
use crate::plot::{Axis, Plot, Style};
use crate::render::digits::{brief, exact};

const DEFAULT_POINTS: usize = 201;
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

/// What varies along a curve.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Along {
    /// An input, a parameter or a setting; or `time`, for a subject with `output: levels`.
    name: String,
    /// The label of the axis.
    label: Option<String>,
    /// Its first and last value. Along time, they are the window's.
    between: Option<Interval>,
    /// How many values to take.
    points: Option<Draws>,
    /// Whether the values are spaced, and drawn, logarithmically.
    #[serde(default)]
    log: bool,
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

/// One series, ready to be evaluated anywhere.
pub(super) struct Curve<'a> {
    claim: &'a Curves,
    context: &'a Context<'a>,
    subject: SubjectSpec,
    quantity: Quantity,
    index: Option<usize>,
    at: Point,
    pair: Pair<'a>,
    pub points: Vec<(f64, f64)>,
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

    fn judge(&self, context: &Context<'_>) -> Result<ClaimReport, Trouble> {
        let Along { name, label, log, .. } = &self.along;
        let x = Axis { label: label.as_ref().unwrap_or(name).clone(), log: *log };
        let y =
            Axis { label: self.label.clone().unwrap_or(self.quantity.to_string()), log: self.log };
        let mut plot =
            Plot::new(&self.title, x, y).caption(self.caption.clone().unwrap_or_default());
        let mut reports = Vec::new();
        for series in self.series.iter() {
            let mut curve = Curve::new(self, series, context)?;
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

impl Along {
    fn values(&self) -> Vec<f64> {
        let Some(Interval { low, high }) = self.between else { return Vec::new() };
        let count = self.points.map_or(DEFAULT_POINTS, |points| points.0);
        let value = |index: usize| {
            let share = index as f64 / (count - 1) as f64;
            if self.log { low * (high / low).powf(share) } else { low + (high - low) * share }
        };
        (0..count).map(value).collect()
    }
}

impl<'a> Curve<'a> {
    fn new(claim: &'a Curves, series: &Series, context: &'a Context<'a>) -> Result<Self, Trouble> {
        let subject = series.subject.over(&context.subject)?;
        let mut curve = Self {
            claim,
            context,
            quantity: series.quantity.unwrap_or(claim.quantity),
            index: series.index.or(claim.index),
            at: context.sample.fixed.clone().into_iter().chain(series.at.clone()).collect(),
            pair: Reference::Finer.beside(&subject, context.origin)?,
            subject,
            points: Vec::new(),
        };
        if claim.along.between.is_none() {
            let mut case = curve.pair.bench.at(&curve.at)?;
            let values = curve.quantity.measure(&mut case)?.values;
            curve.points = curve.along_time(&values)?;
        }
        for x in claim.along.values() {
            let y = curve.value(x)?;
            curve.points.push((x, y));
        }
        Ok(curve)
    }

    fn point(&self, x: f64) -> Point {
        self.at.clone().into_iter().chain([(self.claim.along.name.clone(), x)]).collect()
    }

    /// The chosen component at each time level.
    fn along_time(&mut self, values: &[f64]) -> Result<Vec<(f64, f64)>, Trouble> {
        let case = self.pair.bench.at(&self.at)?;
        let (times, width) = (case.subject.times(case.run), case.x.len());
        let index = self.index.unwrap_or(0);
        if values.len() != times.len() * width || index >= width {
            return Err(
                "a curve along time needs `output: levels`, and an `index` within the state".into(),
            );
        }
        Ok(times.into_iter().zip(values.iter().skip(index).step_by(width).copied()).collect())
    }

    /// The curve at `x`; along time, at the nearest level.
    pub fn value(&mut self, x: f64) -> Result<f64, Trouble> {
        if self.claim.along.between.is_none() {
            let end = self.points.last().map_or(0.0, |point| point.0);
            // The last level's time carries rounding.
            if !(0.0..=end * (1.0 + 1e-12)).contains(&x) {
                return Err(format!(
                    "time {} lies outside the window, from 0 to {}",
                    exact(x),
                    brief(end)
                )
                .into());
            }
            let nearest =
                self.points.iter().min_by(|a, b| (a.0 - x).abs().total_cmp(&(b.0 - x).abs()));
            return Ok(nearest.map_or(f64::NAN, |point| point.1));
        }
        let point = self.point(x);
        let value = self.quantity.number(&mut self.pair.bench.at(&point)?, self.index);
        value.map_err(|trouble| trouble.at(&point))
    }

    /// The values of `reference` at the curve's points.
    pub fn beside(&mut self, reference: &Reference) -> Result<Vec<f64>, Trouble> {
        let mut pair = reference.beside(&self.subject, self.context.origin)?;
        if self.claim.along.between.is_none() {
            let (_, expected) = pair.measure(self.quantity, &self.at)?;
            return Ok(self.along_time(&expected)?.into_iter().map(|(_, value)| value).collect());
        }
        let index = self.index.unwrap_or(0);
        let expected = |&(x, _): &(f64, f64)| {
            let values = pair.expected(self.quantity, &self.point(x), index + 1)?;
            Ok(*values.get(index).ok_or("the reference has too few numbers")?)
        };
        self.points.iter().map(expected).collect()
    }
}
