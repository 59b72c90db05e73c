//! The errors, orders and cost of one discretization.

use std::cmp::Ordering;

use serde::Serialize;

use super::candidates::Candidate;
use super::sample::{Point, Sample, rms};
use super::{DIVISORS, MULTIPLES};
use crate::check::error::ClaimError;
use crate::check::subject::{EquationFile, Measurable, rounding};
use crate::rate::Rate;
use crate::{ModelError, Number, Precision, Run};

const CONFIDENCE: f64 = 0.95;

/// An error that falls more slowly than this is taken to stay: half-way to the lowest order that a
/// scheme has.
const SLOWEST: f64 = 0.25;

/// A relative error above this comes from steps that are unstable, and has no place in an order.
const UNSTABLE: f64 = 100.0;

/// An error counts towards an order if it is this many times what the reference and rounding add,
/// which then changes it by a quarter at most.
const ABOVE_THE_FLOOR: f64 = 4.0;

/// Below this error, an order that is not found is hidden by rounding, and longer steps show it.
const ACCURATE: f64 = 1e-6;

/// Fewer steps than this say nothing of an order.
const FEWEST: usize = 5;

#[derive(Debug, Serialize)]
pub(crate) struct Row {
    pub scheme: String,
    pub switch: String,
    pub linearization: String,
    pub solution: Accuracy,
    pub gradient: Accuracy,
    /// The error in which a run at the usual steps ended.
    pub stops: Option<String>,
}

/// What was measured of the solution, or of the gradient.
#[derive(Debug, Serialize)]
pub(crate) struct Accuracy {
    /// None if fewer than three errors lie between rounding and instability.
    pub order: Option<f64>,
    /// Half the width of the order's 95% interval.
    pub margin: Option<f64>,
    /// Whether no error stands out from rounding and the reference's own.
    pub exact: bool,
    /// The error and the cost at the usual steps.
    pub error: Number,
    pub cost: u64,
    pub runs: Vec<Rung>,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct Rung {
    pub steps: usize,
    /// The rms over the points; infinite if a run blew up or stopped.
    pub error: Number,
    /// The error at the file's own inputs alone.
    pub error_at_x0: Number,
    /// Evaluations of the rates and of products with their Jacobian, in the mean over the points.
    pub cost: u64,
}

impl Row {
    pub(super) fn measure(
        Candidate { subject, names: [scheme, switch, linearization] }: Candidate,
        file: &EquationFile,
        sample: &Sample,
        steps: usize,
    ) -> Result<Self, ClaimError> {
        type Error<'a> = &'a dyn Fn(&mut dyn Measurable, &Point, Run) -> Result<f64, ModelError>;
        let (mut subject, mut stops) = (subject.open(&file.origin)?, None);
        let mut climb = |error: Error, floor: Number| {
            let mut rung = |count: usize| {
                let (before, mut errors) = (subject.evaluations(), Vec::new());
                for at in &sample.points {
                    errors.push(error(&mut *subject, at, Run::new(count)).or_else(|error| {
                        if subject.last_error().is_none_or(|end| end.kind() == "invalid") {
                            return Err(error);
                        }
                        stops = stops.take().or((count == steps).then(|| error.to_string()));
                        Ok(f64::INFINITY)
                    })?);
                }
                Ok::<_, ModelError>(Rung {
                    steps: count,
                    error: rms(&errors).into(),
                    error_at_x0: errors[0].into(),
                    cost: (subject.evaluations() - before) / errors.len() as u64,
                })
            };
            let runs = MULTIPLES.iter().map(|multiple| rung(multiple * steps));
            let mut accuracy = Accuracy::of(runs.collect::<Result<_, _>>()?, floor.0);
            if accuracy.order.is_none() && !accuracy.exact && accuracy.error.0 < ACCURATE {
                let fewer = DIVISORS.iter().filter(|&&divisor| steps >= FEWEST * divisor);
                // Fewer steps may miss an output time, and are then refused.
                let fewer = fewer.rev().filter_map(|divisor| rung(steps / divisor).ok());
                let Accuracy { order, margin, runs, .. } =
                    Accuracy::of(fewer.chain(accuracy.runs).collect(), floor.0);
                accuracy = Accuracy { order, margin, runs, ..accuracy };
            }
            Ok::<_, ModelError>(accuracy)
        };
        let floors = sample.reference_error();
        let solution = climb(
            &|subject, at, run| Ok(sample.solution_error(at, &subject.forward(&at.x, run)?)),
            floors.solution,
        )?;
        let gradient = climb(
            &|subject, at, run| {
                Ok(sample.gradient_error(at, &subject.adjoint(&at.x, &at.weights, run)?))
            },
            floors.gradient,
        )?;
        Ok(Self { scheme, switch, linearization, solution, gradient, stops })
    }

    /// Those that converge come first, by the larger of their two errors, and then by their cost.
    /// Errors count to the two digits that are shown.
    pub(super) fn rank(&self, other: &Self) -> Ordering {
        let key = |row: &Self| {
            let errors =
                [&row.solution, &row.gradient].map(|one| if one.exact { 0.0 } else { one.error.0 });
            let [larger, smaller] = [errors[0].max(errors[1]), errors[0].min(errors[1])]
                .map(|error| format!("{error:.1e}").parse().unwrap_or(error));
            (
                larger > UNSTABLE,
                row.solution.stays() || row.gradient.stays(),
                larger,
                smaller,
                row.gradient.cost,
            )
        };
        key(self).partial_cmp(&key(other)).unwrap_or(Ordering::Equal)
    }
}

impl Accuracy {
    fn of(runs: Vec<Rung>, reference: f64) -> Self {
        let floor = |rung: &Rung| reference + rounding(Precision::Double, rung.steps);
        let counts =
            |rung: &&Rung| (ABOVE_THE_FLOOR * floor(rung)..UNSTABLE).contains(&rung.error.0);
        let errors = runs.iter().filter(counts).map(|rung| (1.0 / rung.steps as f64, rung.error.0));
        let rate = Rate::fit(&errors.collect::<Vec<_>>(), CONFIDENCE);
        Self {
            order: rate.map(|rate| rate.order),
            margin: rate.map(|rate| rate.margin),
            exact: runs.iter().all(|rung| rung.error.0 <= floor(rung)),
            error: runs[0].error,
            cost: runs[0].cost,
            runs,
        }
    }

    /// Whether the error stays as the steps shrink.
    pub fn stays(&self) -> bool {
        self.order.is_some_and(|order| order < SLOWEST)
    }
}
