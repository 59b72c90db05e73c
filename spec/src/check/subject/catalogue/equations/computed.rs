//! The reference solution of a user's equations. It is computed, so it has an error.
//!
//! Each result can be asked for *displaced*: moved by its estimated error. The error of anything
//! that is derived from it is then the change that this makes.

use std::collections::HashMap;
use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

use saltus_impl::equations::System;
use saltus_impl::reference::{Doubt, Estimate, Reference, Request, Solution};
use saltus_impl::{Error, Integral, Model, Target};

use crate::check::error::{UNTRUSTED, text};
use crate::check::limits;
use crate::check::subject::catalogue::choices::{Cost, Output};
use crate::check::subject::catalogue::entry::Query;
use crate::check::subject::catalogue::setting::Setting;
use crate::digits::significant;

/// The numbers that are kept of earlier solutions. Each subject of a claim asks for the same ones.
const KEPT: usize = 1 << 21;

pub(crate) struct Computed {
    pub(super) system: Arc<System>,
    variables: Vec<String>,
    reference: Reference,
    known: Mutex<Known>,
}

#[derive(Default)]
struct Known {
    solutions: HashMap<String, Result<Arc<Solution>, String>>,
    numbers: usize,
}

impl fmt::Debug for Computed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Computed").field(&self.variables).finish()
    }
}

impl Computed {
    pub(super) fn new(system: System, variables: Vec<String>) -> Self {
        let system = Arc::new(system);
        let reference = Reference::new(system.clone(), variables.len());
        Self { system, variables, reference, known: Mutex::default() }
    }

    /// The variables at `times`, one state after the other.
    pub(in crate::check::subject::catalogue) fn states(
        &self,
        setting: &Setting,
        query: Query<'_>,
        times: &[f64],
        displaced: bool,
    ) -> Result<Vec<f64>, String> {
        let mut sorted = times.to_vec();
        sorted.sort_by(f64::total_cmp);
        // Some of the time levels may well fall on a jump, and either side will do for those.
        let levels =
            matches!(setting.output, Output::Levels | Output::Cost(Cost { times: None, .. }));
        let request = self.request(query, sorted, !levels);
        let solution = self.solve(&request, "", || Ok(self.reference.clone()))?;
        let n = self.variables.len();
        let state = |t: &f64| {
            let row = request.times.partition_point(|earlier| earlier < t);
            row * n..(row + 1) * n
        };
        Ok(times.iter().flat_map(state).map(|at| read(&solution, query, at, displaced)).collect())
    }

    /// The integral of the squared misfit to the `truth` of `cost`, or else to `observed`.
    pub(in crate::check::subject::catalogue) fn integral(
        &self,
        setting: &Setting,
        query: Query<'_>,
        cost: &Cost,
        [observed, weights]: [Vec<f64>; 2],
        displaced: bool,
    ) -> Result<f64, String> {
        let mut request = self.request(query, vec![setting.window], false);
        request.x0.push(0.0);
        let solution = self.solve(&request, &format!("{cost:?}"), || {
            let target = match &cost.truth {
                Some(truth) => self.path(setting, truth)?,
                None => Arc::new(observed),
            };
            let integral = Integral::new(target).weights(weights).map_err(text)?;
            self.reference.integrating(&integral).map_err(text)
        })?;
        Ok(read(&solution, query, self.variables.len(), displaced))
    }

    pub(super) fn path(&self, setting: &Setting, truth: &[f64]) -> Result<Arc<dyn Target>, String> {
        let path = self.reference.path(self.system.start(truth), setting.window);
        path.map_err(|doubt| self.explain(doubt))
    }

    fn request(&self, query: Query<'_>, times: Vec<f64>, continuous: bool) -> Request {
        let inputs = query.dx.map_or(0, <[f64]>::len);
        Request { x0: self.system.start(query.x), times, inputs, continuous }
    }

