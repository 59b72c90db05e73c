//! What the audit promises about errors, cost and repeatability.

use std::cell::Cell;

use rstest::rstest;
use saltus::{Audit, AuditError, Description, Model, ModelError, Question, Run, Subject};

use crate::dual::{Dual, with_adjoint, with_tangent};
use crate::subjects::{audit, euler, initials, pendulum, snapped};

fn identity(x0: &[f64]) -> Model<'static> {
    with_tangent(x0, |x: &[Dual], _| x.to_vec())
}

#[rstest]
#[case::no_inputs(identity(&[]), "x0 is empty")]
#[case::nan_input(identity(&[1.0, f64::NAN]), "x0[1] is NaN")]
#[case::no_steps(identity(&[1.0]).steps(0), "steps is 0")]
#[case::negative_order(identity(&[1.0]).steps(1).order(-1), "order is -1")]
#[case::order_alone(identity(&[1.0]).order(1), "order is given without steps")]
#[case::zero_scale(identity(&[1.0]).scales([0.0]), "a scale is 0")]
#[case::spare_scale(identity(&[1.0]).scales([1.0, 2.0]), "2 scales for 1 inputs")]
#[case::spare_name(identity(&[1.0]).inputs(["a", "b"]), "input names cover 2 numbers")]
#[case::missing_name(identity(&[1.0, 2.0]).outputs(["a"]), "output names cover 1 numbers")]
#[case::no_outputs(Model::new([1.0], |_, _| vec![]).steps(1), "returned no numbers")]
#[case::trajectory(Model::new([1.0], |_, n| vec![0.0; n]).steps(3), "6 steps returned 6 numbers")]
#[case::long_adjoint(identity(&[1.0]).adjoint(|_, _, _| vec![0.0; 2]), "but x0 has 1")]
#[case::panic_at_x0(identity(&[1.0]).adjoint(|_, _, _| panic!("no tape")), "`adjoint` failed: it panicked: no tape")]
fn nonsense_is_an_error_that_names_it(#[case] mut subject: Model<'static>, #[case] cause: &str) {
    let error = saltus::audit(&mut subject).unwrap_err().to_string();
    assert!(error.contains(cause), "{error}");
}

/// x' = -x, whose calls away from `x0` end with `error`, and whose adjoint slips in step 7.
struct Fragile {
    error: Option<ModelError>,
    slip: f64,
}

impl Subject for Fragile {
    fn describe(&self) -> Description {
        let mut description = Description::new([1.0]);
        (description.steps, description.has_adjoint, description.can_stop) = (Some(20), true, true);
        description
    }

    fn forward(&mut self, x: &[f64], run: Run) -> Result<Vec<f64>, ModelError> {
        match &self.error {
            Some(error) if x[0] > 1.001 => Err(error.clone()),
            _ => Ok(vec![x[0] * (1.0 - 1.0 / run.steps as f64).powi(run.stop as i32)]),
        }
    }

    fn adjoint(&mut self, _: &[f64], ybar: &[f64], run: Run) -> Result<Vec<f64>, ModelError> {
        let slip = if run.stop * 20 >= 7 * run.steps { self.slip } else { 1.0 };
        Ok(vec![slip * ybar[0] * (1.0 - 1.0 / run.steps as f64).powi(run.stop as i32)])
    }
}

#[test]
fn a_refusal_beside_x0_is_the_edge_of_the_domain_and_a_crash_is_an_error() {
    let mut refusing = Fragile { error: Some(ModelError::Refused("too warm".into())), slip: 1.0 };
    assert_eq!(initials(&audit(&mut refusing, 0)), "ppp");
    let mut crashing = Fragile { error: Some(ModelError::Broken("it crashed".into())), slip: 1.0 };
    assert!(matches!(saltus::audit(&mut crashing), Err(AuditError::Model { .. })));
}

#[test]
fn a_subject_that_can_stop_is_told_the_first_step_at_fault() {
    let report = audit(&mut Fragile { error: None, slip: 1.5 }, 0);
    for id in ["wrong-slope", "wrong-limit-slope"] {
        assert_eq!(report.finding(id).unwrap().first_step, Some(7), "{report:#}");
    }
    assert!(report.findings[0].message.ends_with("It starts in dy[0]/dx[0] at step 7."));
}

