use std::cmp::Ordering::{self, Equal, Greater, Less};

use rstest::rstest;
use saltus_oracle::ZhengDai;
use saltus_oracle::zheng_dai::Range::{
    self, Crosses, NeverSwitches, SlidesFromAbove, SlidesFromBelow,
};

use crate::big::{Big, NUDGE, big};
use crate::series::{Series, System, constant, integrate, times};
use crate::{assert_as_printed, assert_close, assert_refused};

/// Variables: q, the observations, the source B - A·t, and J. `sides` places the first two
/// against the threshold.
struct Twin {
    model: ZhengDai,
    sides: [Ordering; 2],
}

impl System for Twin {
    fn rates(&self, x: &Series, k: usize) -> Vec<Big> {
        let rate = |i: usize| match self.sides[i] {
            Less => x[2][k].clone(),
            Equal => big(0.0),
            Greater => &x[2][k] + &x[i][k] * self.model.g,
        };
        let misfit: Vec<_> = (0..=k).map(|j| &x[0][j] - &x[1][j]).collect();
        vec![rate(0), rate(1), constant(-self.model.a, k), times(&misfit, &misfit, k) / 2.0]
    }

    fn guards(&self, x: &[Big]) -> Vec<Big> {
        let guard = |i: usize| match self.sides[i] {
            Less => big(self.model.threshold) - &x[i],
            Equal => x[2].clone(),
            Greater => &x[i] - self.model.threshold,
        };
        vec![guard(0), guard(1)]
    }

    fn fire(&mut self, guard: usize, x: &mut [Big]) {
        if x[2] > big(1e-20) {
            self.sides[guard] = Equal;
        } else {
            // The source has run out, so every slide ends.
            self.sides[guard] = Less;
            self.sides = self.sides.map(|side| if side == Equal { Less } else { side });
        }
    }
}

const OTHER: ZhengDai = ZhengDai { a: 2.5, b: 1.2, g: -2.2, threshold: 0.9, window: 0.8 };

#[rstest]
#[case(OTHER, 0.3, 1.5, NeverSwitches)]
#[case(OTHER, 0.7, 0.2, SlidesFromBelow)]
#[case(OTHER, 0.9, 3.0, SlidesFromAbove)]
#[case(OTHER, 1.4, 0.8, SlidesFromAbove)]
#[case(OTHER, 2.9, 0.7, Crosses)]
#[case::window_ends_in_the_slide(ZhengDai { window: 0.3, ..OTHER }, 0.8, 1.0, SlidesFromBelow)]
#[case::window_ends_before_the_switch(ZhengDai { window: 0.3, ..OTHER }, 4.0, 0.8, Crosses)]
#[case(ZhengDai::default(), 12.0, 3.0, Crosses)]
fn solutions_costs_and_gradients(
    #[case] model: ZhengDai,
    #[case] q0: f64,
    #[case] observed: f64,
    #[case] range: Range,
) {
    let run = |nudge: f64, t: f64| {
        let sides = [q0, observed].map(|q| if q < model.threshold { Less } else { Greater });
        let x = vec![big(q0) + nudge, big(observed), big(model.b), big(0.0)];
        integrate(Twin { model, sides }, x, t)
    };
    let solution = model.solve(q0).unwrap();
    assert_eq!(solution.range(), range);
    for t in [0.2 * model.window, model.window] {
        let ((end, events), (moved, _)) = (run(0.0, t), run(NUDGE, t));
        assert_close(solution.state(t).unwrap(), end[0].clone());
        assert_close(solution.tangent(t).unwrap(), (&moved[0] - &end[0]) / NUDGE);
        match events.iter().find(|event| event.1 == 0) {
            Some(&(tau, _)) => assert_close(solution.switch_time().unwrap(), tau),
            None => assert!(solution.switch_time().is_none_or(|tau| tau > t)),
        }
        if t == model.window {
            let gradient = f64::from((&moved[3] - &end[3]) / NUDGE);
            assert_close(solution.cost(observed).unwrap(), end[3].clone());
            assert_close(solution.cost_gradient(observed).unwrap(), gradient);
            if range != Crosses {
                assert_close(solution.npe_gradient(observed).unwrap(), gradient);
            }
        }
    }
}

#[rstest]
#[case(1.0, None, ["0.800000000000", "0.169452061424", "-0.4668980484"])]
#[case(1.5, Some("0.139350002349"), ["1.119736842105", "0.049359212776", "-0.1028252030"])]
#[case(2.05, Some("0.054343689408"), ["1.119736842105", "0.028144007525", "-0.0412413635"])]
#[case(6.0, Some("0.317320053821"), ["1.119736842105", "0.439511643364", "0.3034385756"])]
#[case(12.0, Some("0.469480503557"), ["1.120665836071", "4.267623471218", "0.97764525"])]
fn reference_values(#[case] q0: f64, #[case] tau: Option<&str>, #[case] printed: [&str; 3]) {
    let solution = ZhengDai::default().solve(q0).unwrap();
    assert_eq!(solution.switch_time().map(|tau| format!("{tau:.12}")).as_deref(), tau);
    assert_as_printed(solution.state(1.0).unwrap(), printed[0]);
    assert_as_printed(solution.cost(3.0).unwrap(), printed[1]);
    assert_as_printed(solution.cost_gradient(3.0).unwrap(), printed[2]);
}

#[test]
fn the_sliding_formula_is_wrong_past_a_crossing() {
    assert_as_printed(
        ZhengDai::default().solve(12.0).unwrap().npe_gradient(3.0).unwrap(),
        "0.97764451",
    );
}

#[test]
fn landmarks_divide_the_ranges() {
    let model = ZhengDai::default();
    let marks = model.landmarks().unwrap();
    assert_close(marks.slide_end, 0.4473684210526316);
    assert_close(marks.lowest_sliding, 1.319736842105263);
    assert_close(marks.highest_sliding, 10.832300659717363);
    for (q0, below, above, tau) in [
        (marks.lowest_sliding, NeverSwitches, SlidesFromBelow, marks.slide_end),
        (model.threshold, SlidesFromBelow, SlidesFromAbove, 0.0),
        (marks.highest_sliding, SlidesFromAbove, Crosses, marks.slide_end),
    ] {
        let [lower, upper] = [q0.next_down(), q0].map(|q0| model.solve(q0).unwrap());
        assert_eq!((lower.range(), upper.range()), (below, above));
        assert_close(upper.switch_time().unwrap(), tau);
        assert_close(lower.cost(3.0).unwrap(), upper.cost(3.0).unwrap());
    }
}

#[rstest]
#[case(ZhengDai { a: 0.0, ..OTHER }, "positive value, but A = 0")]
#[case(ZhengDai { g: 0.0, ..OTHER }, "assumes G < 0")]
#[case(ZhengDai { g: -1.2, threshold: 1.0, ..OTHER }, "B + G·q_c < 0")]
fn parameters_outside_the_assumptions(#[case] model: ZhengDai, #[case] words: &str) {
    assert_refused(model.solve(1.0), words);
}
