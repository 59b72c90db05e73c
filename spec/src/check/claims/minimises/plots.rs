//! The plots of a `minimises` claim.

use std::ops::Range;

use schemars::JsonSchema;
use serde::Deserialize;

use super::batch::{Batch, Trial};
use super::statistics::failures_by_guess;
use super::tables;
use crate::check::results::ClaimReport;
use crate::digits::significant;
use crate::plot::{Axis, Plot, Style};

/// The most first guesses whose runs can be shown one by one, and their most inputs.
pub(super) const MOST_TRACED: usize = 8;
pub(super) const MOST_TRACED_INPUTS: usize = 10_000;
/// The iterations that `iterates` draws before the end.
const DRAWN_ITERATIONS: usize = 4;

/// Something to add to the report, with its title.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Show {
    /// For one input, where each run ends against where it starts.
    Ends(String),
    /// The same, for the first guesses from which some case fails.
    FailedEnds(String),
    /// For one input, each run's iterates on the curve of the cost.
    Paths(String),
    /// For each first guess, a table of calls, errors and cost by iteration.
    History(String),
    /// For each first guess, the cost and the gradient by iteration.
    Descent(String),
    /// For each first guess and variable, the guess, the truth and each case's end.
    States(String),
    /// For each run and variable, how far the first iterates and the end are from the truth.
    Iterates(String),
}

impl Show {
    pub fn needs_history(&self) -> bool {
        !matches!(self, Self::Ends(_) | Self::FailedEnds(_))
    }

    pub fn needs_landscape(&self) -> bool {
        matches!(self, Self::Paths(_))
    }

    pub fn add_to(&self, report: &mut ClaimReport, batches: &[Batch]) -> Result<(), String> {
        // For each first guess, its run in every case where it could be evaluated.
        let by_guess = (0..batches[0].runs.len()).filter_map(|index| {
            let runs = batches.iter().filter_map(|batch| Some((batch, batch.runs.get(index)?)));
            let runs: Vec<_> = runs.filter(|(_, run)| !run.history.is_empty()).collect();
            (!runs.is_empty()).then_some(runs)
        });
        let from =
            |title: &str, runs: &[(&Batch, &Trial)]| format!("{title}, from {}", runs[0].1.label);
        let plots = &mut report.plots;
        match self {
            Self::Ends(title) => plots.push(ends(title, batches, |_| true)?),
            Self::FailedEnds(title) => {
                let failures = failures_by_guess(&batches.iter().collect::<Vec<_>>())?;
                plots.push(ends(title, batches, |index| failures[index] > 0)?);
            }
            Self::Paths(title) => {
                plots.extend(by_guess.flatten().map(|run| path(from(title, &[run]), run)))
            }
            Self::History(title) => {
                report
                    .tables
                    .extend(by_guess.map(|runs| tables::history(from(title, &runs), &runs)));
            }
            Self::Descent(title) => {
                plots.extend(by_guess.map(|runs| descent(from(title, &runs), &runs)))
            }
            Self::States(title) => {
                plots.extend(by_guess.flat_map(|runs| states(&from(title, &runs), &runs)))
            }
            Self::Iterates(title) => {
                for (batch, run) in by_guess.flatten() {
                    plots.extend(iterates(&from(title, &[(batch, run)]), batch, run)?);
                }
            }
        }
        Ok(())
    }
}

fn ends(title: &str, batches: &[Batch], keep: impl Fn(usize) -> bool) -> Result<Plot, String> {
    let name = &batches[0].inputs.variables[0].0;
    let axes = (
        Axis::linear(format!("first guess of {name}")),
        Axis::linear(format!("{name} at the end")),
    );
    let mut plot = Plot::new(title, axes.0, axes.1).caption("Each point is one minimisation.");
    for batch in batches {
        let kept = batch.runs.iter().enumerate().filter(|(index, _)| keep(*index));
        let points: Option<Vec<_>> = kept.map(|(_, run)| run.scalar).collect();
        let points = points.ok_or("a plot of the ends needs a subject with one input")?;
        plot = plot.with(&batch.name, Style::Points, points);
    }
    Ok(plot)
}

