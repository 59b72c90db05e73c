//! A misfit integrated as an extra state.

use std::fmt;
use std::sync::Arc;

use super::cost::check_diagonal;
use crate::error::{require_finite, require_len};
use crate::model::{Curvature, Point, Reset, Shift, Switches};
use crate::vector::carve;
use crate::{Error, Model, Threshold};

/// Observations at every time.
pub trait Target: Send + Sync {
    /// `out` ← the observed state at time `t`.
    fn value(&self, t: f64, out: &mut [f64]);

    /// `out` ← its time derivative.
    fn rate(&self, t: f64, out: &mut [f64]);

    /// The times at which it is continuous but not smooth. A located switch ends a step at each,
    /// and so keeps its order.
    fn kinks(&self) -> Vec<f64> {
        Vec::new()
    }

    /// The length of the observed state, if it is fixed.
    fn dim(&self) -> Option<usize> {
        None
    }
}

/// The same state at all times.
impl Target for Vec<f64> {
    fn value(&self, _: f64, out: &mut [f64]) {
        out.copy_from_slice(self);
    }

    fn rate(&self, _: f64, out: &mut [f64]) {
        out.fill(0.0);
    }

    fn dim(&self) -> Option<usize> {
        Some(self.len())
    }
}

/// J = factor·∫ Σ w_i·(x_i - target_i)² dt over the window, to the order of the scheme.
#[derive(Clone)]
pub struct Integral {
    target: Arc<dyn Target>,
    weights: Option<Vec<f64>>,
    factor: f64,
}

impl fmt::Debug for Integral {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let mut fields = f.debug_struct("Integral");
        fields.field("weights", &self.weights).field("factor", &self.factor).finish_non_exhaustive()
    }
}

impl Integral {
    /// The integral with the factor and every weight 1.
    pub fn new(target: Arc<dyn Target>) -> Self {
        Self { target, weights: None, factor: 1.0 }
    }

    /// Sets the factor before the integral.
    #[must_use]
    pub fn factor(self, factor: f64) -> Self {
        Self { factor, ..self }
    }

    /// Sets a weight for each component. Zero marks one that is not observed.
    pub fn weights(self, weights: Vec<f64>) -> Result<Self, Error> {
        check_diagonal(&weights)?;
        Ok(Self { weights: Some(weights), ..self })
    }
}

/// A model with the integral as its last component. The target's kinks are further guards, which
/// switch nothing.
pub(crate) struct Integrated {
    model: Arc<dyn Model>,
    target: Arc<dyn Target>,
    /// The weights, times the factor.
    weights: Vec<f64>,
    kinks: Vec<f64>,
    n: usize,
}

impl Integrated {
    pub(crate) fn new(
        model: Arc<dyn Model>,
        integral: &Integral,
        with_kinks: bool,
    ) -> Result<Self, Error> {
        let (n, target) = (model.dim(), Arc::clone(&integral.target));
        let weights = integral.weights.clone().unwrap_or_else(|| vec![1.0; n]);
        let kinks = if with_kinks { target.kinks() } else { Vec::new() };
        require_len("the weights", weights.len(), n)?;
        require_len("the target", target.dim().unwrap_or(n), n)?;
        require_finite("the factor of the integral", &[integral.factor])?;
        require_finite("the target's kinks", &kinks)?;
        let weights = weights.iter().map(|weight| integral.factor * weight).collect();
        Ok(Self { model, target, weights, kinks, n })
    }

    fn inner<'a>(&self, at: Point<'a>) -> Point<'a> {
        Point { x: &at.x[..self.n], ..at }
    }

    /// x - target, and the rest of the scratch space.
    fn misfit<'a>(&self, at: Point, scratch: &'a mut [f64]) -> (&'a [f64], &'a mut [f64]) {
        let (misfit, rest) = scratch.split_at_mut(self.n);
        self.target.value(at.t, misfit);
        misfit.iter_mut().zip(at.x).for_each(|(misfit, x)| *misfit = x - *misfit);
        (misfit, rest)
    }

    /// Σ w_i·a_i·b_i
    fn product(&self, a: &[f64], b: &[f64]) -> f64 {
        self.weights.iter().zip(a).zip(b).map(|((w, a), b)| w * a * b).sum()
    }

    /// Adds the gradient of `factor`·2·Σ w_i·a_i·x_i, which has no part in the integral.
    fn add_gradient(&self, factor: f64, a: &[f64], xbar: &mut [f64]) {
        for ((xbar, w), a) in xbar.iter_mut().zip(&self.weights).zip(a) {
            *xbar += 2.0 * factor * w * a;
        }
        xbar[self.n] = 0.0;
    }

    fn own_switches(&self) -> &dyn Switches {
        self.model.switches().expect("only a model with switches offers them")
    }

    fn own_curvature(&self) -> &dyn Curvature {
        self.model.curvature().expect("only a model with a curvature offers it")
    }

    fn own_reset(&self, guard: usize) -> &dyn Reset {
        self.own_switches().reset(guard).expect("only a guard with a reset offers it")
    }

    /// The time of a guard that stands for a kink.
    fn kink(&self, guard: usize) -> Option<f64> {
        guard.checked_sub(self.own_switches().count()).map(|index| self.kinks[index])
    }
}

