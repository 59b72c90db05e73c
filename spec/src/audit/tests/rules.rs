use fastrand::Rng;

use super::{climbed, erratic, survey, within};
use crate::audit::rules::convergence::{Convergence, Sequence};
use crate::audit::rules::gap::{self, Gap, Segment, Standard, TOLERANCE};
use crate::audit::rules::ladder::Tolerance;
use crate::audit::rules::slope::Sample;

/// A function of two numbers, and of two drawn parameters.
type Family = (&'static str, fn(f64, f64, [f64; 2]) -> f64);

fn name(variant: impl std::fmt::Debug) -> String {
    format!("{variant:?}").split('(').next().unwrap().to_owned()
}

/// The error at the step `h` of a point `x`, with a small parameter and one from 0 to 1.
const ERRORS: [Family; 13] = [
    ("first order", |h, x, [a, _]| x * (h + a * h * h)),
    ("second order, late", |h, x, [_, u]| x * h * h * (1.0 - 4.0 * u * h)),
    ("second order over a small first", |h, x, [a, _]| x * h * (h + a * a)),
    ("order 1.5", |h, x, [a, _]| x * h * (h.sqrt() + a * h)),
    ("small, into rounding", |h, x, [a, u]| x * (a * h).powi(1 + (4.0 * u) as i32) * 1e-9),
    ("a solver's tolerance", |h, x, [a, _]| h.powi(4) + 1e-4 * a * erratic(h * x)),
    ("a term in each step", |h, x, [a, _]| x * h + 0.1 * a / h),
    ("a sawtooth", |h, x, [a, u]| a * ((x + u) % h) + h * h),
    ("a sawtooth that starts late", |h, x, [a, u]| (a * x + u) % h),
    ("a switch on the clock", |h, _, [a, u]| (1.0 + u) % h + a * h),
    ("a noise path", |h, _, [a, u]| (h.sqrt() * a + h) * erratic(h * u)),
    ("noise drawn afresh", |h, x, [a, u]| a * erratic(h * x * u)),
    ("growing noise", |h, x, [a, u]| a * erratic(h * x * u) / h),
];

/// What refinement records at three points, for outputs that differ by `width` at a step.
fn sequence(error: impl Fn(f64, f64) -> f64, width: impl Fn(f64) -> f64, count: i32) -> Sequence {
    let h = |level: i32| 0.5_f64.powi(level);
    let change = |k: i32, x: f64| error(h(k), x) - error(h(k + 1), x);
    let rms = |of: &dyn Fn(i32, f64) -> f64| {
        let square = |k| [1.0, 1.093, 0.871].map(|x| of(k, x).powi(2)).iter().sum::<f64>();
        (0..count).map(|k| (square(k) / 3.0).sqrt()).collect()
    };
    let misfit = |k, x| change(k, x) - change(k - 1, x) * change(k, 1.0) / change(k - 1, 1.0);
    Sequence {
        changes: rms(&change),
        floors: (0..count).map(|k| 1e-15 / h(k).sqrt()).collect(),
        misfits: rms(&misfit),
        unlike_x0: rms(&|k, x| change(k, x) - change(k, 1.0)),
        widths: (0..=count).map(|k| width(h(k))).collect(),
        response: 0.07,
    }
}

/// The first decision, with its number of levels, its bound and its order.
fn decide(rng: &mut Rng, sequence: impl Fn(i32) -> Sequence) -> (String, [f64; 3]) {
    let declared = [None, Some(1.0), Some(2.0)][rng.usize(..3)];
    let read = |count| (sequence(count), sequence(count).convergence(declared, count == 9));
    let decided = (3..9).map(read).find(|(_, found)| *found != Convergence::Undecided);
    let (sequence, found) = decided.unwrap_or_else(|| read(9));
    let order = found.rate().map_or(0.0, |rate| rate.order);
    let settles = if sequence.settles() { "" } else { ", unsettled" };
    let swamped = if sequence.is_swamped() { ", swamped" } else { "" };
    let figures = [sequence.changes.len() as f64, sequence.remaining(order), order.abs()];
    (format!("{}{settles}{swamped}", name(found)), figures)
}

#[test]
fn convergence_is_read_as_last_accepted() {
    let of_errors = |(family, error): Family| {
        survey(family, |rng| {
            let parameters = [within(rng, -3..0), rng.f64()];
            decide(rng, |count| sequence(|h, x| error(h, x, parameters), |_| 0.03, count))
        })
    };
    let forgetting = survey("a loss in each step", |rng| {
        let (kept, least) = (rng.f64(), within(rng, -20..-5));
        let width = |h: f64| 0.03 * kept.powi(h.recip() as i32) + least;
        decide(rng, |count| sequence(|h, x| x * width(h), width, count))
    });
    insta::assert_snapshot!(ERRORS.map(of_errors).concat() + &forgetting);
}

/// An output at `t` with `m` times the steps, whose own slope is 1 at 0.
const OUTPUTS: [Family; 10] = [
    ("straight", |t, m, [a, _]| t + a * t / m),
    ("curved", |t, _, [a, u]| t + u * t * t + a * t.powi(3)),
    ("teeth", |t, m, [a, u]| t - 0.37 * a / m * (t * m / 0.37 + u).floor()),
    ("teeth that vanish", |t, m, [a, u]| t - a / m / m * (t * m / 0.37 + u).floor()),
    ("a kink", |t, m, [a, u]| t + a * t.abs() + 0.01 * u * t / m),
    ("a kink nearby", |t, _, [a, u]| t + u * (t - a).max(0.0)),
    ("a jump nearby", |t, _, [a, u]| t + if t < -a { u } else { 0.0 }),
    ("a break behind", |t, m, [a, _]| t + a * m * t.min(0.0).powi(2)),
    ("a ripple", |t, m, [a, u]| t + a * erratic(t * m * u) / m),
    ("an edge of the domain", |t, _, [a, _]| t + t * t + 0.0 * (t + a * a).sqrt()),
];

fn gap_along(rng: &mut Rng, output: impl Fn(f64, f64) -> f64) -> (String, [f64; 3]) {
    let (scale, h, noise) = (within(rng, -6..6), within(rng, -2..0), within(rng, -12..-4));
    let (error, swing) = (within(rng, -4..-1), within(rng, -3..0) * f64::from(rng.u8(..5) == 0));
    let response = scale * within(rng, -1..1);
    let tooth = response * within(rng, -4..-1);
    let standard = Standard {
        tolerance: TOLERANCE,
        response,
        largest_slope: response / 3.0,
        tooth,
        tooth_nearby: 1.7 * tooth,
        is_entry: rng.u8(..4) > 0,
        least_levels: 4,
    };
    let steps =
        if rng.u8(..4) > 0 { &[0.0, -1.0, 1.0, -0.5, 0.5][..] } else { &[0.0, 0.5, 1.0, 0.25] };
    let segment = |level: u32| {
        let m = f64::from(1 << level);
        let sample = |t: f64| Sample { t, value: scale * output(t, m), noise: scale * noise };
        let samples = steps.iter().map(|part| sample(part * h)).collect();
        Segment {
            multiple: 1 << level,
            claimed: scale * (1.0 + error + swing * erratic(m)),
            samples,
        }
    };
    let all: Vec<_> = (0..9).map(segment).collect();
    let is_open = |&n: &usize| matches!(gap::next(&all[..n], &standard), gap::Next::Sharpen(_));
    let history = &all[..(1..9).take_while(is_open).count() + 1];
    let next = gap::next(history, &standard);
    let remark = match () {
        () if gap::breaks_behind(history, &standard) => ", breaks behind",
        () if gap::never_settles(history, &standard).is_some() => ", never settles",
        () if history[0].has_begun() => ", has begun",
        () => "",
    };
    let factor = match next {
        gap::Next::Sharpen(factor) | gap::Next::Shrink(factor) => factor,
        _ => history.len() as f64,
    };
    (name(next) + remark, [factor, gap::bound(history, &standard), Gap::of(history).error()])
}

#[test]
fn gaps_are_read_as_last_accepted() {
    let table = OUTPUTS[..9].iter().map(|(family, output)| {
        survey(family, |rng| {
            let parameters = [within(rng, -3..0), rng.f64()];
            gap_along(rng, |t, m| output(t, m, parameters))
        })
    });
    insta::assert_snapshot!(table.collect::<String>());
}

fn climb(rng: &mut Rng, output: impl Fn(f64) -> f64) -> (String, [f64; 4]) {
    let (scale, noise, origin) = (within(rng, -6..6), within(rng, -15..-5), rng.f64());
    let sample = |t: f64| {
        let value = scale * (origin + output(t) + noise * erratic(t + origin));
        value.is_finite().then_some(Sample { t, value, noise: scale * noise })
    };
    let tolerance =
        Tolerance::new(rng.usize(1..50), within(rng, -12..-7), scale * within(rng, -1..1));
    let ladder = climbed(sample, tolerance, 1e-10);
    let measured = ladder.measured().expect("a side within the domain");
    let shape = [["one side", "central"][usize::from(measured.central)], "a kink"];
    let sees = ladder.defect(scale * (1.0 + within(rng, -8..-1))).map_or("", |_| ", a defect");
    let figures = [
        ladder.rungs.len() as f64,
        ladder.bound(&measured),
        ladder.noise(),
        ladder.finest_secant(),
    ];
    (format!("{}{sees}", shape[usize::from(measured.is_kink())]), figures)
}

#[test]
fn ladders_are_read_as_last_accepted() {
    let table = OUTPUTS.map(|(family, output)| {
        survey(family, |rng| {
            let (parameters, m) = ([within(rng, -6..0), rng.f64()], within(rng, 0..6));
            climb(rng, |t| output(t, m, parameters))
        })
    });
    insta::assert_snapshot!(table.concat());
}
