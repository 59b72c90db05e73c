//! Ranks the built-in discretizations on the equations of a fixture.

mod candidates;
mod row;
mod sample;

use std::path::Path;

use rayon::prelude::*;
use serde::Serialize;

pub(crate) use self::row::{Accuracy, Row};
use self::sample::Sample;
use super::error::ClaimError;
use super::results::Status;
use super::subject::EquationFile;
use crate::Number;

/// The multiples of the usual steps. Whole ones keep every output time on a time level.
const MULTIPLES: [usize; 6] = [1, 2, 3, 4, 6, 8];

/// The divisors of the usual steps, for a scheme whose error at more of them is only rounding.
const DIVISORS: [usize; 3] = [2, 4, 5];

/// Runs × steps × inputs², since an implicit step forms the Jacobian. This takes a few minutes.
const MOST_WORK: f64 = 2e9;

/// The result of `saltus compare`.
#[derive(Debug, Serialize)]
pub(crate) struct Comparison {
    pub title: String,
    /// The usual number of steps.
    pub steps: usize,
    /// How many inputs each error is an rms over.
    pub points: usize,
    /// The estimated error of the reference solution, in the measure of the rows.
    pub reference_error: ReferenceError,
    /// The best first.
    pub rows: Vec<Row>,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct ReferenceError {
    pub solution: Number,
    pub gradient: Number,
}

/// Compares the discretizations. Where there is no result, says why, and how grave that is.
pub(crate) fn compare(path: &Path, seed: u64) -> Result<Comparison, (Status, String)> {
    let file = EquationFile::read(path).map_err(|message| (Status::Error, message))?;
    rank(&file, seed).map_err(|error| (error.status(), error.message))
}

fn rank(file: &EquationFile, seed: u64) -> Result<Comparison, ClaimError> {
    if file.subject.output_times().is_none() {
        return Err(
            "`output: levels` changes with the steps, so it has no order; give `times`".into()
        );
    }
    let candidates = candidates::of(file)?;
    let own = file.subject.describe(&*file.subject.open(&file.origin)?)?;
    let steps = own.steps.unwrap_or(1);
    let runs = candidates.len() * sample::POINTS * MULTIPLES.iter().sum::<usize>();
    let work = runs as f64 * steps as f64 * (own.x0.len() as f64).powi(2);
    if work > MOST_WORK {
        let why = format!("runs × steps × inputs² is {work:.1e}, and the limit is {MOST_WORK:e}");
        return Err(format!("{why}; ask for fewer `steps`").into());
    }
    let sample = Sample::new(file, &own, seed)?;
    let measure = |candidate| Row::measure(candidate, file, &sample, steps);
    let mut rows = candidates.into_par_iter().map(measure).collect::<Result<Vec<_>, _>>()?;
    rows.sort_by(Row::rank);
    Ok(Comparison {
        title: file.title.clone(),
        steps,
        points: sample.points.len(),
        reference_error: sample.reference_error(),
        rows,
    })
}
