//! What holds for every combination that is not refused.

use std::sync::Arc;

use saltus_impl::model::{Ball, Xu, ZhengDai};
use saltus_impl::scheme::{Implicit, RungeKutta};
use saltus_impl::{
    Cost, Error, Grid, Integral, Levels, Linearization, Model, Output, Problem, Switch, Weights,
};

use crate::support::*;

const STEPS: usize = 37;

struct Trial {
    problem: Problem,
    x0: Vec<f64>,
    grid: Grid,
    output: Output,
    /// Whether the linearization claims to be the derivative of the code.
    exact: bool,
    label: String,
}

fn outputs(n: usize) -> [Output; 3] {
    let weights: Vec<f64> = scatter(n, 0.3).iter().map(|w| w.abs()).collect();
    let cost = Cost::new(Levels::At(vec![0, 5, 5, STEPS]), scatter(4 * n, 1.0)).unwrap();
    let cost = cost.factor(0.4).times_step().weights(Weights::Diagonal(weights.clone())).unwrap();
    let integral = Integral::new(Arc::new(Kinked)).factor(0.7).weights(weights).unwrap();
    [Output::States(Levels::From(STEPS - 20)), Output::Cost(cost), Output::Integral(integral)]
}

/// Every combination, with each kind of output, on unequal steps where the scheme allows them.
fn trials() -> Vec<Trial> {
    let mut trials = Vec::new();
    for (case, scheme) in pairs(&Case::all(), &schemes()) {
        for (switch, how) in pairs(&SWITCHES, &LINEARIZATIONS) {
            let problem = match Problem::new(case.model.clone(), scheme.clone(), switch, how) {
                Err(Error::Refused { .. }) => continue,
                _ if case.slides && switch == Switch::Interpolated => continue,
                built => built.unwrap(),
            };
            let grid = match scheme.memory() {
                0 => Grid::patterned(case.end, STEPS, &[1.0, 1.3, 0.8]).unwrap(),
                _ => grid(case.end, STEPS),
            };
            let split = matches!(switch, Switch::Interpolated | Switch::Located);
            let exact = how == if split { Linearization::Generalized } else { LINEARIZATIONS[0] };
            let kinds = if matches!(how, Linearization::Npe(_)) { 2 } else { 3 };
            for (kind, output) in outputs(case.x0.len()).into_iter().take(kinds).enumerate() {
                let label = format!("{problem:?}, from {:?}, output {kind}", case.x0);
                let (problem, x0, grid) = (problem.clone(), case.x0.clone(), grid.clone());
                trials.push(Trial { problem, x0, grid, output, exact, label });
            }
        }
    }
    assert!(trials.len() > 1000, "only {} trials", trials.len());
    trials
}

impl Trial {
    fn forward(&mut self, x0: &[f64]) -> Vec<f64> {
        self.problem.forward(x0, &self.grid, &self.output).expect(&self.label)
    }

    fn tangent(&mut self, dx: &[f64]) -> Vec<f64> {
        self.problem.tangent(&self.x0, dx, &self.grid, &self.output).expect(&self.label)
    }

    fn adjoint(&mut self, ybar: &[f64]) -> Vec<f64> {
        self.problem.adjoint(&self.x0, ybar, &self.grid, &self.output).expect(&self.label)
    }
}

#[test]
fn the_adjoint_is_the_transpose_of_the_tangent_wherever_the_run_stops() {
    for mut trial in trials() {
        for stop in [STEPS, 22, 0] {
            trial.grid = trial.grid.stopping_after(stop).unwrap();
            let dx = scatter(trial.x0.len(), 2.0);
            let dy = trial.tangent(&dx);
            let ybar = scatter(dy.len(), 3.0);
            let xbar = trial.adjoint(&ybar);
            // A few hundred roundings of terms that are no smaller than the perturbation.
            let tolerance = 1e-13 * (1.0 + norm(&dy)) * norm(&ybar);
            let gap = dot(&dy, &ybar) - dot(&dx, &xbar);
            assert!(gap.abs() <= tolerance, "{}, stop {stop}: {gap:e}", trial.label);
        }
    }
}

#[test]
fn an_exact_linearization_is_the_derivative_of_the_code() {
    for mut trial in trials().into_iter().filter(|trial| trial.exact) {
        let (dx, size) = (scatter(trial.x0.len(), 2.0), 1e-6);
        let dy = trial.tangent(&dx);
        let [up, down] = [size, -size].map(|by| trial.forward(&shifted(&trial.x0, by, &dx)));
        let predicted = shifted(&down, 2.0 * size, &dy);
        // Rounding is about 1e-14 of the output. The cubic term is far below 1e-7 of the change.
        let tolerance = 1e-13 * (1.0 + norm(&up)) + 1e-7 * size * norm(&dy);
        let gap = distance(&up, &predicted);
        assert!(gap <= tolerance, "{}: {gap:e} > {tolerance:e}", trial.label);
    }
}

#[test]
fn checkpoints_and_earlier_calls_change_no_bit() {
    for (index, mut trial) in trials().into_iter().enumerate() {
        let y = trial.forward(&trial.x0.clone());
        let ybar = if y.len() == 1 { vec![1.0] } else { scatter(y.len(), 3.0) };
        let taped = trial.adjoint(&ybar);
        // From no snapshot at all to segments of several steps.
        trial.problem = trial.problem.with_memory(index % 13 * 48 * trial.x0.len());
        trial.forward(&shifted(&trial.x0, 1e-3, &trial.x0));
        assert_eq!(trial.adjoint(&ybar), taped, "{}", trial.label);
        if y.len() == 1 {
            let Trial { mut problem, x0, grid, output, label, .. } = trial;
            let mut gradient = vec![f64::NAN; x0.len()];
            let value = problem.gradient(&x0, &grid, &output, &mut gradient);
            assert_eq!((value, gradient), (Ok(y[0]), taped), "{label}");
        }
    }
}

#[test]
fn inlining_changes_no_bit_and_no_refusal() {
    fn compare(model: impl Model + Clone, x0: &[f64]) {
        let results = |problem: Result<Problem, Error>| {
            let (mut problem, grid) = (problem?, grid(1.0, STEPS));
            let all = outputs(x0.len()).map(|output| {
                let y = problem.forward(x0, &grid, &output)?;
                let dy = problem.tangent(x0, x0, &grid, &output)?;
                Ok::<_, Error>([problem.adjoint(x0, &y, &grid, &output)?, dy, y])
            });
            Ok::<_, Error>(all)
        };
        for how in LINEARIZATIONS {
            let plain =
                |scheme| Problem::new(Arc::new(model.clone()), scheme, Switch::Snapped, how);
            let forward = results(Problem::forward_euler(model.clone(), how));
            assert_eq!(forward, results(plain(Arc::new(RungeKutta::euler()))));
            assert!(how != Linearization::Conventional || forward.unwrap()[0].is_ok());
            let backward = results(Problem::backward_euler(model.clone(), how));
            assert_eq!(backward, results(plain(Arc::new(Implicit::backward_euler()))));
        }
    }
    compare(Xu::default(), &[0.2003]);
    compare(ZhengDai::default(), &[2.05]);
    compare(Ball::default(), &[1.0, 0.0]);
}
