//! Small models with the faults that are met in the field, and sound ones that draw false alarms.
//!
//! A function that takes `faulty` gives the faulty subject or its repaired twin.

pub mod complex;
pub mod derivatives;
pub mod fields;
pub mod forward;
pub mod hessians;
pub mod pitfalls;
pub mod sound;
pub mod switches;

use num_dual::DualNum;

use crate::program::Dual;

fn logistic([x]: [Dual; 1], _: Dual) -> [Dual; 1] {
    [x * (-x + 1.0) * 2.0]
}

/// After a window of 1.
fn logistic_solution(x: &[f64]) -> Vec<f64> {
    vec![1.0 / (1.0 + (1.0 / x[0] - 1.0) * (-2.0f64).exp())]
}

fn pendulum(gravity: f64) -> impl Fn([Dual; 2], Dual) -> [Dual; 2] {
    move |[angle, rate], _| [rate, -angle.sin() * gravity / 4.0 - rate * 0.1]
}

fn predator_prey([prey, predator]: [Dual; 2], _: Dual) -> [Dual; 2] {
    [prey * (-predator * 0.9 + 1.1), predator * (prey * 0.6 - 0.8)]
}

fn lorenz([x, y, z]: [Dual; 3], _: Dual) -> [Dual; 3] {
    [(y - x) * 10.0, x * (-z + 28.0) - y, x * y - z * (8.0 / 3.0)]
}

fn larger(a: Dual, b: Dual) -> Dual {
    if a.re >= b.re { a } else { b }
}
