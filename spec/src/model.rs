//! A [`Subject`] made of closures.

use std::ops::{Bound, RangeBounds};

use crate::{Description, ModelError, Precision, Run, Subject, Variable};

type Forward<'a, R> = Box<dyn FnMut(&[f64], R) -> Vec<f64> + 'a>;
type Derivative<'a, R> = Box<dyn FnMut(&[f64], &[f64], R) -> Vec<f64> + 'a>;
type SecondOrder<'a, R> = Box<dyn FnMut(&[f64], &[f64], &[f64], R) -> Vec<f64> + 'a>;
type Exact<'a> = Box<dyn FnMut(&[f64]) -> Vec<f64> + 'a>;

/// A [`Subject`] made of closures. The last argument of each, an `R`, is the number of time steps,
/// or the tolerance of an [`adaptive`](Model::adaptive) model.
///
/// A closure that is called outside its domain may return NaN or panic.
#[must_use]
pub struct Model<'a, R = usize> {
    description: Description,
    precision: Precision,
    resolution: Box<dyn Fn(Run) -> R>,
    forward: Forward<'a, R>,
    tangent: Option<Derivative<'a, R>>,
    adjoint: Option<Derivative<'a, R>>,
    second_order_adjoint: Option<SecondOrder<'a, R>>,
    exact: Option<Exact<'a>>,
}

impl<'a> Model<'a> {
    /// The model `forward(x, steps)`, to be audited at `x0`.
    pub fn new(
        x0: impl Into<Vec<f64>>,
        forward: impl FnMut(&[f64], usize) -> Vec<f64> + 'a,
    ) -> Self {
        Self::with(Description::new(x0), |run| run.steps, Box::new(forward))
    }

    /// Sets the usual number of time steps. Without it only `code` is judged.
    pub fn steps(mut self, steps: usize) -> Self {
        self.description.steps = Some(steps);
        self
    }

    /// Declares the scheme's order of convergence.
    pub fn order(mut self, order: impl Into<f64>) -> Self {
        self.description.order = Some(order.into());
        self
    }
}

impl<'a> Model<'a, f64> {
    /// The adaptive solver `forward(x, tolerance)`, to be audited at `x0`. The audit calls it with
    /// the usual `tolerance` and with smaller ones. Its derivatives take the tolerance too.
    pub fn adaptive(
        x0: impl Into<Vec<f64>>,
        tolerance: f64,
        forward: impl FnMut(&[f64], f64) -> Vec<f64> + 'a,
    ) -> Self {
        let description = Description { tolerance: Some(tolerance), ..Description::new(x0) };
        Self::with(description, move |run| run.tolerance().unwrap_or(tolerance), Box::new(forward))
    }
}

impl<'a, R> Model<'a, R> {
    fn with(
        description: Description,
        resolution: impl Fn(Run) -> R + 'static,
        forward: Forward<'a, R>,
    ) -> Self {
        Self {
            description,
            precision: Precision::Double,
            resolution: Box::new(resolution),
            forward,
            tangent: None,
            adjoint: None,
            second_order_adjoint: None,
            exact: None,
        }
    }

    /// Adds `tangent(x, dx, steps)`, which returns J·`dx`.
    pub fn tangent(mut self, tangent: impl FnMut(&[f64], &[f64], R) -> Vec<f64> + 'a) -> Self {
        self.description.has_tangent = true;
        self.tangent = Some(Box::new(tangent));
        self
    }

    /// Adds `adjoint(x, ybar, steps)`, which returns Jᵀ·`ybar`.
    pub fn adjoint(mut self, adjoint: impl FnMut(&[f64], &[f64], R) -> Vec<f64> + 'a) -> Self {
        self.description.has_adjoint = true;
        self.adjoint = Some(Box::new(adjoint));
        self
    }

    /// Adds `second_order_adjoint(x, dx, ybar, steps)`, which returns the change of
    /// `adjoint(x, ybar, steps)` along `dx`, for a [second-order audit](crate::Audit::second_order).
    pub fn second_order_adjoint(
        mut self,
        second_order_adjoint: impl FnMut(&[f64], &[f64], &[f64], R) -> Vec<f64> + 'a,
    ) -> Self {
        self.description.has_second_order_adjoint = true;
        self.second_order_adjoint = Some(Box::new(second_order_adjoint));
        self
    }

    /// Adds `exact(x)`, which returns the outputs in the limit Δt → 0.
    pub fn exact(mut self, exact: impl FnMut(&[f64]) -> Vec<f64> + 'a) -> Self {
        self.description.has_exact = true;
        self.exact = Some(Box::new(exact));
        self
    }

