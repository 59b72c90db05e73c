//! Models as people write them, on which an audit can go wrong. Their slopes have closed forms.

use num_dual::DualNum;
use saltus::{Precision, Run};

use super::larger;
use crate::Specimen;
use crate::program::{Dual, constant};
use crate::specimen::{Code, Formula};

fn stepped(
    x0: &[f64],
    steps: usize,
    f: impl FnMut(&[Dual], usize) -> Vec<Dual> + 'static,
) -> Specimen {
    Specimen::new(Formula(f), x0, steps)
}

fn once(x0: &[f64], f: impl Fn(&[Dual]) -> Vec<Dual> + 'static) -> Specimen {
    stepped(x0, 1, move |x, _| f(x)).without_steps()
}

/// Euler's method on x' = `rate`(x, t) over a window of 1.
fn euler(x: Dual, steps: usize, rate: impl Fn(Dual, f64) -> Dual) -> Dual {
    (0..steps).fold(x, |x, n| x + rate(x, n as f64 / steps as f64) / steps as f64)
}

/// An anomaly from 0, which rises at a quarter of the rate past a threshold.
pub fn rising_anomaly(unit: f64) -> Specimen {
    let rate = move |x: Dual, _| constant(unit * if x.re > 0.6283 * unit { 0.25 } else { 1.0 });
    stepped(&[0.0], 60, move |x, steps| vec![euler(x[0], steps, rate)]).order(1)
}

/// A warming that halves at 301 K, and a rate that grows e³-fold a kelvin. It is 1 in the limit.
pub fn arrhenius_after_a_switch() -> Specimen {
    let rate = |x: Dual, _| constant(if x.re > 301.0 { 2.0 } else { 4.0 });
    stepped(&[299.587], 150, move |x, steps| {
        vec![((euler(x[0], steps, rate) - 302.2935) * 3.0).exp()]
    })
}

/// Decay towards 2, by a solver that takes one step over the window if nothing moves.
pub fn solver_at_rest() -> Specimen {
    stepped(&[2.0], 20, |x, steps| {
        let steps = if (x[0].re - 2.0).abs() < 0.02 / (steps * steps) as f64 { 1 } else { steps };
        vec![euler(x[0], steps, |x, _| (-x + 2.0) * 1.7)]
    })
}

/// Slopes of 1 and 3 on the two sides of x0, and `claimed` at x0.
pub fn kink_with_slope(claimed: f64) -> Specimen {
    once(&[0.5], move |x| {
        let past = x[0] - 0.5;
        vec![past * if past.re == 0.0 { claimed } else { 2.0 + past.re.signum() } + 1.0]
    })
}

/// The largest of three equal values, with the gradient `claimed` at the tie.
pub fn largest_of_three(claimed: [f64; 3]) -> Specimen {
    once(&[1.5; 3], move |x| match x.iter().all(|other| other.re == x[0].re) {
        true => vec![Dual::new(x[0].re, (0..3).map(|i| claimed[i] * x[i].eps).sum())],
        false => vec![larger(larger(x[0], x[1]), x[2])],
    })
}

/// Ten rectifiers of both signs, all at their kinks: the hull has 1024 corners.
pub fn rectified_sum() -> Specimen {
    once(&[0.0; 10], |x| {
        let term = |(i, &x): (usize, &Dual)| larger(constant(0.0), x).sin() * (i as f64 - 4.5);
        vec![x.iter().enumerate().map(term).sum::<Dual>() + 1.0]
    })
}

/// A limiter that sets in 0.3 K above x0, and a derivative that replays the branch taken at x0.
pub fn frozen_limiter() -> Specimen {
    once(&[283.0], |x| vec![Dual::new(x[0].re - 0.8 * (x[0].re - 283.3).max(0.0), x[0].eps)])
}

/// Cloud water of 0, which the scheme raises to 1e-15.
pub fn cloud_water_under_a_floor() -> Specimen {
    once(&[0.0, 270.0], |x| vec![x[1] + larger(constant(1e-15), x[0]) * 2500.0])
}

/// A wrapper that always takes eight steps.
pub fn steps_unused() -> Specimen {
    stepped(&[0.7], 8, |x, _| vec![euler(x[0], 8, |x, _| -x * x)])
}

/// A scheme that needs no steps, with the solution that confirms it.
pub fn exact_propagator() -> Specimen {
    stepped(&[0.7], 8, |x, _| vec![x[0] / (x[0] + 1.0)]).with_exact(|x| vec![x[0] / (x[0] + 1.0)])
}

/// A sound forward model whose derivative the adapter did not find.
pub fn misspelt_derivative() -> Specimen {
    stepped(&[0.7], 30, |x, steps| vec![euler(x[0], steps, |x, _| -x * x)]).misspelt()
}

/// A shower between two of the usual time levels, which washes out a third of an aerosol.
pub fn missed_shower() -> Specimen {
    let rate = |x: Dual, t: f64| -x * (0.1 + 6.4 * f64::from((0.28..0.3425).contains(&t)));
    stepped(&[40.0], 8, move |x, steps| vec![euler(x[0], steps, rate)])
}