#[test]
fn a_finding_names_the_entry_and_gives_both_slopes_in_the_users_units() {
    let x0: Vec<f64> =
        (0..400).map(|i| if i < 200 { 1e5 } else { 1e-3 } * (1.0 + f64::from(i) / 900.0)).collect();
    let double = |x: &[Dual], _| {
        x.iter()
            .enumerate()
            .map(|(i, &x)| (x * 2.0).skewed(if i == 317 { 1.5 } else { 1.0 }))
            .collect()
    };
    let fields = [("p", 200), ("q", 200)];
    let report = audit(&mut with_tangent(&x0, double).inputs(fields).outputs(fields), 0);
    let finding = report.finding("wrong-slope").unwrap();
    assert_eq!(
        (&finding.inputs[..], &finding.outputs[..]),
        (&["q[117]".into()][..], &["q[117]".into()][..])
    );
    approx::assert_relative_eq!(
        finding.evidence["claimed"].0,
        3.0,
        epsilon = 0.0,
        max_relative = 1e-12
    );
    approx::assert_relative_eq!(
        finding.evidence["measured"].0,
        2.0,
        epsilon = 0.0,
        max_relative = 1e-9
    );
}

#[rstest]
#[case::at_the_usual_steps(10, Some(10), "fii")]
#[case::only_when_refined(40, Some(10), "fpi")]
#[case::with_no_steps(1, None, "sfs")]
fn a_nan_at_x0_fails(#[case] from: usize, #[case] steps: Option<usize>, #[case] verdicts: &str) {
    let subject = with_tangent(&[1.0], move |x: &[Dual], n| {
        vec![x[0] * if n >= from { f64::NAN } else { 1.0 }]
    });
    let report = audit(&mut steps.into_iter().fold(subject, Model::steps), 0);
    assert_eq!(initials(&report), verdicts);
    assert!(report.finding("forward-not-finite").is_some());
}

#[test]
fn the_number_of_runs_does_not_grow_with_the_state() {
    let runs = |cells: usize| {
        let x0: Vec<_> = (0..cells).map(|cell| 1.0 + cell as f64 / cells as f64).collect();
        let decay = euler(|x, _| x.iter().map(|&x| -x * x * 0.2).collect());
        let report = audit(&mut with_tangent(&x0, decay).steps(4), 0);
        assert_eq!(initials(&report), "ppp");
        assert!(report.cost.code.runs <= 100);
        Question::ALL.iter().map(|&question| report.cost[question].runs).sum::<u64>()
    };
    let (small, large) = (runs(16), runs(2000));
    assert!(large <= small + small / 2, "{small} runs became {large}");
}

#[test]
fn the_budget_is_never_passed_and_the_estimate_suffices() {
    for budget in [0, 3_000, 20_000, 60_000] {
        let taken = Cell::new(0);
        let mut subject = snapped(0.2, -0.5, 100);
        let watch = |_| taken.set(taken.get() + 1);
        let report = Audit::new().budget(budget).progress(watch).run(&mut subject).unwrap();
        let costs = || Question::ALL.iter().map(|&question| report.cost[question]);
        assert!(costs().map(|cost| cost.steps).sum::<u64>() <= budget);
        assert_eq!(costs().map(|cost| cost.runs).sum::<u64>(), taken.get());
        assert!(initials(&report).ends_with('i'), "{report:#}");
        let needed = report.finding("budget-spent").unwrap().evidence["needed"].0 as u64;
        assert_eq!(initials(&Audit::new().budget(needed).run(&mut subject).unwrap()), "ppf");
    }
}

#[test]
fn an_adjoint_that_is_implemented_but_not_declared_draws_a_warning() {
    struct Forgetful(Fragile);
    impl Subject for Forgetful {
        fn describe(&self) -> Description {
            let mut description = self.0.describe();
            description.has_adjoint = false;
            description
        }
        fn forward(&mut self, x: &[f64], run: Run) -> Result<Vec<f64>, ModelError> {
            self.0.forward(x, run)
        }
        fn adjoint(&mut self, x: &[f64], ybar: &[f64], run: Run) -> Result<Vec<f64>, ModelError> {
            self.0.adjoint(x, ybar, run)
        }
    }
    let report = audit(&mut Forgetful(Fragile { error: None, slip: 1.0 }), 0);
    assert_eq!(
        report.warnings,
        ["`adjoint` is implemented, but `has_adjoint` is not set, so it is not audited"]
    );
    assert!(audit(&mut identity(&[1.0]), 0).warnings.is_empty());
}

