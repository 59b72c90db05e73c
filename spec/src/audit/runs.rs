//! Runs: the only stage that calls the model. It counts the calls, keeps to the budget, and checks
//! the size of each result.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Instant;

use super::crew::Crew;
use super::pace::Pace;
use super::resolution::{self, Resolutions};
use super::second_order::{Gradient, Seeds};
use super::{AuditError, Progress};
use crate::report::{Cost, PerQuestion};
use crate::stop::Stop;
use crate::{Description, ModelError, Precision, Question, Run};

/// Why a question ended before its verdict.
pub(super) enum Halt {
    /// The next call would have taken this many steps, and passed the budget.
    Budget {
        steps: u64,
    },
    /// The time limit has passed, or the audit was interrupted.
    Stopped,
    Error(AuditError),
}

pub(super) type Attempt<T> = Result<T, Halt>;

/// The result of optional work, such as a plot, which a spent budget only cuts short.
pub(super) fn if_affordable<T>(attempt: Attempt<T>) -> Attempt<Option<T>> {
    match attempt {
        Ok(value) => Ok(Some(value)),
        Err(Halt::Budget { .. }) => Ok(None),
        Err(error) => Err(error),
    }
}

#[derive(PartialEq)]
pub(super) enum Function {
    Forward,
    Tangent(Vec<f64>),
    Adjoint(Vec<f64>),
    SecondOrderAdjoint(Seeds),
    Exact,
    ExactError,
}

#[derive(PartialEq)]
pub(super) struct Call {
    pub function: Function,
    pub x: Vec<f64>,
    pub run: Run,
}

impl Call {
    pub fn forward(x: Vec<f64>, run: Run) -> Self {
        Self { function: Function::Forward, x, run }
    }
}

/// A result, which may be non-finite, or the model's reason for refusing the call.
pub(super) type Reply = Result<Vec<f64>, String>;

/// The result, unless the call was outside the model's domain.
pub(super) fn finite(reply: Reply) -> Option<Vec<f64>> {
    reply.ok().filter(|values| all_finite(values))
}

fn is_within(bounds: &Option<[Vec<f64>; 2]>, x: &[f64]) -> bool {
    bounds.iter().all(|[lower, upper]| (0..x.len()).all(|i| (lower[i]..=upper[i]).contains(&x[i])))
}

pub(super) fn all_finite(values: &[f64]) -> bool {
    // No early exit, so that the loop vectorises.
    values.iter().fold(true, |finite, value| finite & value.is_finite())
}

pub(super) struct Runs<'a> {
    pub crew: Crew<'a>,
    pub stop: Stop,
    pub pace: Pace,
    watch: Option<&'a mut dyn FnMut(Progress)>,
    is_refined: bool,
    output_len: Option<usize>,
    pub budget: u64,
    /// The question that pays for the next calls.
    pub question: Question,
    pub cost: PerQuestion<Cost>,
    /// The finest resolution at which a call gave a result.
    pub finest: Run,
    /// The latest refusal, with the call that met it.
    pub refusal: Option<String>,
    /// Each input's lower and upper bound. A call outside them counts as refused, and is not made.
    pub bounds: Option<[Vec<f64>; 2]>,
    pub resolutions: Resolutions,
    /// In a second-order audit, the map that calls are asked of.
    pub gradient: Option<Gradient>,
}

impl<'a> Runs<'a> {
    pub fn new(
        crew: Crew<'a>,
        stop: Stop,
        watch: Option<&'a mut dyn FnMut(Progress)>,
        description: &Description,
        budget: u64,
    ) -> Self {
        let (question, cost) = (Question::Code, PerQuestion::default());
        let resolutions = Resolutions::new(description, crew.precision().epsilon());
        Self {
            pace: Pace::new(crew.size()),
            crew,
            stop,
            watch,
            is_refined: description.steps.is_some() || resolutions.is_adaptive(),
            output_len: None,
            budget,
            question,
            cost,
            finest: resolutions.run(1),
            refusal: None,
            bounds: crate::description::bounds(description),
            resolutions,
            gradient: None,
        }
    }

    pub fn precision(&self) -> Precision {
        self.crew.precision()
    }

    pub fn steps_spent(&self) -> u64 {
        Question::ALL.iter().map(|&question| self.cost[question].steps).sum()
    }

    /// Makes `calls`, none of which depends on another, and hands each reply to `reduce` in order,
    /// with its index. Calls are built and replies reduced one by one, so that a batch of large
    /// states is never held at once.
    pub fn batch<T>(
        &mut self,
        calls: impl IntoIterator<Item = Call>,
        mut reduce: impl FnMut(usize, Reply) -> T,
    ) -> Attempt<Vec<T>> {
        let (mut calls, mut pending) = (calls.into_iter().fuse(), VecDeque::new());
        let (mut results, mut halt) = (Vec::new(), None);
        loop {
            while halt.is_none()
                && self.crew.has_room(pending.len())
                && let Some(call) = calls.next()
            {
                if !self.resolutions.allows(call.run) {
                    self.refusal = Some(format!(
                        "the model's precision cannot meet {}",
                        resolution::name(call.run)
                    ));
                }
                let is_allowed =
                    is_within(&self.bounds, &call.x) && self.resolutions.allows(call.run);
                match is_allowed.then(|| self.submit(call)).transpose() {
                    Ok(submitted) => pending.push_back(submitted),
                    // The calls before it are still answered, as they are with one copy.
                    Err(reason) => halt = Some(reason),
                }
            }
            let Some(submitted) = pending.pop_front() else {
                return halt.map_or(Ok(results), Err);
            };
            let reply = match submitted {
                Some((call, since)) => self.reply(&call, since)?,
                None => Err("the call is outside the model's bounds".into()),
            };
            results.push(reduce(results.len(), reply));
        }
    }

