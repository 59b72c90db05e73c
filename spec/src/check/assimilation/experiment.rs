//! Running the minimisations of one case.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;
use saltus_impl::minimise::{Iterate, Limits, Method, Stop};
use schemars::JsonSchema;
use serde::Deserialize;

use super::Minimises;
use super::cost::Cost;
use super::guesses::{Guess, Guesses};
use super::minimiser::Minimiser;
use super::plots::{MOST_TRACED, MOST_TRACED_INPUTS, Show};
use crate::check::Input;
use crate::check::bench::{Bench, Case, spans};
use crate::check::catalogue::ConvectingColumn;
use crate::check::catalogue::{Bound, SubjectSpec};
use crate::check::claims::{Context, Trouble};
use crate::check::draw::Point;
use crate::check::values::{Many, Positive};
use crate::{Run, Subject, Variable};

/// Every pair of a thousand columns.
const MOST_PAIRS: usize = 1_000_000;
/// The points on the curve of a cost.
const LANDSCAPE_POINTS: usize = 401;

/// When a run has succeeded. If both tests are given, both must be met.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(super) struct Success {
    /// The largest rms distance from the truth: one number, or one for each named input.
    within: Option<Many<Positive>>,
    /// The largest distance of the cost from `minimum`.
    cost_within: Option<Positive>,
    /// The least cost; 0 by default.
    minimum: Option<f64>,
}

impl Success {
    pub fn validate(&self, has_truth: bool) -> Result<(), String> {
        if self.cost_within.is_none() && (self.within.is_none() || self.minimum.is_some()) {
            Err("`success` needs `within` or `cost-within`, and a `minimum` needs the latter"
                .into())
        } else if self.within.is_some() && !has_truth {
            Err("`within` is a distance from the truth; add `truth` or `twin`".into())
        } else {
            Ok(())
        }
    }

    fn is_met(&self, cost: f64, errors: &[f64]) -> bool {
        let near = |within: &Many<Positive>| {
            errors.iter().zip(within.iter().cycle()).all(|(error, within)| *error <= within.0)
        };
        let excess = (cost - self.minimum.unwrap_or(0.0)).abs();
        cost.is_finite()
            && self.within.as_ref().is_none_or(near)
            && self.cost_within.is_none_or(|within| excess <= within.0)
    }
}

/// One case, with the claim's settings filled in.
pub(super) struct Plan<'a> {
    pub name: String,
    pub claim: &'a Minimises,
    pub context: &'a Context<'a>,
    pub subject: SubjectSpec,
    pub at: Point,
    pub minimiser: Minimiser,
    pub success: &'a Success,
}

/// The runs of one case, in the order of their first guesses.
pub(super) struct Batch {
    pub name: String,
    pub at: Point,
    pub runs: Vec<Outcome>,
    pub inputs: Inputs,
    /// For convection, the outputs at the truth.
    pub observed_profile: Option<Vec<f64>>,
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
pub(super) struct Outcome {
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
    /// For a failure on convection, the branch at the end and that of the truth.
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
        Some(crate::check::draw::inputs(&self.at).into_iter().chain([guess]).collect())
    }
}

/// All that a run needs besides a subject and a first guess.
struct Experiment<'a> {
    cost: Cost,
    method: Method,
    limits: Limits,
    success: &'a Success,
    inputs: Inputs,
}

