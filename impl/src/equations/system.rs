//! Compiled equations, as a [`Model`].

use super::function::{Function, Product, Seeds, unswitched};
use super::latch::Latch;
use crate::model::{Curvature, Point, Reset, Shift, Switches};
use crate::vector::all_finite;
use crate::{Model, Threshold};

/// Equations that are ready to run.
pub struct System {
    /// The variables and the parameters.
    pub(super) inputs: usize,
    pub(super) rates: Function,
    /// The same rates, with each comparison made on the spot.
    pub(super) by_sign: Function,
    /// Whether a mode's formula may have no value beyond its guard, as `max(h, 0)^1.5` has none.
    pub(super) may_end: bool,
    /// Those of the latches come last.
    pub(super) guards: Vec<Guard>,
    pub(super) latches: Vec<Latch>,
}

pub(super) struct Guard {
    pub margin: Function,
    pub threshold: Threshold,
    /// The name of its switch, or none for a kink.
    pub switch: Option<String>,
}

impl System {
    /// The whole state at time 0, from the variables and the parameters.
    pub fn start(&self, inputs: &[f64]) -> Vec<f64> {
        let latches = self.latches.iter().map(|latch| latch.start.scalar(0.0, inputs));
        inputs.iter().copied().chain(latches).collect()
    }

    /// The name of a guard's switch, or none if it is a kink.
    pub fn switch(&self, guard: usize) -> Option<&str> {
        self.guards.get(guard)?.switch.as_deref()
    }

    /// Whether some switch makes a variable jump.
    pub fn jumps(&self) -> bool {
        self.latches.iter().any(|latch| latch.jump.is_some())
    }

    /// A product of the rates. Where the mode's formula has no value, the other side continues it.
    fn run(&self, product: Product, at: Point, seeds: Seeds, out: &mut [f64]) {
        if self.may_end {
            self.rates.run(Product::Value, at, seeds, out);
            if !all_finite(out) {
                self.by_sign.run(product, at, seeds, out);
                return;
            } else if matches!(product, Product::Value) {
                return;
            }
        }
        self.rates.run(product, at, seeds, out);
    }
}

impl Model for System {
    fn name(&self) -> &str {
        match (self.jumps(), self.latches.is_empty()) {
            (false, false) => "a dead band, which is kept as a reset",
            _ => "these equations",
        }
    }

    fn dim(&self) -> usize {
        self.inputs + self.latches.len()
    }

    fn tendency(&self, at: Point, f: &mut [f64], _: &mut [f64]) {
        self.run(Product::Value, at, Seeds::default(), f);
    }

    fn tangent(&self, at: Point, dx: &[f64], df: &mut [f64], _: &mut [f64]) {
        self.run(Product::Tangent, at, Seeds::new(dx, &[]), df);
    }

    fn adjoint(&self, at: Point, fbar: &[f64], xbar: &mut [f64], _: &mut [f64]) {
        self.run(Product::Adjoint, at, Seeds::new(fbar, &[]), xbar);
    }

    fn switches(&self) -> Option<&dyn Switches> {
        (!self.guards.is_empty()).then_some(self)
    }

    fn curvature(&self) -> Option<&dyn Curvature> {
        Some(self)
    }
}

impl Curvature for System {
    fn tangent(&self, at: Point, d: &[f64], dx: &[f64], out: &mut [f64]) {
        self.run(Product::Curvature, at, Seeds::new(d, dx), out);
    }

    fn adjoint(&self, at: Point, d: &[f64], weight: &[f64], xbar: &mut [f64]) {
        self.run(Product::CurvatureAdjoint, at, Seeds::new(d, weight), xbar);
    }
}

impl Switches for System {
    fn count(&self) -> usize {
        self.guards.len()
    }

    fn guard(&self, guard: usize, t: f64, x: &[f64]) -> f64 {
        self.guards[guard].margin.scalar(t, x)
    }

    fn guard_gradient(&self, guard: usize, t: f64, x: &[f64], gradient: &mut [f64]) -> f64 {
        let seeds = Seeds::new(&[1.0], &[]);
        self.guards[guard].margin.run(Product::Adjoint, unswitched(t, x), seeds, gradient)
    }

    fn guard_curvature(&self, guard: usize, t: f64, x: &[f64], by: Shift, out: &mut [f64]) -> f64 {
        let seeds = Seeds::shifted(by, &[1.0]);
        self.guards[guard].margin.run(Product::CurvatureAdjoint, unswitched(t, x), seeds, out)
    }

    fn time_derivative(&self, at: Point, out: &mut [f64], _: &mut [f64]) {
        self.run(Product::Tangent, at, Seeds::shifted(Shift::new(1.0, &[]), &[]), out);
    }

    fn threshold(&self, guard: usize) -> Threshold {
        self.guards[guard].threshold
    }

    fn is_kink(&self, guard: usize) -> bool {
        self.guards[guard].switch.is_none()
    }

    fn reset(&self, guard: usize) -> Option<&dyn Reset> {
        (guard >= self.first_latched()).then_some(self)
    }
}
