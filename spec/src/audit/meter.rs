//! Every call of the subject goes through here, to be counted, capped and checked for size.

use std::panic::{AssertUnwindSafe, catch_unwind};

use super::{AuditError, Progress};
use crate::report::{Cost, PerQuestion};
use crate::{ModelError, Precision, Question, Run, Subject};

/// Why a check ended before its verdict.
pub(super) enum Halt {
    /// The next call would have taken this many steps, and passed the budget.
    Budget {
        steps: u64,
    },
    Error(AuditError),
}

pub(super) type Attempt<T> = Result<T, Halt>;

/// The result of optional work, such as locating a fault, which a spent budget only cuts short.
pub(super) fn if_affordable<T>(attempt: Attempt<T>) -> Attempt<Option<T>> {
    match attempt {
        Ok(value) => Ok(Some(value)),
        Err(Halt::Budget { .. }) => Ok(None),
        Err(error) => Err(error),
    }
}

#[derive(Clone, Copy)]
pub(super) enum Call<'v> {
    Forward,
    Tangent(&'v [f64]),
    Adjoint(&'v [f64]),
    Exact,
}

impl Call<'_> {
    fn name(self) -> &'static str {
        match self {
            Self::Forward => "forward",
            Self::Tangent(_) => "tangent",
            Self::Adjoint(_) => "adjoint",
            Self::Exact => "exact",
        }
    }
}

pub(super) struct Meter<'a> {
    subject: &'a mut dyn Subject,
    watch: Option<&'a mut dyn FnMut(Progress)>,
    has_steps: bool,
    output_len: Option<usize>,
    pub budget: u64,
    /// The question that pays for the next calls.
    pub question: Question,
    pub cost: PerQuestion<Cost>,
}

impl<'a> Meter<'a> {
    pub fn new(
        subject: &'a mut dyn Subject,
        watch: Option<&'a mut dyn FnMut(Progress)>,
        has_steps: bool,
        budget: u64,
    ) -> Self {
        let (question, cost) = (Question::Code, PerQuestion::default());
        Self { subject, watch, has_steps, output_len: None, budget, question, cost }
    }

    pub fn precision(&self) -> Precision {
        self.subject.precision()
    }

    pub fn steps_spent(&self) -> u64 {
        Question::ALL.iter().map(|&question| self.cost[question].steps).sum()
    }

    /// Calls the subject at `x0`, where a refusal is an error. The result may be non-finite.
    pub fn insist(&mut self, call: Call, x: &[f64], run: Run) -> Attempt<Vec<f64>> {
        self.call(call, x, run)?.map_err(|why| self.failure(call, run, ModelError::Refused(why)))
    }

    /// Calls the subject away from `x0`. `None` means that `x` is outside the model's domain.
    pub fn probe(&mut self, call: Call, x: &[f64], run: Run) -> Attempt<Option<Vec<f64>>> {
        Ok(self.call(call, x, run)?.ok().filter(|values| all_finite(values)))
    }

    fn call(&mut self, call: Call, x: &[f64], run: Run) -> Attempt<Result<Vec<f64>, String>> {
        if !matches!(call, Call::Exact) {
            self.charge(run.stop as u64)?;
        }
        let subject = &mut *self.subject;
        let result = catch_unwind(AssertUnwindSafe(|| match call {
            Call::Forward => subject.forward(x, run),
            Call::Tangent(dx) => subject.tangent(x, dx, run),
            Call::Adjoint(ybar) => subject.adjoint(x, ybar, run),
            Call::Exact => subject.exact(x),
        }));
        match result {
            Ok(Ok(values)) => self.sized(call, x.len(), run, values).map(Ok),
            Ok(Err(ModelError::Refused(why))) => Ok(Err(why)),
            Ok(Err(error)) => Err(self.failure(call, run, error)),
            Err(panic) => {
                let text = panic.downcast_ref::<String>().map(String::as_str);
                let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message");
                Ok(Err(format!("it panicked: {text}")))
            }
        }
    }

    fn charge(&mut self, steps: u64) -> Attempt<()> {
        if self.steps_spent().saturating_add(steps) > self.budget {
            return Err(Halt::Budget { steps });
        }
        let cost = &mut self.cost[self.question];
        if let Some(watch) = &mut self.watch {
            watch(Progress { question: self.question, cost: *cost });
        }
        cost.runs += 1;
        cost.steps += steps;
        Ok(())
    }

    fn sized(&mut self, call: Call, inputs: usize, run: Run, got: Vec<f64>) -> Attempt<Vec<f64>> {
        let outputs = *self.output_len.get_or_insert(got.len());
        let (count, label) = (got.len(), self.label(call, run));
        let problem = match call {
            Call::Adjoint(_) if count == inputs => return Ok(got),
            Call::Adjoint(_) => format!("{label} returned {count} numbers, but x0 has {inputs}"),
            _ if outputs == 0 => format!("{label} returned no numbers"),
            _ if count == outputs => return Ok(got),
            _ => format!(
                "{label} returned {count} numbers, but the first forward run returned {outputs}; \
                 the outputs must mean the same for every input and number of steps"
            ),
        };
        Err(Halt::Error(AuditError::Invalid(problem)))
    }

    fn label(&self, call: Call, run: Run) -> String {
        match call {
            _ if !self.has_steps => format!("`{}`", call.name()),
            Call::Exact => format!("`{}`", call.name()),
            _ => format!("`{}` with {} steps", call.name(), run.steps),
        }
    }

    fn failure(&self, call: Call, run: Run, error: ModelError) -> Halt {
        Halt::Error(AuditError::Model { call: self.label(call, run), error })
    }
}

pub(super) fn all_finite(values: &[f64]) -> bool {
    // No early exit, so that the loop vectorises.
    values.iter().fold(true, |finite, value| finite & value.is_finite())
}
