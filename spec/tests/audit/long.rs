//! Long audits: verdicts as they are decided, the time limit, and copies.

use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use rstest::rstest;
use saltus::{Audit, AuditError, Description, Model, ModelError, Question, Report, Run};
use saltus::{Subject, Verdict};

/// A snapped switch beside a decay. `drift` gives what a call adds to the result.
fn switched(mut drift: impl FnMut() -> f64 + 'static) -> impl Subject {
    let decay = |v: f64, steps: usize| v * (1.0 - 1.0 / steps as f64).powi(steps as i32);
    let forward = move |x: &[f64], steps: usize| {
        let step = |u: f64, _| u + if u > 0.38 { 0.5 } else { 1.0 } / steps as f64;
        vec![(0..steps).fold(x[0], step), decay(x[1], steps) + drift()]
    };
    let adjoint = move |_: &[f64], ybar: &[f64], steps| vec![ybar[0], decay(ybar[1], steps)];
    Model::new([0.2003, 1.0], forward).adjoint(adjoint).steps(50)
}

/// As JSON, in which a NaN equals itself.
fn json(report: &Report) -> serde_json::Value {
    serde_json::to_value(report).unwrap()
}

#[rstest]
#[case::finished(0.0, u64::MAX, "snapped-switch")]
#[case::budget_ends_within_a_batch(0.0, 9_000, "budget-spent")]
#[case::keeps_state(1e-6, u64::MAX, "forward-not-repeatable")]
fn the_report_is_the_same_for_any_number_of_copies(
    #[case] leak: f64,
    #[case] budget: u64,
    #[case] finding: &str,
    #[values(1, 2, 8)] jobs: usize,
) {
    let make = |_| {
        let mut sum = 0.0;
        switched(move || {
            sum += leak;
            sum
        })
    };
    let alone = Audit::new().budget(budget).run(&mut make(0)).unwrap();
    assert!(alone.finding(finding).is_some(), "{alone}");
    assert_eq!(json(&Audit::new().budget(budget).run_copies(jobs, make).unwrap()), json(&alone));
}

#[test]
fn copies_make_no_call_that_one_does_not_but_for_their_first() {
    let calls = |jobs| {
        let count = Arc::new(AtomicUsize::new(0));
        let make = |_| {
            let (forward, adjoint) = (count.clone(), count.clone());
            let tally = |count: &AtomicUsize, y: f64| {
                count.fetch_add(1, Ordering::Relaxed);
                vec![y]
            };
            let decay = |steps: usize| (1.0 - 1.0 / steps as f64).powi(steps as i32);
            Model::new([2.0], move |x, steps| tally(&forward, x[0] * x[0] * decay(steps)))
                .adjoint(move |x, y, steps| tally(&adjoint, 2.0 * x[0] * y[0] * decay(steps)))
                .steps(20)
        };
        Audit::new().run_copies(jobs, make).unwrap().assert_passes(Question::ALL);
        count.load(Ordering::Relaxed)
    };
    assert!((calls(1)..=calls(1) + 7).contains(&calls(8)));
}

#[test]
fn each_copy_is_made_once_with_its_number() {
    let numbers = Mutex::new(Vec::new());
    let make = |number| {
        numbers.lock().unwrap().push(number);
        switched(|| 0.0)
    };
    Audit::new().only(&[Question::Code]).run_copies(3, make).unwrap();
    assert!(matches!(Audit::new().run_copies(0, make), Err(AuditError::Invalid(_))));
    let mut numbers = numbers.into_inner().unwrap();
    numbers.sort_unstable();
    assert_eq!(numbers, [0, 1, 2]);
}

#[test]
fn each_verdict_is_told_once_and_before_any_run_for_the_next() {
    let (asking, mut told) = (Cell::new(Question::Code), Vec::new());
    let audit = Audit::new().progress(|at| asking.set(at.question));
    let audit = audit.on_verdict(|question, report| {
        assert_eq!(asking.get(), question);
        told.push((question, report.verdicts[question]));
    });
    let report = audit.run(&mut switched(|| 0.0)).unwrap();
    let order = [Question::Code, Question::Scheme, Question::Equation];
    assert_eq!(told, order.map(|question| (question, report.verdicts[question])));
}

/// Does something else in the first run that has more than the usual steps.
struct WhenRefined<S>(S, fn() -> Result<(), ModelError>);

impl<S: Subject> Subject for WhenRefined<S> {
    fn describe(&self) -> Description {
        self.0.describe()
    }

    fn forward(&mut self, x: &[f64], run: Run) -> Result<Vec<f64>, ModelError> {
        if run.steps > 50 {
            std::mem::replace(&mut self.1, || Ok(()))()?;
        }
        self.0.forward(x, run)
    }

    fn adjoint(&mut self, x: &[f64], ybar: &[f64], run: Run) -> Result<Vec<f64>, ModelError> {
        self.0.adjoint(x, ybar, run)
    }
}

#[rstest]
fn a_crash_is_an_error_that_comes_after_the_verdicts_so_far(#[values(1, 4)] jobs: usize) {
    let make = |_| WhenRefined(switched(|| 0.0), || Err(ModelError::Broken("no tape".into())));
    let mut last = None;
    let audit = Audit::new().on_verdict(|_, report| last = Some(report.clone()));
    let error = audit.run_copies(jobs, make).unwrap_err().to_string();
    assert_eq!(error, "`forward` with 100 steps failed: no tape");
    let last = last.unwrap();
    assert_eq!((last.verdicts.code, last.verdicts.scheme), (Verdict::Pass, Verdict::Inconclusive));
    assert!(last.finding("unfinished").is_some(), "{last}");
}

#[test]
fn what_is_open_at_the_time_limit_is_inconclusive() {
    const LIMIT: Duration = Duration::from_millis(300);
    let outlast = || {
        std::thread::sleep(LIMIT);
        Ok(())
    };
    let mut slow = WhenRefined(switched(|| 0.0), outlast);
    let report = Audit::new().time_limit(LIMIT).run(&mut slow).unwrap();
    assert_eq!([report.verdicts.scheme, report.verdicts.equation], [Verdict::Inconclusive; 2]);
    let finding = report.finding("time-spent").unwrap();
    assert!(finding.message.contains("`--time-limit"), "{report}");

    let endless = Audit::new().time_limit(Duration::MAX).run(&mut switched(|| 0.0)).unwrap();
    assert_eq!(endless.verdicts.equation, Verdict::Fail);
}
