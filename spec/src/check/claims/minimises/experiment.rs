//! Running the minimisations of one case.

use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;
use saltus_impl::minimise::{Limits, Method, Stop};

use super::batch::{Batch, Inputs, Trial};
use super::guesses::{Guess, Guesses, other_guesses};
use super::keys::Minimises;
use super::minimiser::Minimiser;
use super::objective::Objective;
use super::plots::{MOST_TRACED, MOST_TRACED_INPUTS, Show};
use super::success::Success;
use crate::Variable;
use crate::check::claims::kind::Context;
use crate::check::draw::Point;
use crate::check::error::ClaimError;
use crate::check::subject::{Dataset, Instance, Measurable, SubjectCache, SubjectSpec};
use crate::check::vectors::spans;

/// Every pair of a thousand columns.
const MOST_PAIRS: usize = 1_000_000;
/// The points on the curve of a cost.
const LANDSCAPE_POINTS: usize = 401;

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

/// All that a run needs besides a subject and a first guess.
struct Experiment<'a> {
    objective: Objective,
    method: Method,
    limits: Limits,
    success: &'a Success,
    inputs: Inputs,
}

impl Plan<'_> {
    pub fn run(&self) -> Result<Batch, ClaimError> {
        self.batch().map_err(|message| match self.claim.cases.is_empty() {
            true => message.into(),
            false => format!("{}: {message}", self.name).into(),
        })
    }

    fn cache(&self) -> SubjectCache<'_> {
        SubjectCache::new(self.subject.clone(), self.context.origin)
    }

    fn batch(&self) -> Result<Batch, String> {
        let mut cache = self.cache();
        let mut instance = cache.at(&self.at)?;
        let mut experiment = self.experiment(&mut instance)?;
        let centre = experiment.inputs.truth.as_ref().unwrap_or(&instance.x);
        let guesses = self.claim.from.list(&instance, centre, self.context.seed)?;
        let labels = instance.subject.dataset().map(Dataset::labels);
        let pairs = matches!(self.claim.from, Guesses::ColumnPairs);
        if self.claim.show.iter().any(Show::needs_history) {
            if pairs || guesses.len() > MOST_TRACED || instance.x.len() > MOST_TRACED_INPUTS {
                return Err(format!(
                    "`show` can follow at most {MOST_TRACED} first guesses of \
                     {MOST_TRACED_INPUTS} inputs; make a claim of its own with fewer"
                ));
            }
            experiment.limits.keep_points = true;
        }

        let runs = match instance.subject.dataset() {
            Some(dataset) if pairs => self.each_pair(dataset)?,
            _ => self.each_guess(&experiment, &mut cache, &guesses)?,
        };
        let subject = cache.at(&self.at)?.subject;
        if runs.iter().all(|run| run.stop == Stop::NotFinite) {
            let first = guesses.first().filter(|_| !runs.is_empty());
            let first = first.ok_or("the file has too few columns, or none that convects")?;
            let cause = experiment.objective.refusal(subject, &first.x);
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
            labels,
            observed_profile: labels.and(experiment.objective.observations().map(<[f64]>::to_vec)),
            inputs: experiment.inputs,
            landscape,
        })
    }

    fn experiment(&self, instance: &mut Instance<'_>) -> Result<Experiment<'_>, String> {
        let (claim, len) = (self.claim, instance.x.len());
        let mut named = instance.description.inputs.clone();
        if named.is_empty() {
            named.push(Variable::new("x0", len));
        }
        let variables: Vec<_> =
            named.iter().map(|variable| variable.name.clone()).zip(spans(&named, len)).collect();
        let truth = claim.truth.as_ref().map(|truth| truth.to_vec());
        let truth = truth.or_else(|| claim.twin.as_ref().map(|_| instance.x.clone()));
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
            objective: Objective::new(
                instance,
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
        cache: &mut SubjectCache<'a>,
        guesses: &[Guess],
    ) -> Result<Vec<Trial>, String> {
        let copies = match self.subject.is_external() {
            true => self.claim.copies.map_or(1, |copies| copies.0),
            false => rayon::current_num_threads(),
        };
        let mut others: Vec<_> = (1..copies.min(guesses.len())).map(|_| self.cache()).collect();
        let next = AtomicUsize::new(0);
        let work = |cache: &mut SubjectCache<'a>| {
            let mut done = Vec::new();
            loop {
                let index = next.fetch_add(1, Ordering::Relaxed);
                let Some(guess) = guesses.get(index) else { return done };
                let trial =
                    cache.at(&self.at).and_then(|instance| experiment.run(instance.subject, guess));
                if trial.is_err() {
                    next.fetch_max(guesses.len(), Ordering::Relaxed);
                }
                done.push((index, trial));
            }
        };
        let caches: Vec<_> = [cache].into_iter().chain(&mut others).collect();
        let mut done: Vec<_> = caches.into_par_iter().flat_map_iter(work).collect();
        done.sort_by_key(|(index, _)| *index);
        done.into_iter().map(|(_, trial)| trial).collect()
    }

    /// Each active profile in turn is the truth, and every other a first guess.
    fn each_pair(&self, dataset: &dyn Dataset) -> Result<Vec<Trial>, String> {
        let truths = dataset.active();
        if truths.len() * dataset.profiles().len() > MOST_PAIRS {
            return Err(format!("the file has more than {MOST_PAIRS} pairs; use `other-columns`"));
        }
        let from_the_others = |mut truth: Box<dyn Measurable>| -> Result<Vec<_>, String> {
            let own = truth.dataset().expect("a dataset's subjects share it");
            let (description, guesses, number) = (truth.describe(), other_guesses(own), own.own());
            let experiment =
                self.experiment(&mut Instance::new(&mut *truth, &description, &mut None))?;
            let run = |Guess { label, x }| {
                experiment.run(&mut *truth, &Guess { label: format!("{label} to {number}"), x })
            };
            guesses.into_iter().map(run).collect()
        };
        let each: Vec<_> = truths.into_par_iter().map(from_the_others).collect();
        Ok(each.into_iter().collect::<Result<Vec<_>, _>>()?.into_iter().flatten().collect())
    }
}

impl Experiment<'_> {
    fn run(&self, subject: &mut dyn Measurable, guess: &Guess) -> Result<Trial, String> {
        let run = self.objective.minimise(subject, self.method, self.limits, &guess.x);
        let run = run.map_err(|error| format!("from {}: {error}", guess.label))?;
        let errors = self.inputs.errors(&run.x);
        let succeeded = self.success.is_met(run.cost, &errors);
        let failed = subject.dataset().filter(|_| !succeeded).zip(self.inputs.truth.as_ref());
        Ok(Trial {
            label: guess.label.clone(),
            scalar: (run.x.len() == 1).then(|| (guess.x[0], run.x[0])),
            branches: failed.map(|(data, truth)| [data.branch(&run.x), data.branch(truth)]),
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
        subject: &mut dyn Measurable,
        runs: &[Trial],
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
            let cost = self.objective.evaluate(subject, &[x], &mut [0.0]);
            cost.map(|cost| (x, cost)).map_err(|error| error.to_string())
        };
        (0..LANDSCAPE_POINTS).map(at).collect()
    }
}