impl Plan<'_> {
    pub fn run(&self) -> Result<Batch, Trouble> {
        self.batch().map_err(|message| match self.claim.cases.is_empty() {
            true => message.into(),
            false => format!("{}: {message}", self.name).into(),
        })
    }

    fn bench(&self) -> Bench<'_> {
        Bench::new(self.subject.clone(), self.context.origin)
    }

    fn batch(&self) -> Result<Batch, String> {
        let mut bench = self.bench();
        let mut case = bench.at(&self.at)?;
        let mut experiment = self.experiment(&mut case)?;
        let centre = experiment.inputs.truth.as_ref().unwrap_or(&case.x);
        let guesses = self.claim.from.list(&case, centre, self.context.seed)?;
        let column = case.subject.convection().cloned();
        let pairs = matches!(self.claim.from, Guesses::ColumnPairs);
        if self.claim.show.iter().any(Show::needs_history) {
            if pairs || guesses.len() > MOST_TRACED || case.x.len() > MOST_TRACED_INPUTS {
                return Err(format!(
                    "`show` can follow at most {MOST_TRACED} first guesses of \
                     {MOST_TRACED_INPUTS} inputs; make a claim of its own with fewer"
                ));
            }
            experiment.limits.keep_points = true;
        }

        let runs = match &column {
            Some(column) if pairs => self.each_pair(column)?,
            _ => self.each_guess(&experiment, &mut bench, &guesses)?,
        };
        let subject = bench.at(&self.at)?.subject;
        if runs.iter().all(|run| run.stop == Stop::NotFinite) {
            let first = guesses.first().filter(|_| !runs.is_empty());
            let first = first.ok_or("the file has too few columns, or none that convects")?;
            let cause = experiment.cost.refusal(subject, &first.x);
            return Err(format!("no first guess can be evaluated; at {}: {cause}", first.label));
        }
        let landscape = match self.claim.show.iter().any(Show::needs_landscape) {
            true => experiment.landscape(subject, &runs)?,
            false => Vec::new(),
        };
        Ok(Batch {
            name: self.name.clone(),
            at: self.at.clone(),
            runs,
            observed_profile: column.and(experiment.cost.observations().map(<[f64]>::to_vec)),
            inputs: experiment.inputs,
            landscape,
        })
    }

    fn experiment(&self, case: &mut Case<'_>) -> Result<Experiment<'_>, String> {
        let (claim, len) = (self.claim, case.x.len());
        let mut named = case.description.inputs.clone();
        if named.is_empty() {
            named.push(Variable::new("x0", len));
        }
        let variables: Vec<_> =
            named.iter().map(|variable| variable.name.clone()).zip(spans(&named, len)).collect();
        let truth = claim.truth.as_ref().map(|truth| truth.to_vec());
        let truth = truth.or_else(|| claim.twin.as_ref().map(|_| case.x.clone()));
        if let Some(given) = truth.as_ref().map(Vec::len).filter(|&given| given != len) {
            return Err(format!("`truth` has {given} number(s); write {len}, one for each input"));
        }
        let bounds = self.success.within.as_ref().map_or(1, |within| within.len());
        if bounds != 1 && bounds != variables.len() {
            let count = variables.len();
            return Err(format!(
                "`within` has {bounds} numbers; write 1, or {count} for the variables"
            ));
        }
        let mut limits = Limits::default();
        limits.iterations = claim.iterations.map_or(limits.iterations, |count| count.0);
        limits.evaluations = claim.evaluations.map_or(limits.evaluations, |count| count.0);
        Ok(Experiment {
            cost: Cost::new(
                case,
                claim.twin.as_ref().zip(truth.as_deref()),
                claim.scales.as_deref(),
            )?,
            method: self.minimiser.method(len)?,
            limits,
            success: self.success,
            inputs: Inputs { variables, truth },
        })
    }

    /// Each worker has a subject of its own and takes the next guess that is free. A run depends
    /// on its guess alone, so the results do not depend on who made them.
    fn each_guess<'a>(
        &'a self,
        experiment: &Experiment<'_>,
        bench: &mut Bench<'a>,
        guesses: &[Guess],
    ) -> Result<Vec<Outcome>, String> {
        let copies = match self.subject.is_external() {
            true => self.claim.copies.map_or(1, |copies| copies.0),
            false => rayon::current_num_threads(),
        };
        let mut others: Vec<_> = (1..copies.min(guesses.len())).map(|_| self.bench()).collect();
        let next = AtomicUsize::new(0);
        let work = |bench: &mut Bench<'a>| {
            let mut done = Vec::new();
            loop {
                let index = next.fetch_add(1, Ordering::Relaxed);
                let Some(guess) = guesses.get(index) else { return done };
                let outcome =
                    bench.at(&self.at).and_then(|case| experiment.run(case.subject, guess));
                if outcome.is_err() {
                    next.fetch_max(guesses.len(), Ordering::Relaxed);
                }
                done.push((index, outcome));
            }
        };
        let benches: Vec<_> = [bench].into_iter().chain(&mut others).collect();
        let mut done: Vec<_> = benches.into_par_iter().flat_map_iter(work).collect();
        done.sort_by_key(|(index, _)| *index);
        done.into_iter().map(|(_, outcome)| outcome).collect()
    }

    fn each_pair(&self, column: &ConvectingColumn) -> Result<Vec<Outcome>, String> {
        let truths = column.each_convecting();
        if truths.len() * column.columns_in_file() > MOST_PAIRS {
            return Err(format!("the file has more than {MOST_PAIRS} pairs; use `other-columns`"));
        }
        let from_the_others = |mut truth: ConvectingColumn| -> Result<Vec<_>, String> {
            let (description, guesses, number) =
                (truth.describe(), truth.other_guesses(), truth.number());
            let experiment = self.experiment(&mut Case {
                base: &mut None,
                subject: &mut truth,
                description: &description,
                x: description.x0.clone(),
                run: Run::new(1),
                perturbation: None,
            })?;
            let run = |Guess { label, x }| {
                experiment.run(&mut truth, &Guess { label: format!("{label} to {number}"), x })
            };
            guesses.into_iter().map(run).collect()
        };
        let each: Vec<_> = truths.into_par_iter().map(from_the_others).collect();
        Ok(each.into_iter().collect::<Result<Vec<_>, _>>()?.into_iter().flatten().collect())
    }
}