/// An incubator with a dead band of 0.2 K and located switches. It panics 3 K from its set point.
pub fn guarded_dead_band() -> Specimen {
    stepped(&[310.03, 0.9], 40, |x, steps| {
        let (mut temperature, mut heating) = (x[0], true);
        assert!((temperature.re - 310.0).abs() < 3.0, "far outside the physical range");
        for _ in 0..steps {
            let mut left = constant(1.0 / steps as f64);
            for _ in 0..4 {
                let rate = (-temperature + 305.0) * 0.1 + x[1] * f64::from(heating);
                let until = (-temperature + if heating { 310.1 } else { 309.9 }) / rate;
                if until.re >= left.re || (rate.re > 0.0) != heating {
                    temperature += left * rate;
                    break;
                }
                let part = larger(until, constant(0.0));
                (temperature, left, heating) = (temperature + part * rate, left - part, !heating);
            }
        }
        vec![temperature]
    })
}

/// c - c·e^(-εc), whose tangent and adjoint both cancel, in different ways.
struct ThinCloud;

impl ThinCloud {
    const DEPTH: f64 = 3e-11;
}

impl Code for ThinCloud {
    fn forward(&mut self, x: &[f64], _: Run) -> Vec<f64> {
        vec![x[0] - x[0] * (-Self::DEPTH * x[0]).exp(), x[0] * x[1]]
    }

    fn tangent(&mut self, x: &[f64], dx: &[f64], _: Run) -> Vec<f64> {
        let kept = (-Self::DEPTH * x[0]).exp() * (dx[0] - x[0] * Self::DEPTH * dx[0]);
        vec![dx[0] - kept, dx[0] * x[1] + x[0] * dx[1]]
    }

    fn adjoint(&mut self, x: &[f64], ybar: &[f64], _: Run) -> Vec<f64> {
        let kept = ybar[0] * (-Self::DEPTH * x[0]).exp();
        vec![ybar[0] - kept + kept * Self::DEPTH * x[0] + ybar[1] * x[1], ybar[1] * x[0]]
    }
}

/// The light that a thin cloud absorbs.
pub fn thin_cloud() -> Specimen {
    Specimen::new(ThinCloud, &[0.6, 1.4], 1).without_steps()
}

/// A product rounded to this many significant `bits`, which the subject may have `declared`.
pub fn rounded_product(bits: u32, declared: bool) -> Specimen {
    let round = move |x: f64| {
        f64::from_bits((x.to_bits() + (1 << (52 - bits))) >> (53 - bits) << (53 - bits))
    };
    let subject =
        once(&[1.1, 2.3], move |x| vec![Dual::new(round(x[0].re * x[1].re), (x[0] * x[1]).eps)]);
    subject.in_precision(match (declared, bits) {
        (false, _) => Precision::Double,
        (true, 8) => Precision::Bfloat16,
        (true, _) => Precision::Half,
    })
}

/// Euler-Maruyama on dx = -x·dt + σx·dW. The Brownian path is built by bisection, and is the same
/// for every number of steps only if it is `fixed`.
pub fn noisy_decay(fixed: bool) -> Specimen {
    stepped(&[1.0, 0.5], 8, move |x, steps| {
        let mut rng = fastrand::Rng::with_seed(if fixed { 0 } else { steps as u64 });
        let mut normal = move || (0..12).map(|_| rng.f64()).sum::<f64>() - 6.0;
        let mut kicks = vec![normal()];
        while kicks.len() < steps {
            let spread = 0.5 / (kicks.len() as f64).sqrt();
            let halves = |kick: &f64| {
                [1.0, -1.0].map({
                    let bridge = spread * normal();
                    move |sign| kick / 2.0 + sign * bridge
                })
            };
            kicks = kicks.iter().flat_map(halves).collect();
        }
        vec![kicks.iter().fold(x[0], |y, kick| y * (x[1] * *kick + 1.0 - 1.0 / steps as f64))]
    })
}

/// x ← x/2 + p to a tolerance of 1e-7, with a derivative that is 0.3% off the fixed point's.
pub fn tight_iteration_with_a_fault() -> Specimen {
    once(&[0.7], |p| {
        let passes = (p[0].re.abs() / 1e-7).log2().ceil();
        vec![Dual::new(2.0 * p[0].re * (1.0 - (-passes).exp2()), 2.006 * p[0].eps)]
    })
}

/// A forward model that takes any steps, and a derivative whose tape holds 50.
pub fn short_tape() -> Specimen {
    let model = |x: &[Dual], steps| {
        let end = euler(x[0], steps, |x, _| x.cos());
        vec![Dual::new(end.re, if steps > 50 { f64::NAN } else { end.eps })]
    };
    stepped(&[0.4], 30, model).order(1).raising()
}

/// A rate that is read from a table, in steps of 0.02 K that do not depend on Δt.
pub fn tabulated_rate() -> Specimen {
    stepped(&[285.007], 20, |x, steps| {
        let rate = 0.5 + ((x[0].re - 285.0) / 0.02).floor() * 0.01;
        vec![euler(x[0] - 284.0, steps, |x, _| -x * rate)]
    })
}

/// One slope is 1% off, and one that is tiny in the user's units is 400 times too large.
pub fn two_wrong_entries() -> Specimen {
    once(&[2.0, 3e9], |x| {
        vec![Dual::new(x[0].re + 1e-9 * x[1].re, 1.01 * x[0].eps + 4e-7 * x[1].eps)]
    })
}
