//! Runs: the only stage that calls the model. It counts the calls, keeps to the budget, and checks
//! the size of each result.

use std::panic::{AssertUnwindSafe, catch_unwind};

use super::{AuditError, Progress};
use crate::report::{Cost, PerQuestion};
use crate::{Description, ModelError, Precision, Question, Run, Subject};

/// Why a question ended before its verdict.
pub(super) enum Halt {
    /// The next call would have taken this many steps, and passed the budget.
    Budget {
        steps: u64,
    },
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

pub(super) enum Function {
    Forward,
    Tangent(Vec<f64>),
    Adjoint(Vec<f64>),
    Exact,
}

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

pub(super) fn all_finite(values: &[f64]) -> bool {
    // No early exit, so that the loop vectorises.
    values.iter().fold(true, |finite, value| finite & value.is_finite())
}

pub(super) struct Runs<'a> {
    subject: &'a mut dyn Subject,
    watch: Option<&'a mut dyn FnMut(Progress)>,
    has_steps: bool,
    output_len: Option<usize>,
    pub budget: u64,
    /// The question that pays for the next calls.
    pub question: Question,
    pub cost: PerQuestion<Cost>,
    /// The most steps with which a call gave a result.
    pub finest: usize,
    /// The latest refusal, with the call that met it.
    pub refusal: Option<String>,
}

impl<'a> Runs<'a> {
    pub fn new(
        subject: &'a mut dyn Subject,
        watch: Option<&'a mut dyn FnMut(Progress)>,
        has_steps: bool,
        budget: u64,
    ) -> Self {
        let (question, cost) = (Question::Code, PerQuestion::default());
        Self {
            subject,
            watch,
            has_steps,
            output_len: None,
            budget,
            question,
            cost,
            finest: 0,
            refusal: None,
        }
    }

    pub fn precision(&self) -> Precision {
        self.subject.precision()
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
        let calls = calls.into_iter().enumerate();
        calls.map(|(index, call)| Ok(reduce(index, self.call(&call)?))).collect()
    }

    /// Makes one call at `x0` and the usual steps, where a refusal is an error.
    pub fn insist(&mut self, call: Call) -> Attempt<Vec<f64>> {
        self.call(&call)?.map_err(|why| self.failure(&call, ModelError::Refused(why)))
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
            let result = catch_unwind(AssertUnwindSafe(|| match name {
                "adjoint" => self.subject.adjoint(x0, &vec![0.0; y0.len()], run),
                _ => self.subject.tangent(x0, &vec![0.0; x0.len()], run),
            }));
            matches!(result, Ok(Ok(_)))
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

    fn call(&mut self, call: &Call) -> Attempt<Reply> {
        let (Call { function, x, run }, run_steps) = (call, call.run.stop as u64);
        if !matches!(function, Function::Exact) {
            self.charge(run_steps)?;
        }
        let subject = &mut *self.subject;
        let result = catch_unwind(AssertUnwindSafe(|| match function {
            Function::Forward => subject.forward(x, *run),
            Function::Tangent(dx) => subject.tangent(x, dx, *run),
            Function::Adjoint(ybar) => subject.adjoint(x, ybar, *run),
            Function::Exact => subject.exact(x),
        }));
        let why = match result {
            Ok(Ok(values)) => {
                self.finest = self.finest.max(run.steps);
                return self.sized(call, values).map(Ok);
            }
            Ok(Err(ModelError::Refused(why))) => why,
            Ok(Err(error)) => return Err(self.failure(call, error)),
            Err(panic) => {
                let text = panic.downcast_ref::<String>().map(String::as_str);
                let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message");
                format!("it panicked: {text}")
            }
        };
        self.refusal = Some(format!(
            "{} failed: {}",
            self.label(call),
            why.lines().next().unwrap_or_default()
        ));
        Ok(Err(why))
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

    fn sized(&mut self, call: &Call, got: Vec<f64>) -> Attempt<Vec<f64>> {
        let (inputs, outputs) = (call.x.len(), *self.output_len.get_or_insert(got.len()));
        let (count, label) = (got.len(), self.label(call));
        let problem = match call.function {
            Function::Adjoint(_) if count == inputs => return Ok(got),
            Function::Adjoint(_) => {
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
            Function::Exact => return "`exact`".into(),
        };
        if self.has_steps { format!("{name} with {} steps", call.run.steps) } else { name.into() }
    }

    fn failure(&self, call: &Call, error: ModelError) -> Halt {
        Halt::Error(AuditError::Model { call: self.label(call), error })
    }
}
