//! A survey of how far a step grows, for responses of many shapes and in many units.

use fastrand::Rng;

use super::groups::Groups;
use super::growth::{Growth, Limits};
use crate::audit::tests::{erratic, survey, within};

/// The change of an output at the step `t`, with a small length and a number from 0 to 1.
type Response = fn(f64, f64, f64) -> f64;

const RESPONSES: [(&str, Response); 14] = [
    ("linear", |t, a, _| a * t),
    ("curved", |t, a, u| t + u * t * t / a),
    ("stationary", |t, _, u| t.powi(2 + (3.0 * u) as i32)),
    ("saturating", |t, a, _| t / (1.0 + t / a)),
    ("a narrow feature", |t, a, u| t + u * u * t / (1.0 + t / a)),
    ("a kink", |t, a, u| t + u * (t - a).max(0.0)),
    ("a ceiling", |t, a, _| t.min(a)),
    ("a floor", |t, a, _| (t - a * a).max(0.0)),
    ("a jump", |t, a, u| t + if t > a { u * u * a } else { 0.0 }),
    ("teeth", |t, a, u| t + t * t - u * a * (t / a).floor()),
    ("stairs", |t, a, _| a * (t / a).floor()),
    ("noisy", |t, a, _| t + t * t + a * a * a * erratic(t)),
    ("in single precision", |t, a, _| f64::from((a + t) as f32) - f64::from(a as f32)),
    ("an edge of the domain", |t, a, _| t + 0.0 * (a - t).sqrt()),
];

fn grow(rng: &mut Rng, response: Response) -> (String, [f64; 4]) {
    let (a, u, unit, scale) =
        (within(rng, -6..0), rng.f64(), within(rng, -6..6), within(rng, -6..6));
    let mut origin = || if rng.u8(..3) == 0 { 0.0 } else { within(rng, -1..2) };
    let (size, start, hidden) = (unit * origin(), origin(), origin());
    // A further output is linear, and is the difference of two larger numbers.
    let outputs =
        |t: f64| [start + response(t, a, u), (hidden + u * t) - hidden].map(|y| y * scale);
    let groups = Groups::of_outputs(rng.usize(1..=2), &[]);
    let (first, last_if_flat) = if size > 0.0 { (1e-12 * size, 1e3 * size) } else { (1e-30, 1e24) };
    let fraction = Some(0.05).filter(|_| rng.u8(..8) > 0);
    let limits =
        Limits { first, last: 1e9 * unit, last_if_flat, size, fraction, epsilon: f64::EPSILON };
    let (mut growth, mut runs) = (Growth::new(&groups, limits), 0);
    while let steps @ [_, ..] = &growth.wanted()[..] {
        runs += steps.len();
        let run = |&t: &f64| {
            Some(outputs(t / unit)[..groups.len()].to_vec()).filter(|y| y[0].is_finite())
        };
        growth.take(steps.iter().map(run).collect());
    }
    let side = growth.into_side();
    let ending = match () {
        () if side.is_guess => "a guess",
        () if side.at_a_jump => "past a jump",
        () if side.open => "open",
        () if side.past_kink.is_some() => "at a kink",
        () => "closed",
    };
    let rounds = if side.rounding_steps.is_empty() { "" } else { ", rounds" };
    let nearest = side.nearest_break.map_or(0.0, |[_, after]| after / unit);
    let moved = side.response.first().map_or(0.0, |moved| moved / scale);
    (format!("{ending}{rounds}"), [runs as f64, side.reach / unit, moved, nearest])
}

#[test]
fn steps_grow_as_last_accepted() {
    let table = RESPONSES.map(|(family, response)| survey(family, |rng| grow(rng, response)));
    insta::assert_snapshot!(table.concat());
}
