use approx::assert_abs_diff_eq;
use proptest::prelude::*;

use super::Nonsmooth::*;
use super::*;

/// Each problem with its cost at the start and at the minimum.
const PROBLEMS: [(Nonsmooth, f64, f64); 15] = [
    (Crescent, 4.25, 0.0),
    (Cb2, 5.41, 1.9522244939),
    (Cb3, 20.0, 2.0),
    (Dem, 6.0, -3.0),
    (Ql, 56.0, 7.2),
    (Lq, 1.0, -std::f64::consts::SQRT_2),
    (Mifflin1, -0.8, -1.0),
    (Mifflin2, 4.75, -1.0),
    (Wolfe, 60.20797289, -8.0),
    (RosenSuzuki, 0.0, -44.0),
    (Shor, 80.0, 22.600162096),
    (Maxquad, 5337.066429, -0.8414083346),
    (Maxq, 400.0, 0.0),
    (Maxl, 20.0, 0.0),
    (Goffin, 1225.0, 0.0),
];

fn cost(problem: Nonsmooth, x: &[f64]) -> f64 {
    problem.evaluate(x, &mut x.to_vec())
}

/// Solves every problem to 1e-5 from its start moved by `offset`, and returns the evaluations.
fn solve_all(method: Method, offset: impl Fn(f64) -> f64) -> [usize; 15] {
    PROBLEMS.map(|(problem, _, minimum)| {
        let start: Vec<_> =
            problem.start().iter().zip(1..).map(|(x, i)| x + offset(f64::from(i))).collect();
        let run = run(method, &start, |x, gradient| problem.evaluate(x, gradient));
        assert!(run.stop.is_convergence(), "{problem:?}: {}", run.stop);
        assert!((run.cost - minimum).abs() <= 1e-5, "{problem:?}: {}", run.cost);
        run.evaluations
    })
}

/// The counts that do not depend on the platform's `exp` and `sin`. They guard the heuristics for
/// step and weight, whose faults cost evaluations and not accuracy.
fn algebraic(evaluations: [usize; 15]) -> Vec<usize> {
    let exact = |(_, (problem, ..)): &(usize, (Nonsmooth, f64, f64))| {
        !matches!(problem, Cb2 | Cb3 | Maxquad)
    };
    evaluations.into_iter().zip(PROBLEMS).filter(exact).map(|(count, _)| count).collect()
}

#[test]
fn each_problem_starts_at_its_published_cost() {
    for (problem, first, _) in PROBLEMS {
        assert_abs_diff_eq!(cost(problem, &problem.start()), first, epsilon = 1e-6);
    }
    assert_eq!(Maxq.start()[9..11], [10.0, -11.0]);
    assert_eq!(Goffin.start()[0], -24.5);
    assert_eq!(cost(Wolfe, &[1.0, -2.0]), 41.0);
    assert_eq!(cost(Dem, &[-1.0, -1.0]), 4.0);
}

#[test]
fn the_bundle_method_needs_at_most_twice_the_published_evaluations() {
    let evaluations = solve_all(bundle(), |_| 0.0);
    assert!(evaluations[..14].iter().sum::<usize>() <= 2 * 584, "{evaluations:?}");
    assert_eq!(algebraic(evaluations), [53, 12, 18, 8, 115, 16, 37, 41, 31, 287, 160, 300]);
}

#[test]
fn space_dilation_solves_them_too() {
    let evaluations = solve_all(dilation(), |_| 0.0);
    assert_eq!(algebraic(evaluations), [122, 1013, 64, 50, 93, 61, 80, 105, 146, 399, 966, 1600]);
}

#[test]
fn the_defaults_are_not_fitted_to_the_customary_starts() {
    for phase in 1..=4 {
        for method in [bundle(), dilation()] {
            solve_all(method, |i| 2.0 * (f64::from(phase) * (i * i + 0.7)).sin());
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(64))]
    #[test]
    fn the_subgradient_is_the_slope_on_one_side(point in prop::collection::vec(-3.0..3.0, 50)) {
        for (problem, ..) in PROBLEMS {
            let mut x = point[..problem.start().len()].to_vec();
            let mut gradient = vec![f64::NAN; x.len()];
            let here = problem.evaluate(&x, &mut gradient);
            for (i, slope) in gradient.into_iter().enumerate() {
                let agrees = [1e-7, -1e-7].into_iter().any(|step| {
                    x[i] = point[i] + step;
                    let difference = (cost(problem, &x) - here) / step;
                    (difference - slope).abs() <= 1e-4 * (1.0 + slope.abs() + 1e-3 * here.abs())
                });
                x[i] = point[i];
                prop_assert!(agrees, "{problem:?}, component {i}");
            }
        }
    }
}

/// A power of two changes no rounding, so the steps must be the same to the last bit.
#[test]
fn the_bundle_methods_steps_do_not_depend_on_the_unit_of_the_cost() {
    for (problem, ..) in PROBLEMS {
        let iterates = |unit: f64| {
            let locality = unit * Bundle::default().locality;
            let method = Method::Bundle(Bundle { locality, tolerance: 0.0, ..Bundle::default() });
            let limits = Limits { evaluations: 120, ..Limits::default() };
            let run = run_within(method, &problem.start(), limits, |x, gradient| {
                let cost = problem.evaluate(x, gradient);
                crate::vector::scale(gradient, unit);
                unit * cost
            });
            run.history.into_iter().map(|iterate| iterate.x).collect::<Vec<_>>()
        };
        assert!(iterates(1.0 / 1024.0) == iterates(1024.0), "{problem:?}");
    }
}
