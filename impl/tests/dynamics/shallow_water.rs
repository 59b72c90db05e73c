use rstest::rstest;
use saltus_impl::model::ShallowWater;
use saltus_impl::scheme::{AdamsBashforth, Leapfrog, RungeKutta};
use saltus_impl::{Cost, Levels, Output, Scheme, Weights};

use crate::support::*;

/// u, v and p at point (5, 17), from NCAR's C program (NCAR/SWM, commit ce3aeb7).
#[rstest]
#[case(1e6, 0, [9.84262904386275e-2, 8.07134007419049e-1, 49999.8975413989])]
#[case(1e6, 100, [9.850716962041e-2, 8.0698478786562e-1, 49999.851400412])]
#[case(1e6, 4000, [9.8348160835667e-2, 8.07278154709488e-1, 49999.8905014431])]
#[case(5e7, 100, [4.86585039623321, 39.8388030646244, 49633.2031431054])]
fn the_benchmark_matches_ncar_and_keeps_its_mass(
    #[case] amplitude: f64,
    #[case] steps: usize,
    #[case] expected: [f64; 3],
) {
    let (model, grid) = (ShallowWater::default(), grid(360_000.0, 4000).stopping_after(steps));
    let x0 = model.benchmark_state(amplitude);
    let x =
        plain(model, Leapfrog::new(0.001).unwrap()).forward(&x0, &grid.unwrap(), &LAST).unwrap();
    let at = |field: usize| x[field * 4096 + 5 * 64 + 17];
    // Some 40 times the gap that rounding leaves between two independent programs.
    assert_near(&[at(0), at(1)], &expected[..2], 5e-11);
    assert_near(&[at(2)], &expected[2..], 1e-8);
    let mean = x[2 * 4096..].iter().map(|p| p - 5e4).sum::<f64>() / 4096.0;
    assert!(mean.abs() < 1e-10, "the mean of p moved by {mean:e}");
}

#[test]
fn the_benchmark_state_has_no_divergence_on_any_grid() {
    let model = ShallowWater { m: 5, n: 7, dx: 2e5, dy: 3e5 };
    let x = model.benchmark_state(1e6);
    let (u, v) =
        (|i: usize, j: usize| x[i % 5 * 7 + j], |i: usize, j: usize| x[35 + i * 7 + j % 7]);
    for (i, j) in (0..35).map(|k| (k / 7, k % 7)) {
        let divergence = (u(i + 1, j) - u(i, j)) / 2e5 + (v(i, j + 1) - v(i, j)) / 3e5;
        assert!(divergence.abs() < 1e-19);
    }
    assert!(norm(&x[..70]) > 1.0);
}

#[rstest]
#[case(Leapfrog::new(0.001).unwrap())]
#[case(AdamsBashforth)]
#[case(RungeKutta::heun())]
fn threads_and_checkpoints_change_no_bit(
    #[case] scheme: impl Scheme,
    #[values((131, 97), (3, 4100))] (m, n): (usize, usize),
    #[values(false, true)] weighted: bool,
) {
    let model = ShallowWater { m, n, ..ShallowWater::default() };
    let (dx, grid) = (scatter(3 * m * n, 0.0), grid(450.0, 5));
    let x0 = shifted(&model.benchmark_state(1e6), 0.1, &dx);
    let weights = Weights::Diagonal(dx.iter().map(|w| w.abs()).collect());
    let cost = Cost::new(Levels::From(1), model.benchmark_state(9e5)).unwrap();
    let cost = Output::Cost(if weighted { cost.weights(weights).unwrap() } else { cost });
    let serial = plain(model, scheme);
    let shared = |threads| serial.clone().with_threads(threads);
    let results =
        [shared(1), shared(2), shared(3).with_memory(32 * x0.len())].map(|mut problem| {
            let mut gradient = vec![0.0; x0.len()];
            let value = problem.gradient(&x0, &grid, &cost, &mut gradient).unwrap();
            assert_eq!(problem.forward(&x0, &grid, &cost).unwrap(), [value]);
            (value, problem.tangent(&x0, &dx, &grid, &cost).unwrap()[0], gradient)
        });
    assert!(results[0] == results[1] && results[0] == results[2]);
    let (_, change, gradient) = &results[0];
    assert_near(&[dot(gradient, &dx)], &[*change], 1e-13 * norm(gradient) * norm(&dx));
}
