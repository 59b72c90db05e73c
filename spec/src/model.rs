//! A [`Subject`] made of closures.

use crate::{Description, ModelError, Precision, Run, Subject, Variable};

type Forward<'a> = Box<dyn FnMut(&[f64], usize) -> Vec<f64> + 'a>;
type Derivative<'a> = Box<dyn FnMut(&[f64], &[f64], usize) -> Vec<f64> + 'a>;
type Exact<'a> = Box<dyn FnMut(&[f64]) -> Vec<f64> + 'a>;

/// A [`Subject`] made of closures. The last argument of each is the number of time steps.
///
/// A closure that is called outside its domain may return NaN or panic.
#[must_use]
pub struct Model<'a> {
    description: Description,
    precision: Precision,
    forward: Forward<'a>,
    tangent: Option<Derivative<'a>>,
    adjoint: Option<Derivative<'a>>,
    exact: Option<Exact<'a>>,
}

impl<'a> Model<'a> {
    /// The model `forward(x, steps)`, to be audited at `x0`.
    pub fn new(
        x0: impl Into<Vec<f64>>,
        forward: impl FnMut(&[f64], usize) -> Vec<f64> + 'a,
    ) -> Self {
        Self {
            description: Description::new(x0),
            precision: Precision::Double,
            forward: Box::new(forward),
            tangent: None,
            adjoint: None,
            exact: None,
        }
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

    /// Adds `tangent(x, dx, steps)`, which returns J·`dx`.
    pub fn tangent(mut self, tangent: impl FnMut(&[f64], &[f64], usize) -> Vec<f64> + 'a) -> Self {
        self.description.has_tangent = true;
        self.tangent = Some(Box::new(tangent));
        self
    }

    /// Adds `adjoint(x, ybar, steps)`, which returns Jᵀ·`ybar`.
    pub fn adjoint(mut self, adjoint: impl FnMut(&[f64], &[f64], usize) -> Vec<f64> + 'a) -> Self {
        self.description.has_adjoint = true;
        self.adjoint = Some(Box::new(adjoint));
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

    /// Names the inputs, singly (`["h", "v"]`) or by field (`[("u", 64), ("p", 64)]`).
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

impl Subject for Model<'_> {
    fn describe(&self) -> Description {
        self.description.clone()
    }

    fn forward(&mut self, x: &[f64], run: Run) -> Result<Vec<f64>, ModelError> {
        Ok((self.forward)(x, run.steps))
    }

    fn tangent(&mut self, x: &[f64], dx: &[f64], run: Run) -> Result<Vec<f64>, ModelError> {
        Ok(self.tangent.as_mut().ok_or_else(missing)?(x, dx, run.steps))
    }

    fn adjoint(&mut self, x: &[f64], ybar: &[f64], run: Run) -> Result<Vec<f64>, ModelError> {
        Ok(self.adjoint.as_mut().ok_or_else(missing)?(x, ybar, run.steps))
    }

    fn exact(&mut self, x: &[f64]) -> Result<Vec<f64>, ModelError> {
        Ok(self.exact.as_mut().ok_or_else(missing)?(x))
    }

    fn precision(&self) -> Precision {
        self.precision
    }
}
