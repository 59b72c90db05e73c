use proptest::prelude::*;
use rstest::rstest;
use saltus_oracle::Zhang;
use saltus_oracle::zhang::{Outcome, Smoothing};

use crate::big::{Big, NUDGE, big};
use crate::series::{Series, System, constant, integrate};
use crate::{assert_as_printed, assert_close, assert_refused, draws};

fn tendency(sink: f64, x: &Big) -> Big {
    if *x < big(1.0) { x * 2.0 - 2.0 } else { x - sink }
}

#[track_caller]
fn assert_outcome(outcome: Outcome, end: impl Fn(Big) -> Big, x0: f64) {
    let (state, moved) = (end(big(x0)), end(big(x0) + NUDGE));
    assert_close(outcome.tangent, (&moved - &state) / NUDGE);
    assert_close(outcome.gradient, (moved.squared() - state.squared()) / NUDGE);
    assert_close(outcome.cost, state.squared());
    assert_close(outcome.state, state);
}

struct Continuous {
    sink: f64,
    upper: bool,
}

impl System for Continuous {
    fn rates(&self, x: &Series, k: usize) -> Vec<Big> {
        let x = &x[0][k];
        vec![if self.upper { x - constant(self.sink, k) } else { x * 2.0 - constant(2.0, k) }]
    }

    fn guards(&self, x: &[Big]) -> Vec<Big> {
        if self.upper { vec![&x[0] - 1.0] } else { Vec::new() }
    }

    fn fire(&mut self, _: usize, _: &mut [Big]) {
        self.upper = false;
    }
}

proptest! {
    #![proptest_config(draws(60))]

    #[test]
    fn euler(sink in 1.5..4.5, window in 0.2..0.8, steps in 1..9usize, x0 in 0.0..3.0) {
        let euler = Zhang { sink, window }.euler(steps)?;
        let end = |x0| (0..steps).fold(x0, |x: Big, _| tendency(sink, &x) * window / steps as f64 + x);
        assert_outcome(euler.solve(x0)?, end, x0);
        assert_close(0.0, end(big(euler.minimum())));
        let jumps = euler.jumps()?;
        assert_eq!(jumps.len(), steps);
        for jump in jumps {
            // The offset clears the rounding of `at`, and is too small to show in J.
            assert_close(jump.cost_below, end(big(jump.at) - 2e-15).squared());
            assert_close(jump.cost_above, end(big(jump.at) + 2e-15).squared());
            assert_eq!(euler.solve(jump.at)?.cost, jump.cost_above);
        }
    }

    #[test]
    fn smoother(sink in 1.5..4.5, half_width in 0.1..0.5, sharpness in 2.0..20.0, x in 0.4..1.6) {
        let middle = (tendency(sink, &(big(1.0) - half_width)) + tendency(sink, &(big(1.0) + half_width))) / 2.0;
        let (f, smooth) = (tendency(sink, &big(x)), Big::tanh(&((big(x) - 1.0) * sharpness)));
        let expected = match x - 1.0 {
            distance if f64::abs(distance) > half_width => f,
            ..0.0 => &middle + (&middle - f) * smooth,
            _ => &middle - (&middle - f) * smooth,
        };
        let zhang = Zhang { sink, ..Zhang::default() };
        assert_close(zhang.smoothed_tendency(Smoothing { half_width, sharpness }, x)?, expected);
    }
}

#[rstest]
fn continuous(#[values(0.3, 1.0, 1.4, 2.5, 5.0)] x0: f64) {
    let end = |x| integrate(Continuous { sink: 3.5, upper: x0 >= 1.0 }, vec![x], 0.4).0.remove(0);
    assert_outcome(Zhang { sink: 3.5, window: 1.0 }.solve(x0, 0.4).unwrap(), end, x0);
}

#[test]
fn reference_values() {
    let euler = Zhang::default().euler(4).unwrap();
    assert_as_printed(euler.minimum(), "0.5177469");
    assert_as_printed(euler.solve(1.521).unwrap().cost, "0.41029");
    assert_as_printed(euler.solve(1.518).unwrap().cost, "0.99075");
    for (jump, at) in
        euler.jumps().unwrap().iter().zip(["1.000000", "1.272727", "1.520661", "1.746056"])
    {
        assert_as_printed(jump.at, at);
    }
}

#[test]
fn arguments_outside_the_assumptions() {
    let zhang = Zhang::default();
    assert_refused(Zhang { sink: 1.0, ..zhang }.solve(2.0, 0.1), "sink > 1");
    assert_refused(Zhang { window: 0.0, ..zhang }.euler(4), "window = 0");
    assert_refused(zhang.euler(0), "1 <= steps");
    assert_refused(
        zhang.smoothed_tendency(Smoothing { half_width: 0.0, sharpness: 5.0 }, 1.0),
        "h = 0",
    );
}
