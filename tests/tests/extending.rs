//! The worked example of `docs/discretizations.md`: a model and a scheme from outside `saltus-impl`.

use std::sync::Arc;

use saltus::{ProblemSubject, Report, Subject, Verdict};
use saltus_impl::model::{Point, Shift, Switches};
use saltus_impl::scheme::{Field, Taken};
use saltus_impl::{
    Cost, Error, Grid, Levels, Linearization, Model, Output, Problem, Scheme, Step, Switch,
};

/// A tank with the level x[0], filled at the rate x[1]. It leaks at the rate x[0]², and a pump
/// takes out ½ more while the level is above 1.
struct Tank;

impl Model for Tank {
    fn name(&self) -> &str {
        "the tank"
    }

    fn dim(&self) -> usize {
        2
    }

    fn tendency(&self, at: Point, f: &mut [f64], _scratch: &mut [f64]) {
        let pump = if at.mode.is_on(0) { 0.5 } else { 0.0 };
        f.copy_from_slice(&[at.x[1] - at.x[0].powi(2) - pump, 0.0]);
    }

    fn tangent(&self, at: Point, dx: &[f64], df: &mut [f64], _scratch: &mut [f64]) {
        df.copy_from_slice(&[dx[1] - 2.0 * at.x[0] * dx[0], 0.0]);
    }

    fn adjoint(&self, at: Point, fbar: &[f64], xbar: &mut [f64], _scratch: &mut [f64]) {
        xbar.copy_from_slice(&[-2.0 * at.x[0] * fbar[0], fbar[0]]);
    }

    fn switches(&self) -> Option<&dyn Switches> {
        Some(self)
    }
}

impl Switches for Tank {
    fn count(&self) -> usize {
        1
    }

    fn guard(&self, _guard: usize, _t: f64, x: &[f64]) -> f64 {
        x[0] - 1.0
    }

    fn guard_gradient(&self, _guard: usize, _t: f64, _x: &[f64], gradient: &mut [f64]) -> f64 {
        gradient.copy_from_slice(&[1.0, 0.0]);
        0.0 // the guard does not move
    }

    fn guard_curvature(&self, _: usize, _: f64, _: &[f64], _: Shift, out: &mut [f64]) -> f64 {
        out.fill(0.0);
        0.0
    }

    fn time_derivative(&self, _at: Point, out: &mut [f64], _scratch: &mut [f64]) {
        out.fill(0.0);
    }
}

/// x ← x + h·f(t + h/2, y), with y = x + (h/2)·f(t, x).
struct Midpoint;

/// y ← x + a·y
fn scale_and_add(y: &mut [f64], a: f64, x: &[f64]) {
    y.iter_mut().zip(x).for_each(|(y, x)| *y = x + a * *y);
}

/// x ← x + a·y
fn add(x: &mut [f64], a: f64, y: &[f64]) {
    x.iter_mut().zip(y).for_each(|(x, y)| *x += a * y);
}

impl Scheme for Midpoint {
    fn name(&self) -> &str {
        "the midpoint scheme"
    }

    fn order(&self) -> u32 {
        2
    }

    fn record_len(&self, model: &dyn Model) -> usize {
        model.dim() // y
    }

    fn scratch_len(&self, model: &dyn Model) -> usize {
        2 * model.dim()
    }

    fn step(
        &self,
        field: &mut Field,
        Step { t, h, .. }: Step,
        x: &mut [f64],
        y: &mut [f64],
        scratch: &mut [f64],
    ) -> Result<(), Error> {
        let f = &mut scratch[..field.dim()];
        field.tendency(t, x, y);
        scale_and_add(y, h / 2.0, x);
        field.tendency(t + h / 2.0, y, f);
        add(x, h, f);
        Ok(())
    }

    fn tangent(&self, field: &mut Field, taken: Taken, dx: &mut [f64], scratch: &mut [f64]) {
        let (Step { t, h, .. }, (dy, df)) = (taken.step, scratch.split_at_mut(field.dim()));
        field.tangent(t, taken.x, dx, dy);
        scale_and_add(dy, h / 2.0, dx);
        field.tangent(t + h / 2.0, taken.record, dy, df);
        add(dx, h, df);
    }

    fn adjoint(&self, field: &mut Field, taken: Taken, xbar: &mut [f64], scratch: &mut [f64]) {
        let (Step { t, h, .. }, (ybar, product)) = (taken.step, scratch.split_at_mut(field.dim()));
        field.adjoint(t + h / 2.0, taken.record, xbar, ybar);
        field.adjoint(t, taken.x, ybar, product);
        add(xbar, h, ybar);
        add(xbar, h * h / 2.0, product);
    }
}

fn audit(switch: Switch, linearization: Linearization) -> Report {
    let problem = Problem::new(Arc::new(Tank), Arc::new(Midpoint), switch, linearization).unwrap();
    saltus::audit(&mut ProblemSubject::new(problem, [0.4, 2.1], 1.0, 50)).unwrap()
}

#[test]
fn the_located_switch_passes_every_verdict() {
    let report = audit(Switch::Located, Linearization::Generalized);
    let verdicts = [report.verdicts.scheme, report.verdicts.code, report.verdicts.equation];
    assert_eq!(verdicts, [Verdict::Pass; 3], "{report}");
}

#[test]
fn the_snapped_switch_fails_the_equation() {
    let report = audit(Switch::Snapped, Linearization::Conventional);
    let verdicts = [report.verdicts.code, report.verdicts.equation];
    assert_eq!(verdicts, [Verdict::Pass, Verdict::Fail], "{report}");
}

#[test]
fn a_weaker_inflow_slides_on_the_threshold() {
    let mut problem = tank();
    let (grid, last) = (Grid::new(3.0, 30).unwrap(), Output::States(Levels::Last));
    let level = problem.forward(&[0.4, 1.2], &grid, &last).unwrap()[0];
    let slopes = problem.adjoint(&[0.4, 1.2], &[1.0, 0.0], &grid, &last).unwrap();
    assert!([level - 1.0, slopes[0], slopes[1]].iter().all(|error| error.abs() < 1e-14));
}

fn tank() -> Problem {
    let (switch, linearization) = (Switch::Located, Linearization::Generalized);
    Problem::new(Arc::new(Tank), Arc::new(Midpoint), switch, linearization).unwrap()
}

#[test]
fn a_cost_is_held_to_the_order_of_its_quadrature() {
    let cost = |levels| Cost::new(levels, vec![1.0, 2.0]).unwrap();
    for (cost, order) in [(cost(Levels::Last), 2.0), (cost(Levels::All).times_step(), 1.0)] {
        let subject = ProblemSubject::new(tank(), [0.4, 2.1], 1.0, 50).output(Output::Cost(cost));
        assert_eq!(subject.describe().order, Some(order));
        saltus::assert_passes(subject);
    }
}

#[test]
fn a_problem_that_cannot_run_says_why() {
    let error = |x0: &[f64], window| {
        saltus::audit(&mut ProblemSubject::new(tank(), x0, window, 50)).unwrap_err().to_string()
    };
    assert!(error(&[0.4], 1.0).contains("the initial state"), "{}", error(&[0.4], 1.0));
    assert!(error(&[0.4, 2.1], -1.0).contains("end time"), "{}", error(&[0.4, 2.1], -1.0));
}
