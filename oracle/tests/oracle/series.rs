//! A Taylor-series integrator with event location, in 192 bits. It knows no closed form.

use crate::big::{Big, big};

/// With steps of 1/16 and rates up to 5, the first term left out is below 1e-30.
const TERMS: usize = 22;
const STEP: f64 = 0.0625;
/// Guards are sampled this often within a step.
const SAMPLES: usize = 4;

/// `series[i][k]` is the coefficient of sᵏ in variable i.
pub type Series = [Vec<Big>];

/// An autonomous system with modes. Time and forcing are among its variables.
pub trait System {
    /// Coefficient k of each variable's rate, from their coefficients up to k.
    fn rates(&self, series: &Series, k: usize) -> Vec<Big>;

    /// Functions that are positive for as long as the mode lasts.
    fn guards(&self, _x: &[Big]) -> Vec<Big> {
        Vec::new()
    }

    /// Changes the mode or the state, when a guard has turned negative.
    fn fire(&mut self, _guard: usize, _x: &mut [Big]) {}
}

/// Coefficient k of the product of two series.
pub fn times(a: &[Big], b: &[Big], k: usize) -> Big {
    (0..=k).map(|j| &a[j] * &b[k - j]).sum()
}

/// Coefficient k of a constant.
pub fn constant(value: f64, k: usize) -> Big {
    big(if k == 0 { value } else { 0.0 })
}

/// The state at `end`, and the time and guard of each event.
pub fn integrate(
    mut system: impl System,
    mut x: Vec<Big>,
    end: f64,
) -> (Vec<Big>, Vec<(f64, usize)>) {
    let (mut left, mut events) = (big(end), Vec::new());
    while left > big(0.0) {
        let mut series: Vec<_> = x.iter().map(|x| vec![x.clone()]).collect();
        for k in 0..TERMS {
            let rates = system.rates(&series, k);
            series
                .iter_mut()
                .zip(rates)
                .for_each(|(terms, rate)| terms.push(rate / (k + 1) as f64));
        }
        let at = |s: &Big| -> Vec<Big> {
            series.iter().map(|terms| terms.iter().rfold(big(0.0), |sum, c| sum * s + c)).collect()
        };
        let mut step = left.min(&big(STEP));
        let mut fired = None;
        for guard in 0..system.guards(&x).len() {
            if let Some(root) = first_root(|s| system.guards(&at(s)).swap_remove(guard), &step) {
                (step, fired) = (root, Some(guard));
            }
        }
        (x, left) = (at(&step), left - step);
        if let Some(guard) = fired {
            system.fire(guard, &mut x);
            events.push((end - f64::from(left.clone()), guard));
        }
    }
    (x, events)
}

/// Bisection to get near, then secants to get all the digits.
fn first_root(f: impl Fn(&Big) -> Big, width: &Big) -> Option<Big> {
    let sample = |i: usize| width * (i as f64 / SAMPLES as f64);
    let past = (1..=SAMPLES).find(|&i| f(&sample(i)) < big(0.0))?;
    let (mut a, mut b) = (sample(past - 1), sample(past));
    for _ in 0..10 {
        let middle = (&a + &b) * 0.5;
        (a, b) = if f(&middle) < big(0.0) { (a, middle) } else { (middle, b) };
    }
    let mut at_a = f(&a);
    while (&b - &a).abs() > big(1e-30) {
        let at_b = f(&b);
        let next = &b - &at_b * (&b - &a) / (&at_b - &at_a);
        (a, at_a, b) = (b, at_b, next);
    }
    Some(b)
}
