//! Adaptive solvers, which have a tolerance in place of steps.

use std::cell::Cell;

use rstest::rstest;
use saltus::{Model, Verdict};

use crate::subjects::{audit, initials};

/// The rate of y, and its derivatives by y and by the parameter.
pub type Field = fn(f64, f64) -> [f64; 3];

pub fn logistic(y: f64, rate: f64) -> [f64; 3] {
    [rate * y * (1.0 - y), rate * (1.0 - 2.0 * y), y * (1.0 - y)]
}

pub fn stepped(y: f64, rate: f64) -> [f64; 3] {
    let on = y > 0.6;
    [if on { 0.3 } else { rate } - 0.2 * y, -0.2, f64::from(!on)]
}

/// The pair of Bogacki and Shampine (1989) over the unit window, on y and its sensitivity.
pub fn solve(field: Field, x: &[f64], dx: &[f64], tolerance: f64) -> [f64; 2] {
    let rate = |[y, dy]: [f64; 2]| {
        let [value, by_y, by_rate] = field(y, x[1]);
        [value, by_y * dy + by_rate * dx[1]]
    };
    let (mut state, mut t, mut h) = ([x[0], dx[0]], 0.0, 0.1_f64);
    while t < 1.0 {
        h = h.min(1.0 - t);
        let a = rate(state);
        let b = rate([0, 1].map(|k| state[k] + h * a[k] / 2.0));
        let c = rate([0, 1].map(|k| state[k] + 0.75 * h * b[k]));
        let next = [0, 1].map(|k| state[k] + h * (2.0 * a[k] + 3.0 * b[k] + 4.0 * c[k]) / 9.0);
        let d = rate(next);
        let error =
            |k: usize| h * (-5.0 * a[k] + 6.0 * b[k] + 8.0 * c[k] - 9.0 * d[k]).abs() / 72.0;
        let ratio = error(0).max(error(1)) / tolerance;
        if ratio <= 1.0 {
            (state, t) = (next, t + h);
        }
        h *= (0.9 / ratio.cbrt()).clamp(0.2, 5.0);
    }
    state
}

pub fn solver(field: Field, tolerance: f64, skew: f64) -> Model<'static, f64> {
    Model::adaptive([0.2, 1.0], tolerance, move |x, tolerance| {
        vec![solve(field, x, &[0.0; 2], tolerance)[0]]
    })
    .tangent(move |x, dx, tolerance| vec![skew * solve(field, x, dx, tolerance)[1]])
}

#[rstest]
fn a_mismatch_that_falls_with_the_tolerance_passes(#[values(1e-5, 1e-7, 1e-11)] tolerance: f64) {
    let report = audit(&mut solver(logistic, tolerance, 1.0), 0);
    assert_eq!(initials(&report), "ppp", "{report:#}");
    assert_eq!(report.order, None);
    let mismatch = report.finding("right-to-tolerance").map(|note| note.evidence["mismatch"].0);
    assert_eq!(mismatch.is_some(), tolerance > 1e-9, "{report:#}");
    assert!(mismatch.is_none_or(|size| size < 1e3 * tolerance), "{report:#}");
}

#[rstest]
fn a_mismatch_that_stays_fails(
    #[values(1e-2, 1e-6, 1e-11)] tolerance: f64,
    #[values(1.005, 0.9)] skew: f64,
) {
    let report = audit(&mut solver(logistic, tolerance, skew), 0);
    let evidence = &report.finding("wrong-slope").unwrap_or_else(|| panic!("{report:#}")).evidence;
    let ratio = evidence["claimed"].0 / evidence["actual"].0;
    assert!((ratio - skew).abs() < (skew - 1.0).abs() / 10.0, "{report:#}");
}

#[rstest]
fn a_switch_that_the_solver_steps_across_is_named(#[values(1e-4, 1e-6, 1e-8)] tolerance: f64) {
    let report = audit(&mut solver(stepped, tolerance, 1.0), 0);
    assert_eq!([report.verdicts.scheme, report.verdicts.equation], [Verdict::Pass, Verdict::Fail]);
    // At the tightest, rounding in the step-size control leaves no slope between the jumps.
    assert!(report.finding("snapped-switch").is_some() || tolerance < 1e-6, "{report:#}");
    assert!(report.warnings.is_empty() && report.usual_error.output.unwrap().0 > 0.0, "{report:#}");
}

#[rstest]
#[case::sound(1.0, Verdict::Pass)]
#[case::half_a_percent_off(1.005, Verdict::Fail)]
fn transposes_are_held_to_the_tolerance(#[case] skew: f64, #[case] verdict: Verdict) {
    let mut model = solver(logistic, 1e-4, 1.0).adjoint(move |x, ybar, tolerance| {
        [[skew, 0.0], [0.0, 1.0]].map(|dx| ybar[0] * solve(logistic, x, &dx, tolerance)[1]).to_vec()
    });
    let report = audit(&mut model, 0);
    assert_eq!([report.verdicts.code, report.verdicts.transpose], [verdict; 2], "{report:#}");
}

#[test]
fn a_solver_that_ignores_its_tolerance_does_not_pass() {
    let mut model =
        Model::adaptive([0.2, 1.0], 1e-6, |x, _| vec![solve(logistic, x, &[0.0; 2], 1e-3)[0]]);
    let report = audit(&mut model, 0);
    assert!(report.finding("steps-ignored").is_some(), "{report:#}");
}

#[test]
fn tolerances_are_the_usual_one_or_smaller_and_can_be_met() {
    let range = Cell::new([f64::INFINITY, 0.0_f64]);
    let mut model = Model::adaptive([0.2, 1.0], 1e-9, |x, tolerance| {
        range.set([range.get()[0].min(tolerance), range.get()[1].max(tolerance)]);
        vec![solve(stepped, x, &[0.0; 2], tolerance)[0]]
    })
    .tangent(|x, dx, tolerance| vec![solve(stepped, x, dx, tolerance)[1]]);
    let report = audit(&mut model, 0);
    let [least, most] = range.get();
    assert!(most == 1e-9 && (100.0 * f64::EPSILON..1e-11).contains(&least), "{least} to {most}");
    assert_eq!(report.finest_tolerance.map(|finest| finest.0), Some(least));
}