    /// `variant` tells one `reference` from another.
    fn solve(
        &self,
        request: &Request,
        variant: &str,
        reference: impl FnOnce() -> Result<Reference, String>,
    ) -> Result<Arc<Solution>, String> {
        let numbers = request.times.len() * self.system.dim() * (1 + request.inputs);
        if numbers > limits::OUTPUTS {
            let most = limits::OUTPUTS;
            return Err(format!("the reference would keep {numbers} numbers; the limit is {most}"));
        }
        let key = format!("{request:?}{variant}");
        let known = || self.known.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(solution) = known().solutions.get(&key) {
            return solution.clone();
        }
        let solution =
            reference()?.solve(request).map(Arc::new).map_err(|doubt| self.explain(doubt));
        let mut known = known();
        if known.numbers > KEPT {
            *known = Known::default();
        }
        known.numbers += numbers + key.len();
        known.solutions.entry(key).or_insert(solution).clone()
    }

    fn guard(&self, guard: usize) -> String {
        let switch = self.system.switch(guard).map(|name| format!("the threshold of `{name}`"));
        switch.unwrap_or_else(|| "the argument of an `abs`, `min` or `max`".into())
    }

    /// The message of an error of a stepped run, with names in place of the guards' numbers.
    pub(in crate::check::subject::catalogue) fn named(&self, error: &Error) -> String {
        let (numbered, named) = match *error {
            Error::Grazing { guard, .. } | Error::Sliding { guard, .. } => {
                (format!("guard {guard}"), self.guard(guard))
            }
            Error::DoubleSliding { guards: [one, other], .. } => (
                format!("guards {one} and {other}"),
                format!("{} and {}", self.guard(one), self.guard(other)),
            ),
            _ => return error.to_string(),
        };
        error.to_string().replacen(&numbered, &named, 1)
    }

    fn explain(&self, doubt: Doubt) -> String {
        let at = |time: f64| format!("t = {}", significant(time, 6));
        let reason = match doubt {
            Doubt::Stopped(Error::Grazing { time, guard, .. }) => {
                format!("at {} it grazes {}, and so has no derivative", at(time), self.guard(guard))
            }
            Doubt::Stopped(Error::EndlessEvents { time, .. }) => {
                format!(
                    "at {} events follow each other without end; end the window before",
                    at(time)
                )
            }
            Doubt::Stopped(Error::DoubleSliding { time, guards: [one, other], .. }) => format!(
                "at {} it slides on {} and on {}, where its motion is not unique",
                at(time),
                self.guard(one),
                self.guard(other)
            ),
            Doubt::Stopped(Error::BlowUp { time } | Error::Singular { time }) => format!(
                "at {} it grows without bound, a formula or its slope stops having a value, or \
                 switches turn each other without end",
                at(time)
            ),
            Doubt::Stopped(other) => return other.to_string(),
            Doubt::Sensitive(time) => format!(
                "by {} its errors have grown beyond a millionth, as they do under chaos, near a \
                 graze or a singularity, or if a switch falls on an output time; shorten the window",
                at(time)
            ),
            Doubt::TooMuchWork(time) => {
                format!("its limit on steps is reached at {}; shorten the window", at(time))
            }
            Doubt::JumpsAt(time) => format!(
                "a reset falls on the output time {}, so rounding decides the result; move that time",
                at(time)
            ),
            Doubt::NoRate(index, time) => {
                let name = self.variables.get(index).map_or("the cost", String::as_str);
                format!("at {} the rate of `{name}` has no finite value", at(time))
            }
            Doubt::NoGuard(guard, time) => {
                format!("at {} {} has no value", at(time), self.guard(guard))
            }
        };
        format!("{UNTRUSTED}: {reason}")
    }
}

/// The number `index` of a solution, or its change for the query's `dx`.
fn read(solution: &Solution, query: Query<'_>, index: usize, displaced: bool) -> f64 {
    let share = f64::from(displaced);
    let Some(dx) = query.dx else {
        let Estimate { value, error } = solution[0][index];
        return value + share * error;
    };
    let columns = || solution[1..].iter().map(|column| column[index]).zip(dx);
    let bound: f64 = columns().map(|(slope, dx)| (slope.error * dx).abs()).sum();
    columns().map(|(slope, dx)| slope.value * dx).sum::<f64>() + share * bound
}