    /// Names the subject in reports.
    pub fn name(mut self, name: impl Into<String>) -> Self {
        self.description.name = name.into();
        self
    }

    /// Names the inputs, singly (`["h", "v"]`), by field (`[("u", 64), ("p", 64)]`) or by shape
    /// (`[("q", [8, 30])]`).
    pub fn inputs(mut self, names: impl IntoIterator<Item = impl Into<Variable>>) -> Self {
        self.description.inputs = names.into_iter().map(Into::into).collect();
        self
    }

    /// Names the outputs, as [`inputs`](Self::inputs) names the inputs.
    pub fn outputs(mut self, names: impl IntoIterator<Item = impl Into<Variable>>) -> Self {
        self.description.outputs = names.into_iter().map(Into::into).collect();
        self
    }

    /// Gives the typical size of the inputs: see [`Description::scales`].
    pub fn scales(mut self, scales: impl Into<Vec<f64>>) -> Self {
        self.description.scales = scales.into();
        self
    }

    /// Gives the typical size of the inputs under one name.
    pub fn input_scale(mut self, name: impl Into<String>, scale: f64) -> Self {
        self.description.named_scales.push((name.into(), vec![scale]));
        self
    }

    /// Keeps the inputs under one name within a range, such as `0.0..`, in every call.
    /// [`Description::lower_bounds`] says what a name stands for.
    pub fn input_bounds(mut self, name: impl Into<String>, range: impl RangeBounds<f64>) -> Self {
        let closed = |end: Bound<&f64>, inwards: fn(f64) -> f64, none| match end {
            Bound::Included(&end) => vec![end],
            Bound::Excluded(&end) => vec![inwards(end)],
            Bound::Unbounded => vec![none],
        };
        let name = name.into();
        let lower = closed(range.start_bound(), f64::next_up, f64::NEG_INFINITY);
        let upper = closed(range.end_bound(), f64::next_down, f64::INFINITY);
        self.description.lower_bounds.push((name.clone(), lower));
        self.description.upper_bounds.push((name, upper));
        self
    }

    /// Holds the inputs under these names fixed, and leaves them unjudged.
    pub fn passive_inputs(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.description.passive_inputs.extend(names.into_iter().map(Into::into));
        self
    }

    /// Audits at these inputs too. The worst verdict stands.
    pub fn more_x0(mut self, points: impl IntoIterator<Item = impl Into<Vec<f64>>>) -> Self {
        self.description.more_x0.extend(points.into_iter().map(Into::into));
        self
    }

    /// Declares that the model computes in `f32`.
    pub fn single_precision(self) -> Self {
        self.computes_in(Precision::Single)
    }

    /// Declares the coarsest floating-point format that the model computes in.
    pub fn computes_in(mut self, precision: Precision) -> Self {
        self.precision = precision;
        self
    }
}

fn missing() -> ModelError {
    ModelError::Broken("this model was given no such closure".into())
}

impl<R> Subject for Model<'_, R> {
    fn describe(&self) -> Description {
        self.description.clone()
    }

    fn forward(&mut self, x: &[f64], run: Run) -> Result<Vec<f64>, ModelError> {
        Ok((self.forward)(x, (self.resolution)(run)))
    }

    fn tangent(&mut self, x: &[f64], dx: &[f64], run: Run) -> Result<Vec<f64>, ModelError> {
        Ok(self.tangent.as_mut().ok_or_else(missing)?(x, dx, (self.resolution)(run)))
    }

    fn adjoint(&mut self, x: &[f64], ybar: &[f64], run: Run) -> Result<Vec<f64>, ModelError> {
        Ok(self.adjoint.as_mut().ok_or_else(missing)?(x, ybar, (self.resolution)(run)))
    }

    fn second_order_adjoint(
        &mut self,
        x: &[f64],
        dx: &[f64],
        ybar: &[f64],
        run: Run,
    ) -> Result<Vec<f64>, ModelError> {
        let closure = self.second_order_adjoint.as_mut().ok_or_else(missing)?;
        Ok(closure(x, dx, ybar, (self.resolution)(run)))
    }

    fn exact(&mut self, x: &[f64]) -> Result<Vec<f64>, ModelError> {
        Ok(self.exact.as_mut().ok_or_else(missing)?(x))
    }

    fn precision(&self) -> Precision {
        self.precision
    }
}