impl Model for Integrated {
    fn name(&self) -> &str {
        self.model.name()
    }

    fn dim(&self) -> usize {
        self.n + 1
    }

    fn scratch_len(&self) -> usize {
        2 * self.n + self.model.scratch_len()
    }

    fn tendency(&self, at: Point, f: &mut [f64], scratch: &mut [f64]) {
        let (misfit, _) = self.misfit(at, scratch);
        f[self.n] = self.product(misfit, misfit);
        self.model.tendency(self.inner(at), &mut f[..self.n], &mut scratch[2 * self.n..]);
    }

    fn tangent(&self, at: Point, dx: &[f64], df: &mut [f64], scratch: &mut [f64]) {
        let n = self.n;
        df[n] = 2.0 * self.product(self.misfit(at, scratch).0, dx);
        self.model.tangent(self.inner(at), &dx[..n], &mut df[..n], &mut scratch[2 * n..]);
    }

    fn adjoint(&self, at: Point, fbar: &[f64], xbar: &mut [f64], scratch: &mut [f64]) {
        let n = self.n;
        self.model.adjoint(self.inner(at), &fbar[..n], &mut xbar[..n], &mut scratch[2 * n..]);
        self.add_gradient(fbar[n], self.misfit(at, scratch).0, xbar);
    }

    fn switches(&self) -> Option<&dyn Switches> {
        self.model.switches().and(Some(self))
    }

    fn curvature(&self) -> Option<&dyn Curvature> {
        self.model.curvature().and(Some(self))
    }
}

impl Curvature for Integrated {
    fn tangent(&self, at: Point, d: &[f64], dx: &[f64], out: &mut [f64]) {
        let n = self.n;
        self.own_curvature().tangent(self.inner(at), &d[..n], &dx[..n], &mut out[..n]);
        out[n] = 2.0 * self.product(d, dx);
    }

    fn adjoint(&self, at: Point, d: &[f64], weight: &[f64], xbar: &mut [f64]) {
        let n = self.n;
        self.own_curvature().adjoint(self.inner(at), &d[..n], &weight[..n], &mut xbar[..n]);
        self.add_gradient(weight[n], d, xbar);
    }
}

impl Switches for Integrated {
    fn count(&self) -> usize {
        self.own_switches().count() + self.kinks.len()
    }

    fn guard(&self, guard: usize, t: f64, x: &[f64]) -> f64 {
        match self.kink(guard) {
            Some(kink) => t - kink,
            None => self.own_switches().guard(guard, t, &x[..self.n]),
        }
    }

    fn guard_gradient(&self, guard: usize, t: f64, x: &[f64], gradient: &mut [f64]) -> f64 {
        let n = self.n;
        gradient.fill(0.0);
        match self.kink(guard) {
            Some(_) => 1.0,
            None => self.own_switches().guard_gradient(guard, t, &x[..n], &mut gradient[..n]),
        }
    }

    fn guard_curvature(&self, guard: usize, t: f64, x: &[f64], by: Shift, out: &mut [f64]) -> f64 {
        let n = self.n;
        let by = Shift { dx: &by.dx[..n], ..by };
        out.fill(0.0);
        match self.kink(guard) {
            Some(_) => 0.0,
            None => self.own_switches().guard_curvature(guard, t, &x[..n], by, &mut out[..n]),
        }
    }

    fn time_derivative(&self, at: Point, out: &mut [f64], scratch: &mut [f64]) {
        let (misfit, rest) = self.misfit(at, scratch);
        let ([rate], rest) = carve(rest, self.n);
        self.target.rate(at.t, rate);
        out[self.n] = -2.0 * self.product(misfit, rate);
        self.own_switches().time_derivative(self.inner(at), &mut out[..self.n], rest);
    }

    fn threshold(&self, guard: usize) -> Threshold {
        match self.kink(guard) {
            Some(_) => Threshold::Inclusive,
            None => self.own_switches().threshold(guard),
        }
    }

    fn is_kink(&self, guard: usize) -> bool {
        self.kink(guard).is_none() && self.own_switches().is_kink(guard)
    }

    fn reset(&self, guard: usize) -> Option<&dyn Reset> {
        match self.kink(guard) {
            Some(_) => None,
            None => self.own_switches().reset(guard).and(Some(self)),
        }
    }
}

impl Reset for Integrated {
    fn apply(&self, guard: usize, t: f64, x: &[f64], out: &mut [f64]) {
        let n = self.n;
        out[n] = x[n];
        self.own_reset(guard).apply(guard, t, &x[..n], &mut out[..n]);
    }

    fn tangent(&self, guard: usize, t: f64, x: &[f64], by: Shift, out: &mut [f64]) {
        let n = self.n;
        out[n] = by.dx[n];
        let by = Shift { dx: &by.dx[..n], ..by };
        self.own_reset(guard).tangent(guard, t, &x[..n], by, &mut out[..n]);
    }

    fn adjoint(&self, guard: usize, t: f64, x: &[f64], rbar: &[f64], xbar: &mut [f64]) -> f64 {
        let n = self.n;
        xbar[n] = rbar[n];
        self.own_reset(guard).adjoint(guard, t, &x[..n], &rbar[..n], &mut xbar[..n])
    }
}
