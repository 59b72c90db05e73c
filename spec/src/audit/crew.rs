//! Who makes the calls: the caller's own subject, or a pool of copies.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use super::runs::{Call, Function};
use crate::pool::{Answer, Pool, Work};
use crate::{ModelError, Precision, Subject};

pub(super) enum Crew<'a> {
    One(&'a mut dyn Subject),
    /// With the calls that have been begun before their turn, and their tickets.
    Many(Pool<'a>, Vec<(Arc<Call>, u64)>),
}

impl<'a> Crew<'a> {
    /// The same for a shorter time, which a mutable trait object cannot become by itself.
    pub fn shortened<'b>(self) -> Crew<'b>
    where
        'a: 'b,
    {
        match self {
            Self::One(subject) => Crew::One(subject),
            Self::Many(pool, early) => Crew::Many(pool, early),
        }
    }

    pub fn size(&self) -> usize {
        match self {
            Self::One(_) => 1,
            Self::Many(pool, _) => pool.copies(),
        }
    }

    /// Whether to hand in another call, with `pending` unanswered. A few for each copy keep them
    /// all busy behind a slow one, and bound the memory that a long batch takes.
    pub fn has_room(&self, pending: usize) -> bool {
        pending <= 4 * (self.size() - 1)
    }

    pub fn submit(&mut self, call: &Arc<Call>) {
        let Self::Many(pool, early) = self else { return };
        match early.iter().position(|(begun, _)| begun == call) {
            Some(place) => pool.redeem(early.remove(place).1),
            None => pool.submit(work(call.clone())),
        }
    }

    /// Has idle copies begin on `calls`, which are to be submitted soon, up to `steps` in all.
    pub fn foresee(&mut self, calls: impl Iterator<Item = Call>, steps: u64) {
        let Self::Many(pool, early) = self else { return };
        let room = (2 * (pool.copies() - 1)).saturating_sub(early.len());
        for call in calls.take(room).map(Arc::new) {
            let begun = early.iter().map(|(begun, _)| begun);
            if begun.chain([&call]).map(|call| call.run.stop as u64).sum::<u64>() <= steps {
                early.push((call.clone(), pool.foresee(work(call))));
            }
        }
    }

    /// The answer to `call`, which is the oldest that is pending.
    pub fn answer(&mut self, call: &Call) -> Answer {
        match self {
            Self::One(subject) => make(call, *subject),
            Self::Many(pool, _) => pool.answer().expect("the call was submitted"),
        }
    }

    /// Whether `call` gives a result. The subject need not offer it, so no error counts.
    pub fn can_answer(&mut self, call: Call) -> bool {
        match self {
            Self::One(subject) => make(&call, *subject).is_ok(),
            Self::Many(pool, _) => {
                let harmless = |error: ModelError| ModelError::Refused(error.to_string());
                pool.submit(Arc::new(move |subject| make(&call, subject).map_err(harmless)));
                matches!(pool.answer(), Some(Ok(_)))
            }
        }
    }

    pub fn precision(&self) -> Precision {
        match self {
            Self::One(subject) => subject.precision(),
            Self::Many(pool, _) => pool.precision(),
        }
    }

    pub fn warnings(&self) -> Vec<String> {
        match self {
            Self::One(_) => Vec::new(),
            Self::Many(pool, _) => pool.warnings(),
        }
    }
}

fn work(call: Arc<Call>) -> Work {
    Arc::new(move |subject| make(&call, subject))
}

/// A panic counts as a refusal, as an exception does in Python.
fn make(Call { function, x, run }: &Call, subject: &mut dyn Subject) -> Answer {
    let answer = catch_unwind(AssertUnwindSafe(|| match function {
        Function::Forward => subject.forward(x, *run),
        Function::Tangent(dx) => subject.tangent(x, dx, *run),
        Function::Adjoint(ybar) => subject.adjoint(x, ybar, *run),
        Function::SecondOrderAdjoint(seeds) => {
            subject.second_order_adjoint(x, &seeds.dx, &seeds.ybar, *run)
        }
        Function::Exact => subject.exact(x),
        Function::ExactError => subject.exact_error(x),
    }));
    answer.unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message");
        Err(ModelError::Refused(format!("it panicked: {text}")))
    })
}
