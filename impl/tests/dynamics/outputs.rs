//! Grids, and what is read from their levels.

use std::sync::Arc;

use rstest::rstest;
use saltus_impl::model::{Burgers, Planar};
use saltus_impl::scheme::RungeKutta;
use saltus_impl::{Cost, Grid, Integral, Levels, Output, Problem, Weights};

use crate::support::*;

/// x = (t, 2t) from the origin at t = 0.
fn drift() -> Problem {
    let model = Planar { matrix: [[0.0; 2]; 2], offset: [1.0, 2.0], switches: Vec::new() };
    plain(model, RungeKutta::classical())
}

/// Levels at 0, 1, 4, 5 and 8.
fn uneven() -> Grid {
    Grid::patterned(8.0, 4, &[0.5, 1.5]).unwrap()
}

fn read(grid: &Grid, output: Output) -> Vec<f64> {
    drift().forward(&[0.0; 2], grid, &output).unwrap()
}

#[rstest]
#[case(Levels::Last, 4, &[8.0])]
#[case(Levels::All, 4, &[0.0, 1.0, 4.0, 5.0, 8.0])]
#[case(Levels::From(3), 4, &[5.0, 8.0])]
#[case(Levels::At(vec![0, 2, 2, 3]), 4, &[0.0, 4.0, 4.0, 5.0])]
#[case(Levels::Times(vec![0.0, 4.0 - 1e-7, 5.0 + 2e-6, 8.0]), 4, &[0.0, 4.0, 5.0, 8.0])]
#[case(Levels::Last, 2, &[4.0])]
#[case(Levels::All, 1, &[0.0, 1.0, 1.0, 1.0, 1.0])]
#[case(Levels::At(vec![1, 3, 4]), 2, &[1.0, 4.0, 4.0])]
#[case(Levels::At(vec![1, 3]), 0, &[0.0, 0.0])]
fn states_come_from_the_chosen_levels_or_the_stop(
    #[case] levels: Levels,
    #[case] stop: usize,
    #[case] times: &[f64],
) {
    let expected: Vec<f64> = times.iter().flat_map(|&t| [t, 2.0 * t]).collect();
    let grid = uneven().stopping_after(stop).unwrap();
    assert_near(&read(&grid, Output::States(levels)), &expected, 1e-14);
}

#[test]
fn times_are_found_on_equal_steps_and_a_grid_may_start_late() {
    let times = Output::States(Levels::Times(vec![0.3, 0.7]));
    assert_near(&read(&grid(0.7, 70), times), &[0.3, 0.6, 0.7, 1.4], 1e-14);
    let late = Grid::from_times(vec![3.0, 4.5]).unwrap();
    assert_eq!((late.steps(), late.time(0)), (1, 3.0));
    assert_near(&read(&late, LAST), &[1.5, 3.0], 1e-15);
}

/// The misfits at levels 1 and 4 are (1, 1) and (8, 15), or (1, 1) and (2, 3) with observations
/// for each. Both levels have a step of 3.
#[rstest]
#[case(&[0.0, 1.0], Weights::Unit, [2.0, 289.0])]
#[case(&[0.0, 1.0, 6.0, 13.0], Weights::Unit, [2.0, 13.0])]
#[case(&[0.0, 1.0], Weights::Diagonal(vec![3.0, 0.0]), [3.0, 192.0])]
#[case(&[0.0, 1.0], Weights::Diagonal(vec![3.0, 0.0, 0.0, 2.0]), [3.0, 450.0])]
#[case(&[0.0, 1.0, 6.0, 13.0], Weights::Matrix(vec![2.0, 1.0, -3.0, 4.0]), [4.0, 32.0])]
#[case(&[0.0, 1.0], Weights::Matrix(vec![2.0, 1.0, 1.0, 4.0, 1.0, 0.0, 0.0, 0.0]), [8.0, 64.0])]
fn a_cost_is_the_weighted_sum(
    #[case] observed: &[f64],
    #[case] weights: Weights,
    #[case] terms: [f64; 2],
) {
    let cost = Cost::new(Levels::At(vec![1, 4]), observed.to_vec()).unwrap();
    let (cost, total) = (cost.weights(weights).unwrap(), terms[0] + terms[1]);
    assert_near(&read(&uneven(), Output::Cost(cost.clone())), &[total], 1e-12);
    let output = Output::Cost(cost.factor(0.25).times_step());
    assert_near(&read(&uneven(), output.clone()), &[0.75 * total], 1e-12);
    let stopped = uneven().stopping_after(3).unwrap();
    assert_near(&read(&stopped, output.clone()), &[0.75 * terms[0]], 1e-12);

    // A central difference is exact for a quadratic.
    let (mut problem, dx) = (drift(), [0.5, -2.0]);
    let [up, down] = [dx, dx.map(|d| -d)].map(|x| problem.forward(&x, &uneven(), &output).unwrap());
    let change = [(up[0] - down[0]) / 2.0];
    assert_near(&problem.tangent(&[0.0; 2], &dx, &uneven(), &output).unwrap(), &change, 1e-12);
    let xbar = problem.adjoint(&[0.0; 2], &[3.0], &uneven(), &output).unwrap();
    assert_near(&[dot(&xbar, &dx) / 3.0], &change, 1e-12);
}

#[rstest]
fn a_long_misfit_is_the_plain_sum(#[values(3, 32, 45, 5000, 70_001)] cells: usize) {
    let [x0, observed, dx] = [0.0, 1.0, 2.0].map(|phase| scatter(cells, phase));
    let misfit = shifted(&x0, -1.0, &observed);
    let mut problem = plain(Burgers { cells, length: 1.0 }, RungeKutta::euler());
    for unit in [true, false] {
        let w: Vec<f64> = dx.iter().map(|w| if unit { 1.0 } else { w.abs() }).collect();
        let weighted: Vec<f64> = misfit.iter().zip(&w).map(|(d, w)| d * w).collect();
        let weights = if unit { Weights::Unit } else { Weights::Diagonal(w) };
        let cost = Cost::new(Levels::At(vec![0]), observed.clone()).unwrap().factor(0.5);
        let (cost, grid) = (Output::Cost(cost.weights(weights).unwrap()), grid(1e-9, 1));
        let mut gradient = vec![0.0; cells];
        let value = problem.gradient(&x0, &grid, &cost, &mut gradient).unwrap();
        let change = problem.tangent(&x0, &dx, &grid, &cost).unwrap()[0];
        let expected = [0.5 * dot(&weighted, &misfit), dot(&weighted, &dx)];
        assert_near(&[value, change], &expected, 1e-13 * cells as f64);
        assert_near(&gradient, &weighted, 1e-13);
    }
}

#[test]
fn an_integral_has_its_factor_and_weights() {
    // ∫ (t - 1)² dt and ∫ (2t)² dt, to 8 and to 4.
    let integral = Integral::new(Arc::new(vec![1.0, 0.0]));
    assert_near(&read(&uneven(), Output::Integral(integral.clone())), &[2392.0 / 3.0], 1e-12);
    let weighted = integral.factor(0.5).weights(vec![3.0, 0.75]).unwrap();
    assert!(format!("{weighted:?}").contains("factor: 0.5"));
    let grid = uneven().stopping_after(2).unwrap();
    assert_near(&read(&grid, Output::Integral(weighted)), &[14.0 + 32.0], 1e-12);
}