fn path(title: String, (batch, run): (&Batch, &Trial)) -> Plot {
    let visited: Vec<_> = run.history.iter().map(|iterate| (iterate.x[0], iterate.cost)).collect();
    let (iterations, end) = (visited.len() - 1, visited[visited.len() - 1]);
    let (name, place) = (&batch.inputs.variables[0].0, significant(end.0, 4));
    Plot::new(title, Axis::linear(name), Axis::linear("cost"))
        .caption(format!(
            "{} ends at {place} after {iterations} iteration(s): {}.",
            batch.name, run.stop
        ))
        .with("cost", Style::Line, batch.landscape.iter().copied())
        .with("iterates", Style::LinePoints, visited)
        .with("end", Style::Points, [end])
}

fn descent(title: String, runs: &[(&Batch, &Trial)]) -> Plot {
    let mut plot =
        Plot::new(title, Axis::linear("iteration"), Axis::log("part of the first value"));
    for (batch, run) in runs {
        let (first, numbered) = (&run.history[0], (0..).map(f64::from).zip(&run.history));
        let costs = numbered.clone().map(|(index, iterate)| (index, iterate.cost / first.cost));
        let slopes =
            numbered.map(|(index, iterate)| (index, iterate.gradient_norm / first.gradient_norm));
        plot = plot.with(format!("cost, {}", batch.name), Style::LinePoints, costs).with(
            format!("gradient, {}", batch.name),
            Style::Dashed,
            slopes,
        );
    }
    plot
}

/// Draws one variable: upright for a vertical profile, and otherwise along its index.
struct Field {
    plot: Plot,
    span: Range<usize>,
    upright: bool,
}

impl Field {
    fn new(title: String, label: String, batch: &Batch, span: &Range<usize>) -> Self {
        let index = batch.inputs.variables.iter().position(|(_, own)| own == span);
        let labels = batch.labels.filter(|_| batch.observed_profile.is_some());
        let unit = labels.zip(index).map(|(labels, index)| labels.units[index]);
        let plot = match unit {
            Some(unit) => {
                Plot::new(title, Axis::linear(format!("{label} ({unit})")), Axis::linear("level"))
            }
            None => Plot::new(title, Axis::linear("index"), Axis::linear(label)),
        };
        Self { plot, span: span.clone(), upright: unit.is_some() }
    }

    fn with(mut self, label: impl Into<String>, style: Style, x: &[f64]) -> Self {
        let values = x.get(self.span.clone()).unwrap_or_default().iter().zip((0..).map(f64::from));
        let point =
            |(&value, index)| if self.upright { (value, index + 1.0) } else { (index, value) };
        self.plot = self.plot.with(label, style, values.map(point));
        self
    }
}

fn states(title: &str, runs: &[(&Batch, &Trial)]) -> Vec<Plot> {
    let (first, guess) = (runs[0].0, &runs[0].1.history[0].x);
    let variable = |(name, span): &(String, Range<usize>)| {
        let mut field = Field::new(format!("{title}: {name}"), name.clone(), first, span);
        field = field.with("first guess", Style::Dashed, guess);
        if let Some(truth) = &first.inputs.truth {
            field = field.with("truth", Style::Points, truth);
        }
        if let Some((observed, labels)) = first.observed_profile.as_ref().zip(first.labels) {
            field = field.with(labels.observed, Style::Dashed, observed);
        }
        for (batch, run) in runs {
            let end = &run.history[run.history.len() - 1].x;
            field = field.with(format!("end, {}", batch.name), Style::Line, end);
        }
        field.plot
    };
    first.inputs.variables.iter().map(variable).collect()
}

fn iterates(title: &str, batch: &Batch, run: &Trial) -> Result<Vec<Plot>, String> {
    let truth = batch.inputs.truth.as_ref().ok_or("`iterates` needs a `truth` or a `twin`")?;
    let error = |index: usize| -> Vec<_> {
        run.history[index].x.iter().zip(truth).map(|(x, truth)| x - truth).collect()
    };
    let last = run.history.len() - 1;
    let variable = |(name, span): &(String, Range<usize>)| {
        let title = format!("{title}: {name}, {}", batch.name);
        let mut field = Field::new(title, format!("{name} less the truth"), batch, span);
        for index in 1..last.min(DRAWN_ITERATIONS + 1) {
            field = field.with(format!("iteration {index}"), Style::Line, &error(index));
        }
        field.with(format!("end, iteration {last}"), Style::LinePoints, &error(last)).plot
    };
    Ok(batch.inputs.variables.iter().map(variable).collect())
}