    /// Announces calls that a later batch will make, so that idle copies can begin on them.
    pub fn foresee(&mut self, calls: impl IntoIterator<Item = Call>) {
        let left = self.budget - self.steps_spent();
        let is_allowed =
            |call: &Call| is_within(&self.bounds, &call.x) && self.resolutions.allows(call.run);
        let of_model = |call| Gradient::translate(self.gradient.as_ref(), call);
        self.crew.foresee(calls.into_iter().filter(is_allowed).map(of_model), left);
    }

    /// Makes one call at `x0` and the usual steps, where a refusal is an error.
    pub fn insist(&mut self, call: Call) -> Attempt<Vec<f64>> {
        let (call, since) = self.submit(call)?;
        self.reply(&call, since)?.map_err(|why| self.failure(&call, ModelError::Refused(why)))
    }

    /// A warning for each derivative that a Rust subject implements but does not declare.
    pub fn undeclared(
        &mut self,
        description: &Description,
        [x0, y0]: [&[f64]; 2],
        run: Run,
    ) -> Vec<String> {
        let derivatives =
            [("adjoint", description.has_adjoint), ("tangent", description.has_tangent)];
        let mut answers = |name: &str| {
            let function = match name {
                "adjoint" => Function::Adjoint(vec![0.0; y0.len()]),
                _ => Function::Tangent(vec![0.0; x0.len()]),
            };
            self.crew.can_answer(Call { function, x: x0.to_vec(), run })
        };
        let undeclared =
            derivatives.into_iter().filter(|&(name, declared)| !declared && answers(name));
        undeclared
            .map(|(name, _)| {
                format!(
                    "`{name}` is implemented, but `has_{name}` is not set, so it is not audited"
                )
            })
            .collect()
    }

    fn submit(&mut self, call: Call) -> Attempt<(Arc<Call>, Instant)> {
        if self.stop.is_due() {
            return Err(Halt::Stopped);
        }
        if !matches!(call.function, Function::Exact | Function::ExactError) {
            self.charge(call.run.stop as u64)?;
        }
        let call = Arc::new(Gradient::translate(self.gradient.as_ref(), call));
        self.crew.submit(&call);
        Ok((call, Instant::now()))
    }

    fn reply(&mut self, call: &Call, since: Instant) -> Attempt<Reply> {
        match self.crew.answer(call) {
            Ok(values) => {
                self.pace.note(call.run.stop, since.elapsed());
                if call.run.steps > self.finest.steps
                    || call.run.tolerance().is_some_and(|t| Some(t) < self.finest.tolerance())
                {
                    self.finest = call.run;
                }
                let values = self.sized(call, values)?;
                Ok(Ok(Gradient::select(self.gradient.as_ref(), call, values)))
            }
            // The stop may have caused it, as when a scheduler signals every process at once.
            Err(_) if self.stop.is_due() => Err(Halt::Stopped),
            Err(ModelError::Refused(why)) => {
                let gist = why.lines().next().unwrap_or_default();
                self.refusal = Some(format!("{} failed: {gist}", self.label(call)));
                Ok(Err(why))
            }
            Err(error) => Err(self.failure(call, error)),
        }
    }

    fn charge(&mut self, steps: u64) -> Attempt<()> {
        if self.steps_spent().saturating_add(steps) > self.budget {
            return Err(Halt::Budget { steps });
        }
        if let Some(watch) = &mut self.watch {
            let (question, time_left) = (self.question, self.pace.left(&self.cost));
            watch(Progress { question, cost: self.cost[question], time_left });
        }
        let cost = &mut self.cost[self.question];
        cost.runs += 1;
        cost.steps += steps;
        Ok(())
    }

    fn sized(&mut self, call: &Call, got: Vec<f64>) -> Attempt<Vec<f64>> {
        let (inputs, outputs) = (call.x.len(), *self.output_len.get_or_insert(got.len()));
        let (count, label) = (got.len(), self.label(call));
        let problem = match call.function {
            Function::Adjoint(_) | Function::SecondOrderAdjoint(_) if count == inputs => {
                return Ok(got);
            }
            Function::Adjoint(_) | Function::SecondOrderAdjoint(_) => {
                format!("{label} returned {count} numbers, but x0 has {inputs}")
            }
            _ if outputs == 0 => format!("{label} returned no numbers"),
            _ if count == outputs => return Ok(got),
            _ => format!(
                "{label} returned {count} numbers, but the first forward run returned {outputs}; \
                 the outputs must mean the same for every input and number of steps"
            ),
        };
        Err(Halt::Error(AuditError::Invalid(problem)))
    }

    fn label(&self, call: &Call) -> String {
        let name = match call.function {
            Function::Forward => "`forward`",
            Function::Tangent(_) => "`tangent`",
            Function::Adjoint(_) => "`adjoint`",
            Function::SecondOrderAdjoint(_) => "`second_order_adjoint`",
            Function::Exact | Function::ExactError => return "`exact`".into(),
        };
        if self.is_refined {
            format!("{name} with {}", resolution::name(call.run))
        } else {
            name.into()
        }
    }

    fn failure(&self, call: &Call, error: ModelError) -> Halt {
        Halt::Error(AuditError::Model { call: self.label(call), error })
    }
}
