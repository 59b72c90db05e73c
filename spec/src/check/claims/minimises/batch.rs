//! What the minimisations of one case found.

use std::ops::Range;

use saltus_impl::minimise::{Iterate, Stop};

use crate::check::draw::{Point, inputs};
use crate::check::results::Input;
use crate::check::subject::Labels;

/// The runs of one case, in the order of their first guesses.
pub(super) struct Batch {
    pub name: String,
    pub at: Point,
    pub runs: Vec<Trial>,
    pub inputs: Inputs,
    /// For a twin on a dataset, the outputs at the truth.
    pub observed_profile: Option<Vec<f64>>,
    /// The dataset's words, if there is one.
    pub labels: Option<Labels>,
    /// The cost along the one input, if a plot needs it.
    pub landscape: Vec<(f64, f64)>,
}

/// A subject's inputs, by variable, and their true values if there is one truth.
#[derive(Clone)]
pub(super) struct Inputs {
    pub variables: Vec<(String, Range<usize>)>,
    pub truth: Option<Vec<f64>>,
}

/// One run.
pub(super) struct Trial {
    /// Its first guess, in words.
    pub label: String,
    /// The first guess and the end, if the subject has one input.
    pub scalar: Option<(f64, f64)>,
    pub cost: f64,
    pub stop: Stop,
    pub evaluations: usize,
    /// The rms error of each variable; none without a truth.
    pub errors: Vec<f64>,
    pub succeeded: bool,
    /// For a failure on a dataset, the branch at the end and that of the truth.
    pub branches: Option<[String; 2]>,
    /// Empty unless a plot or a table needs it.
    pub history: Vec<Iterate>,
}

impl Inputs {
    pub fn errors(&self, x: &[f64]) -> Vec<f64> {
        let Some(truth) = &self.truth else { return Vec::new() };
        let rms = |span: &Range<usize>| {
            let sum: f64 = span.clone().map(|index| (x[index] - truth[index]).powi(2)).sum();
            (sum / span.len() as f64).sqrt()
        };
        self.variables.iter().map(|(_, span)| rms(span)).collect()
    }
}

impl Batch {
    /// The first guess of the first run that failed, if it is one number.
    pub fn first_failure(&self) -> Option<Vec<Input>> {
        let (start, _) = self.runs.iter().find(|run| !run.succeeded)?.scalar?;
        let guess = Input { name: self.inputs.variables[0].0.clone(), value: start.into() };
        Some(inputs(&self.at).into_iter().chain([guess]).collect())
    }
}
