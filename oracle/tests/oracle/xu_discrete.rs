use proptest::prelude::*;
use rstest::rstest;
use saltus_oracle::xu::Linearization::{Conventional, Generalized};
use saltus_oracle::xu::Switch::{Interpolated, Snapped};
use saltus_oracle::xu::{Comparison, Side, Switch, Xu};

use crate::big::{Big, NUDGE, big, slope};
use crate::xu::{flow, models, start};
use crate::{assert_as_printed, assert_close, assert_refused, draws};

/// (3.1) and (5.1), stepped.
struct Stepped {
    model: Xu,
    steps: usize,
    switch: Switch,
    observed: f64,
}

impl Stepped {
    fn dt(&self) -> Big {
        big(self.model.window) / self.steps as f64
    }

    /// Levels `from` to N, given the state at the first.
    fn states(&self, from: usize, x: Big) -> Vec<Big> {
        let Xu { f, g, threshold, .. } = self.model;
        let step = |x: &Big| {
            let free = x + self.dt() * f;
            Some(if *x > big(threshold) {
                free + self.dt() * g
            } else if self.switch == Interpolated && free > big(threshold) {
                free + (self.dt() - (big(threshold) - x) / f) * g
            } else {
                free
            })
        };
        std::iter::successors(Some(x), step).take(self.steps + 1 - from).collect()
    }

    fn misfits(&self, from: usize, x: Big) -> impl Iterator<Item = Big> {
        let truth = |n: usize| flow(&self.model, &big(self.observed), &(self.dt() * n as f64));
        self.states(from, x).into_iter().zip(from..).map(move |(x, n)| x - truth(n))
    }

    fn cost(&self, from: usize, x: Big) -> Big {
        self.misfits(from, x).map(|d| d.squared()).sum::<Big>() * self.dt()
    }
}

fn cases() -> impl Strategy<Value = (Xu, usize, f64, usize, usize)> {
    (models(), 1..12usize, -0.3..1.3).prop_flat_map(|(model, steps, tau)| {
        (Just(model), Just(steps), Just(start(&model, tau)), 0..=steps, 0..=steps)
    })
}

proptest! {
    #![proptest_config(draws(150))]

    #[test]
    fn closed_forms_equal_the_stepped_models(
        (model, steps, observed, n, i) in cases(), tau in -0.3..1.3, snapped: bool, dx0 in 0.05..0.5,
    ) {
        let (switch, exact) = if snapped { (Snapped, Conventional) } else { (Interpolated, Generalized) };
        let x0 = start(&model, tau);
        let stepped = Stepped { model, steps, switch, observed };
        let levels = model.grid(steps)?.solve(switch, x0)?;
        let states = stepped.states(0, big(x0));
        assert_eq!(levels.switch_level(), states.iter().position(|x| *x > big(model.threshold)));
        assert_close(levels.state(n)?, states[n].clone());
        assert_close(levels.cost(observed)?, stepped.cost(0, big(x0)));

        let tangent = |n: usize| slope(|x| stepped.states(0, x).swap_remove(n), big(x0));
        assert_close(levels.tangent(exact, n)?, tangent(n));
        let response = |x| if i < n { big(0.0) } else { stepped.states(n, x).swap_remove(i - n) };
        assert_close(levels.response_adjoint(exact, i, n)?, slope(response, states[n].clone()));
        assert_close(levels.cost_adjoint(exact, observed, n)?, slope(|x| stepped.cost(n, x), states[n].clone()));
        let gradient = slope(|x| stepped.cost(0, x), big(x0));
        assert_close(levels.cost_gradient(exact, observed)?, gradient.clone());

        let changes: Vec<_> = stepped.states(0, big(x0) + dx0).iter().zip(&states).map(|(a, b)| a - b).collect();
        let error: Big = changes.iter().enumerate().map(|(n, d)| Big::squared(&(tangent(n) * dx0 - d))).sum();
        let rd = f64::from(error / changes.iter().map(Big::squared).sum::<Big>()).sqrt();
        assert_close(levels.relative_difference(exact, dx0)?, rd);

        // Φ is compared times its denominator, which can be small.
        let gradient = f64::from(gradient);
        let rise = stepped.cost(0, big(x0) + dx0.copysign(gradient)) - stepped.cost(0, big(x0));
        assert_close(levels.gradient_check(exact, observed, dx0)? * dx0 * gradient.abs(), rise);
    }

    #[test]
    fn delta_weights_are_the_jumps((model, steps, observed, n, k) in cases()) {
        let stepped = Stepped { model, steps, switch: Snapped, observed };
        let grid = model.grid(steps)?;
        let point = big(model.threshold) - stepped.dt() * model.f * k as f64;
        assert_close(grid.jump_point(k), point.clone());
        let (below, above) = (&point - NUDGE, &point + NUDGE);
        let [low, high] = [&below, &above].map(|x| stepped.states(0, x.clone()));
        assert_close(grid.state_jump(k, n)?, &high[n] - &low[n]);
        let jump = stepped.cost(0, above.clone()) - stepped.cost(0, below.clone());
        assert_close(grid.cost_jump(k, observed, Side::Mean)?, jump);
        for (side, x) in [(Side::Below, below), (Side::Above, above)] {
            let later: Big = stepped.misfits(0, x).skip(k + 1).sum();
            assert_close(grid.cost_jump(k, observed, side)?, later * stepped.dt().squared() * 2.0 * model.g);
        }
    }
}

#[rstest]
#[case(Comparison::AtOrAbove, 1, 0.875)]
#[case(Comparison::Above, 2, 1.0)]
fn a_switch_exactly_on_a_level(
    #[case] comparison: Comparison,
    #[case] level: usize,
    #[case] last: f64,
) {
    let grid = Xu { threshold: 0.5, comparison, ..Xu::default() }.grid(4).unwrap();
    assert_eq!(grid.jump_points(), [0.5, 0.25, 0.0, -0.25]);
    let levels = grid.solve(Snapped, 0.25).unwrap();
    assert_eq!(levels.switch_level(), Some(level));
    assert_eq!(levels.state(4), Ok(last));
    assert_eq!(levels.tangent(Generalized, level - 1), Ok(1.0));
    assert_eq!(levels.tangent(Generalized, level), Ok(0.5));
}

#[test]
fn reference_gradient_checks_of_the_coarse_grain_adjoint() {
    let phi = |steps, alpha| {
        // Just above the jump point 0.2, which is the branch that the published curves take.
        let levels = Xu::default().grid(steps).unwrap().solve(Snapped, 0.2 + 1e-12).unwrap();
        levels.gradient_check(Generalized, 0.0, alpha).unwrap()
    };
    assert_as_printed(phi(1000, 1e-7), "1.561");
    assert_as_printed(phi(1000, 1e-2), "1.018");
    assert_as_printed(phi(100_000, 5e-4), "1.001");
}

#[test]
fn arguments_outside_the_assumptions() {
    assert_refused(Xu::default().grid(0), "1 <= steps");
    let grid = Xu::default().grid(10).unwrap();
    let levels = grid.solve(Interpolated, 0.0).unwrap();
    assert_refused(levels.state(11), "a time level from 0 to N");
    assert_refused(grid.state_jump(11, 1), "a time level from 0 to N");
    assert_refused(levels.gradient_check(Generalized, 0.0, 0.1), "a gradient other than 0");
    assert_refused(levels.relative_difference(Generalized, f64::NAN), "finite perturbation");
}
