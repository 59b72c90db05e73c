use std::f64::consts::PI;

use approx::assert_relative_eq;

use super::super::more_thuente::{Ending, Sample, search};
use super::*;

type Line = fn(f64) -> (f64, f64);

// The first three test functions of Moré and Thuente (1994), and one that starts out concave.
fn rational(a: f64) -> (f64, f64) {
    (-a / (a * a + 2.0), (a * a - 2.0) / (a * a + 2.0).powi(2))
}

fn quintic(a: f64) -> (f64, f64) {
    let t = a + 0.004;
    (t.powi(5) - 2.0 * t.powi(4), 5.0 * t.powi(4) - 8.0 * t.powi(3))
}

fn wavy(a: f64) -> (f64, f64) {
    let slope = ((a - 1.0) / 0.01).clamp(-1.0, 1.0);
    let valley = if slope.abs() < 1.0 { 0.005 * (slope * slope + 1.0) } else { (a - 1.0).abs() };
    let rate = 39.0 * PI / 2.0;
    (valley + 0.99 / rate * (rate * a).sin(), slope + 0.99 * (rate * a).cos())
}

fn concave(a: f64) -> (f64, f64) {
    (-a - a * a + a.powi(6) / 600.0, -1.0 - 2.0 * a + a.powi(5) / 100.0)
}

/// How the search ends, and the steps that it tries.
fn trace(rules: Rules, line: Line, first: f64) -> (Ending, Vec<f64>) {
    let sample = |step| Sample { step, cost: line(step).0, slope: line(step).1 };
    let mut steps = Vec::new();
    let ending = search(rules, sample(0.0), first, |step| {
        steps.push(step);
        Ok(sample(step))
    });
    (ending.unwrap(), steps)
}

/// The expected values are those of SciPy 1.17.1's port of MINPACK-2.
#[rstest]
#[case(rational, 1e-3, Ending::Wolfe, 5, 0.341)]
#[case(rational, 1e3, Ending::Wolfe, 4, 36.88760696396662)]
#[case(quintic, 1e-3, Ending::Stuck, 11, 1.5975830448985595)]
#[case(quintic, 1.5, Ending::Stuck, 5, 1.607146895515152)]
#[case(quintic, 1e3, Ending::Stuck, 10, 1.5950402760316598)]
#[case(wavy, 1e-3, Ending::Stuck, 11, 0.9967520447385962)]
#[case(wavy, 0.1, Ending::Stuck, 9, 0.9858519280776707)]
#[case(wavy, 10.0, Ending::Stuck, 7, 0.9811565020243171)]
#[case(wavy, 1e3, Ending::Stuck, 11, 1.0117927501914992)]
#[case(concave, 1e-3, Ending::Wolfe, 9, 3.960013172082126)]
#[case(concave, 1.5, Ending::Wolfe, 5, 3.806683877917896)]
#[case(concave, 1e3, Ending::Wolfe, 5, 3.9227891899671286)]
fn the_search_retraces_minpack_2(
    #[case] line: Line,
    #[case] first: f64,
    #[case] ending: Ending,
    #[case] evaluations: usize,
    #[case] step: f64,
) {
    let (ended, steps) = trace(Rules::LbfgsB, line, first);
    assert_eq!((ended, steps.len()), (ending, evaluations));
    assert_relative_eq!(steps[evaluations - 1], step, max_relative = 1e-9);
}

#[test]
fn the_1989_search_meets_the_wolfe_conditions_on_smooth_lines() {
    for line in [rational, quintic, wavy, concave] {
        for first in [1e-3, 0.1, 10.0, 1e3] {
            let (ending, steps) = trace(Rules::LiuNocedal, line, first);
            let step = steps[steps.len() - 1];
            let (start, end) = (line(0.0), line(step));
            assert_eq!(ending, Ending::Wolfe);
            assert!(end.0 <= start.0 + 1e-4 * step * start.1 && end.1.abs() <= -0.9 * start.1);
        }
    }
}

#[rstest]
#[case(Rules::LiuNocedal, 1e19, 1e20)]
#[case(Rules::LbfgsB, 1e9, 1e10)]
fn an_endless_descent_stops_at_the_longest_step(
    #[case] rules: Rules,
    #[case] first: f64,
    #[case] longest: f64,
) {
    let expected = (Ending::Stuck, vec![first, 5.0 * first, longest]);
    assert_eq!(trace(rules, |a| (-a, -1.0), first), expected);
}

#[test]
fn an_ascent_stops_at_the_shortest_step() {
    assert_eq!(trace(Rules::LiuNocedal, |a| (a, -1.0), 1e-30), (Ending::Stuck, vec![1e-20]));
}

#[test]
fn the_search_stays_short_of_where_the_domain_ended() {
    let (ending, steps) =
        trace(Rules::LbfgsB, |a| (if a < 4.0 { -a } else { f64::INFINITY }, -1.0), 1.0);
    assert_eq!((ending, steps.len()), (Ending::Exhausted, 20));
    approx::assert_abs_diff_eq!(steps[..5], [1.0, 5.0, 1.4, 3.2, 4.1][..], epsilon = 1e-12);
}