impl Experiment<'_> {
    fn run(&self, subject: &mut dyn Bound, guess: &Guess) -> Result<Outcome, String> {
        let run = self.cost.minimise(subject, self.method, self.limits, &guess.x);
        let run = run.map_err(|error| format!("from {}: {error}", guess.label))?;
        let errors = self.inputs.errors(&run.x);
        let succeeded = self.success.is_met(run.cost, &errors);
        let column = subject.convection().filter(|_| !succeeded).zip(self.inputs.truth.as_ref());
        Ok(Outcome {
            label: guess.label.clone(),
            scalar: (run.x.len() == 1).then(|| (guess.x[0], run.x[0])),
            branches: column.map(|(column, truth)| [column.branch(&run.x), column.branch(truth)]),
            cost: run.cost,
            stop: run.stop,
            evaluations: run.evaluations,
            errors,
            succeeded,
            history: if self.limits.keep_points { run.history } else { Vec::new() },
        })
    }

    /// The cost over the range that the runs visit, and a margin.
    fn landscape(
        &self,
        subject: &mut dyn Bound,
        runs: &[Outcome],
    ) -> Result<Vec<(f64, f64)>, String> {
        if runs[0].scalar.is_none() {
            return Err("`paths` needs a subject with one input; show `history` instead".into());
        }
        let visited = runs.iter().flat_map(|run| &run.history).map(|iterate| iterate.x[0]);
        let visited = visited.chain(self.inputs.truth.iter().map(|truth| truth[0]));
        let (low, high) =
            visited.fold((f64::MAX, f64::MIN), |(low, high), x| (x.min(low), x.max(high)));
        let at = |index: usize| {
            let x = low + (high - low) * (1.2 * index as f64 / (LANDSCAPE_POINTS - 1) as f64 - 0.1);
            let cost = self.cost.evaluate(subject, &[x], &mut [0.0]);
            cost.map(|cost| (x, cost)).map_err(|error| error.to_string())
        };
        (0..LANDSCAPE_POINTS).map(at).collect()
    }
}
