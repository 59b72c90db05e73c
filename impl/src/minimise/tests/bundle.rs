use proptest::collection::vec;
use proptest::prelude::*;

use super::super::simplex::minimise_on_simplex;
use super::*;
use crate::vector::dot;

proptest! {
    /// Eight cuts on a small lattice in the plane: dependent, and often repeated or zero.
    #[test]
    fn the_subproblem_is_solved_at_any_scale(
        cuts in vec((-3..=3, -3..=3, 0..4), 1..9),
        exponent in -8..8,
    ) {
        let scale = 10_f64.powi(exponent);
        let slopes: Vec<_> = cuts.iter().map(|c| [c.0, c.1].map(|x| scale * f64::from(x))).collect();
        let linear: Vec<_> = cuts.iter().map(|c| scale * scale * f64::from(c.2)).collect();
        let gram: Vec<Vec<_>> = slopes.iter().map(|a| slopes.iter().map(|b| dot(a, b)).collect()).collect();
        let mut weights = vec![0.0; cuts.len()];
        weights[0] = 1.0;
        minimise_on_simplex(&gram, &linear, &mut weights);

        prop_assert!(weights.iter().all(|&weight| weight >= 0.0));
        prop_assert!((weights.iter().sum::<f64>() - 1.0).abs() < 1e-14);
        let gradient: Vec<_> = gram.iter().zip(&linear).map(|(row, c)| dot(row, &weights) + c).collect();
        let lowest = gradient.iter().copied().fold(f64::INFINITY, f64::min);
        let duality_gap = dot(&gradient, &weights) - lowest;
        prop_assert!(duality_gap <= 1e-11 * scale * scale, "{duality_gap:e} at {weights:?}");
    }
}

#[rstest]
#[case(0)]
#[case(3)]
#[case(6)]
fn a_small_bundle_still_descends_to_the_minimum(#[case] size: usize) {
    let method = Method::Bundle(Bundle { size, tolerance: 1e-3, ..Bundle::default() });
    let problem = Nonsmooth::RosenSuzuki;
    let run = run(method, &problem.start(), |x, gradient| problem.evaluate(x, gradient));
    assert!(run.cost + 44.0 < 0.05, "{} after {} evaluations", run.cost, run.evaluations);
}

#[test]
fn only_a_bundle_with_room_for_every_piece_ends_quickly() {
    let within = |size| {
        let method = Method::Bundle(Bundle { size, locality: 0.0, ..Bundle::default() });
        let limits = Limits { evaluations: 60, ..Limits::default() };
        run_within(method, &Nonsmooth::Goffin.start(), limits, |x, gradient| {
            Nonsmooth::Goffin.evaluate(x, gradient)
        })
    };
    assert_eq!((within(64).stop, within(8).stop), (Stop::Stationary, Stop::EvaluationLimit));
}

/// Here an unchecked weight falls to 1e-15, where the subproblem loses all its digits.
#[test]
fn a_run_of_serious_steps_does_not_wreck_the_subproblem() {
    let method = Method::Bundle(Bundle { locality: 0.01, ..Bundle::default() });
    let problem = Nonsmooth::Crescent;
    assert!(run(method, &problem.start(), |x, gradient| problem.evaluate(x, gradient)).cost < 1e-4);
}

#[test]
fn a_bundle_closes_in_on_a_jump_that_it_cannot_cross() {
    let run =
        run(bundle(), &[2.5], scalar(|x| (x * x + if x < 1.0 { 10.0 } else { 0.0 }, 2.0 * x)));
    assert!(run.stop == Stop::LineSearchFailed && (1.0..1.000_001).contains(&run.x[0]), "{run:?}");
}

#[test]
fn a_null_step_is_counted_but_is_no_iterate() {
    // The first step overshoots to -0.75, and the cut from there leads straight to the kink.
    let method = Method::Bundle(Bundle { locality: 0.0, ..Bundle::default() });
    let run = run(method, &[0.25], scalar(|x| (x.abs(), x.signum())));
    assert_eq!((run.stop, run.history.len(), run.evaluations), (Stop::Stationary, 2, 3));
    assert!(run.cost < 1e-12);
}

#[rstest]
#[case(1e-2)]
#[case(1.0)]
#[case(1e4)]
fn a_steep_or_shallow_cost_is_solved_alike(#[case] factor: f64) {
    let run = run(bundle(), &[1.0, -0.1], |x, gradient| {
        let cost = Nonsmooth::Cb2.evaluate(x, gradient);
        crate::vector::scale(gradient, factor);
        factor * cost
    });
    assert!((run.cost / factor - 1.9522244939).abs() < 1e-3, "{run:?}");
    assert!(run.evaluations < 200, "{}", run.evaluations);
}

#[test]
fn a_smooth_cost_of_many_variables_is_solved() {
    let run = run(bundle(), &vec![1.0; 1_000], |x, gradient| {
        for (i, slope) in gradient.iter_mut().enumerate() {
            *slope = (1 + i % 5) as f64 * x[i];
        }
        dot(x, gradient) / 2.0
    });
    assert!(
        run.stop == Stop::Stationary && run.cost < 1e-6 && run.evaluations < 100,
        "{}",
        run.evaluations
    );
}
