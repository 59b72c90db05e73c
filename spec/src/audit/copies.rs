//! An audit that starts the model itself, as many times as it is asked to.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::crew::Crew;
use super::finding::Kind;
use super::{Audit, AuditError, Ending};
use crate::pool::{Fleet, InProcess, MOST_COPIES, Pool};
use crate::stop::Stop;
use crate::{Description, ModelError, Question, Report, Run, Subject};

impl Audit<'_> {
    /// Audits `jobs` copies of a subject at once, from 1 to 128. Each is built in a thread of its
    /// own by `make`, which gets its number, counted from 0. The report does not depend on `jobs`.
    ///
    /// ```
    /// use saltus::{Audit, Model};
    ///
    /// let make = |_copy| {
    ///     Model::new([3.0], |x, _| vec![x[0] * x[0]]).adjoint(|x, y, _| vec![2.0 * x[0] * y[0]])
    /// };
    /// let report = Audit::new().run_copies(4, make)?;
    /// assert_eq!(report.verdicts, saltus::audit(&mut make(0))?.verdicts);
    /// # Ok::<(), saltus::AuditError>(())
    /// ```
    pub fn run_copies<S: Subject>(
        self,
        jobs: usize,
        make: impl Fn(usize) -> S + Sync,
    ) -> Result<Report, AuditError> {
        let fleet = InProcess(Box::new(|copy| Ok(Box::new(make(copy)))));
        self.run_fleet(&fleet, jobs, "model")?.into_result()
    }

    /// `name` is for the report, should the time run out before any copy has described itself.
    pub(crate) fn run_fleet(
        mut self,
        fleet: &dyn Fleet,
        jobs: usize,
        name: &str,
    ) -> Result<Ending, AuditError> {
        if !(1..=MOST_COPIES).contains(&jobs) {
            return Err(AuditError::Invalid(format!("`jobs` is {jobs}, not 1 to {MOST_COPIES}")));
        }
        let stop = self.stop();
        let mut on_verdict = self.on_verdict.take();
        let mut announce = |question: Question, report: &Report| {
            on_verdict.iter_mut().for_each(|tell| tell(question, report));
        };
        // What a model that keeps state returns depends on how the calls were shared out. Only one
        // new copy can give the report that one job gives.
        if jobs > 1 && fleet.can_restart() {
            let keeps_state = Arc::<AtomicBool>::default();
            let mut screen = |question: Question, report: &Report| {
                let kinds = [Kind::ForwardNotRepeatable, Kind::DerivativeNotRepeatable];
                if kinds.iter().any(|kind| report.finding(kind.id()).is_some()) {
                    keeps_state.store(true, Ordering::Relaxed);
                } else {
                    announce(question, report);
                }
            };
            let ending = self.start(fleet, jobs, name, &stop.clone().or(&keeps_state), &mut screen);
            if !keeps_state.load(Ordering::Relaxed) {
                return ending;
            }
            return self.start(fleet, 1, name, &stop, &mut announce);
        }
        self.start(fleet, jobs, name, &stop, &mut announce)
    }

    fn start(
        &mut self,
        fleet: &dyn Fleet,
        jobs: usize,
        name: &str,
        stop: &Stop,
        announce: &mut dyn FnMut(Question, &Report),
    ) -> Result<Ending, AuditError> {
        let started = if jobs == 1 && !fleet.is_remote() {
            // Handing each call to a thread would cost a small model more than its runs.
            let copy = fleet.start(0, stop).map_err(|mishap| mishap.message);
            copy.map(|mut copy| self.run_one(copy.subject(), stop, announce))
        } else {
            Pool::with(fleet, jobs, stop, |pool, description| {
                self.conduct(Crew::Many(pool, Vec::new()), description, stop, announce)
            })
        };
        match started {
            Ok(ending) => ending,
            Err(_) if stop.is_due() => self.run_one(&mut Unstarted(name), stop, announce),
            Err(why) => Err(AuditError::Invalid(why)),
        }
    }
}

/// Stands in for a model that did not start in time, of which any question may be open.
struct Unstarted<'a>(&'a str);

impl Subject for Unstarted<'_> {
    fn describe(&self) -> Description {
        let (name, steps) = (self.0.into(), Some(1));
        Description {
            name,
            steps,
            has_tangent: true,
            has_adjoint: true,
            has_second_order_adjoint: true,
            ..Description::new([0.0])
        }
    }

    fn forward(&mut self, _: &[f64], _: Run) -> Result<Vec<f64>, ModelError> {
        Err(ModelError::Broken("the model has not started".into()))
    }
}