/// Euler's method gives (1 - 1/n)ⁿ for 1/e, in the output and in the slope.
#[test]
fn the_report_says_what_was_covered() {
    let report = audit(&mut with_adjoint(&[2.0], euler(|x, _| vec![-x[0]])).steps(10), 0);
    let error = 1.0 - 0.9_f64.powi(10) * std::f64::consts::E;
    for found in [report.usual_error.output, report.usual_error.slope] {
        approx::assert_relative_eq!(found.unwrap().0, error, epsilon = 0.0, max_relative = 0.05);
    }
    let extent = &report.neighbourhood[0];
    assert!(extent.below == extent.above && (0.05..0.15).contains(&extent.above.0), "{extent:?}");
    assert_eq!(report.finest_steps, Some(160));
}

#[rstest]
#[case::smooth(with_adjoint(&[1.0, 0.5], pendulum()).steps(20), 6)]
#[case::switched(snapped(0.2003, -0.5, 100), 10)]
fn few_values_of_steps_are_used(#[case] mut subject: Model<'static>, #[case] most: u32) {
    let usual = subject.describe().steps.unwrap();
    // Only doublings are used.
    assert!((audit(&mut subject, 0).finest_steps.unwrap() / usual).ilog2() < most);
}

#[test]
fn no_call_leaves_the_bounds_and_a_passive_input_is_not_judged() {
    let model = |wrong: f64| {
        let f = move |x: &[Dual], _| {
            assert!(x[0].value >= 0.0 && x[1].value <= 1.0 && x[2].value == 3.0, "out of bounds");
            vec![(x[0] + 1.0) * x[1].skewed(wrong) * x[2].skewed(9.0)]
        };
        let checked = move |x: &[Dual], n| {
            std::panic::catch_unwind(|| f(x, n)).unwrap_or_else(|_| std::process::abort())
        };
        let model = with_tangent(&[0.0, 1.0, 3.0], checked).inputs(["q", "cover", "tau"]);
        model.input_bounds("q", 0.0..).input_bounds("cover", ..=1.0).passive_inputs(["tau"])
    };
    let report = audit(&mut model(1.0), 0);
    assert_eq!(
        (initials(&report), &report.passive_inputs[..]),
        ("sps".into(), &["tau".into()][..])
    );
    assert_eq!(audit(&mut model(1.01), 0).findings[0].inputs, ["cover"]);
}

#[test]
fn the_worst_verdict_of_several_points_stands() {
    let model = || {
        with_tangent(&[1.0], |x: &[Dual], _| vec![x[0].skewed(1.0 + f64::from(x[0].value > 5.0))])
    };
    assert_eq!(initials(&audit(&mut model().more_x0([[2.0]]), 0)), "sps");
    let report = audit(&mut model().more_x0([[9.0], [2.0]]), 0);
    assert_eq!(initials(&report), "sfs");
    assert!(report.findings[0].message.starts_with("Here x0 is point 1 of more_x0."));
}

#[test]
fn the_seed_fixes_the_report() {
    let report = |seed| audit(&mut with_adjoint(&[1.0, 0.5], pendulum()).steps(20), seed);
    assert_eq!((report(3).seed, report(3)), (3, report(3)));
    assert_ne!(report(3).plots, report(4).plots);
}

#[test]
fn questions_that_are_not_asked_cost_nothing() {
    let report = Audit::new().only(&[Question::Code]).run(&mut snapped(0.2003, -0.5, 100)).unwrap();
    assert_eq!(initials(&report), "sps");
    assert_eq!(report.cost.scheme.runs + report.cost.equation.runs, 0);
}

#[test]
fn a_pass_detects_what_it_says_it_detects() {
    let skewed = |factor: f64| {
        let model = move |x: &[Dual], steps| {
            pendulum()(x, steps).into_iter().map(|y| y.skewed(factor)).collect()
        };
        audit(&mut with_adjoint(&[1.0, 0.5], model).steps(50), 0)
    };
    let sound = skewed(1.0);
    for question in [Question::Code, Question::Equation] {
        let detectable = sound.detectable[question].unwrap().0;
        assert_eq!(skewed(1.0 + 1.5 * detectable).verdicts[question], saltus::Verdict::Fail);
    }
}

#[test]
#[should_panic(expected = "snapped-switch")]
fn the_assertion_prints_the_report() {
    saltus::assert_passes(snapped(0.2, -0.5, 100));
}

#[test]
#[should_panic(expected = "nothing was checked")]
fn the_assertion_does_not_pass_on_no_evidence() {
    saltus::assert_passes(Model::new([1.0], |x, _| x.to_vec()));
}

#[rstest]
#[case(20, 6_000_000)]
#[case(200, 12_000_000)]
fn the_default_budget_grows_with_the_steps(#[case] steps: usize, #[case] budget: u64) {
    assert_eq!(audit(&mut identity(&[1.0]).steps(steps), 0).budget, budget);
}
