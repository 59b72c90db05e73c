//! A [`Subject`] assembled from some code and a choice of what it offers.

use saltus::{Description, ModelError, Precision, Run, Subject, Variable};

use crate::program::Dual;

type Solution = fn(&[f64]) -> Vec<f64>;

/// A forward model with both its derivatives.
pub(crate) trait Code {
    fn forward(&mut self, x: &[f64], run: Run) -> Vec<f64>;
    fn tangent(&mut self, x: &[f64], dx: &[f64], run: Run) -> Vec<f64>;
    fn adjoint(&mut self, x: &[f64], ybar: &[f64], run: Run) -> Vec<f64>;
}

/// A function of dual numbers and the steps, differentiated column by column.
pub(crate) struct Formula<F>(pub F);

impl<F: FnMut(&[Dual], usize) -> Vec<Dual>> Formula<F> {
    fn push(&mut self, x: &[f64], dx: impl Fn(usize) -> f64, run: Run) -> Vec<Dual> {
        let x: Vec<_> = x.iter().enumerate().map(|(i, &x)| Dual::new(x, dx(i))).collect();
        self.0(&x, run.steps)
    }
}

impl<F: FnMut(&[Dual], usize) -> Vec<Dual>> Code for Formula<F> {
    fn forward(&mut self, x: &[f64], run: Run) -> Vec<f64> {
        self.push(x, |_| 0.0, run).iter().map(|y| y.re).collect()
    }

    fn tangent(&mut self, x: &[f64], dx: &[f64], run: Run) -> Vec<f64> {
        self.push(x, |i| dx[i], run).iter().map(|y| y.eps).collect()
    }

    fn adjoint(&mut self, x: &[f64], ybar: &[f64], run: Run) -> Vec<f64> {
        let column = |j| {
            self.push(x, |i| f64::from(i == j), run)
                .iter()
                .zip(ybar)
                .map(|(y, bar)| y.eps * bar)
                .sum()
        };
        (0..x.len()).map(column).collect()
    }
}

/// A subject of the tests. It offers both derivatives unless told otherwise.
#[must_use]
pub struct Specimen {
    code: Box<dyn Code>,
    description: Description,
    usual_steps: usize,
    precision: Precision,
    exact: Option<Solution>,
    raises: bool,
}

impl Specimen {
    pub(crate) fn new(code: impl Code + 'static, x0: &[f64], steps: usize) -> Self {
        let mut description = Description::new(x0);
        description.steps = Some(steps);
        description.has_tangent = true;
        description.has_adjoint = true;
        let precision = Precision::Double;
        Self {
            code: Box::new(code),
            description,
            usual_steps: steps,
            precision,
            exact: None,
            raises: false,
        }
    }

    pub(crate) fn adjoint_only(mut self) -> Self {
        self.description.has_tangent = false;
        self
    }

    pub(crate) fn tangent_only(mut self) -> Self {
        self.description.has_adjoint = false;
        self
    }

    /// Hides the resolution, and always runs at the usual one.
    pub(crate) fn without_steps(mut self) -> Self {
        self.description.steps = None;
        self
    }

    pub(crate) fn order(mut self, order: u8) -> Self {
        self.description.order = Some(order.into());
        self
    }

    pub(crate) fn inputs(mut self, names: impl IntoIterator<Item = impl Into<Variable>>) -> Self {
        self.description.inputs = names.into_iter().map(Into::into).collect();
        self
    }

    pub(crate) fn outputs(mut self, names: impl IntoIterator<Item = impl Into<Variable>>) -> Self {
        self.description.outputs = names.into_iter().map(Into::into).collect();
        self
    }

    pub(crate) fn scales(mut self, scales: &[f64]) -> Self {
        self.description.scales = scales.to_vec();
        self
    }

    pub(crate) fn can_stop(mut self) -> Self {
        self.description.can_stop = true;
        self
    }

    pub(crate) fn in_precision(mut self, precision: Precision) -> Self {
        self.precision = precision;
        self
    }

    pub(crate) fn with_exact(mut self, exact: Solution) -> Self {
        self.description.has_exact = true;
        self.exact = Some(exact);
        self
    }

    /// Hides both derivatives, as an adapter does that finds only a misspelt one.
    pub(crate) fn misspelt(mut self) -> Self {
        self.description.misspelt_derivative = Some("The model defines `ajoint`.".into());
        self.adjoint_only().tangent_only()
    }

    /// Raises an error outside the domain, where it would have returned NaN.
    pub(crate) fn raising(mut self) -> Self {
        self.raises = true;
        self
    }

    /// Makes a call, provided that it is one that the description allows.
    fn call(
        &mut self,
        offered: bool,
        run: Run,
        call: impl FnOnce(&mut dyn Code, Run) -> Vec<f64>,
    ) -> Result<Vec<f64>, ModelError> {
        if !offered || (run.stop != run.steps && !self.description.can_stop) {
            return Err(ModelError::Broken("the subject does not offer this call".into()));
        }
        let run = if self.description.steps.is_some() { run } else { Run::new(self.usual_steps) };
        let result = call(self.code.as_mut(), run);
        if self.raises && result.iter().any(|value| !value.is_finite()) {
            return Err(ModelError::Refused("math domain error".into()));
        }
        Ok(result)
    }
}

impl Subject for Specimen {
    fn describe(&self) -> Description {
        self.description.clone()
    }

    fn forward(&mut self, x: &[f64], run: Run) -> Result<Vec<f64>, ModelError> {
        self.call(true, run, |code, run| code.forward(x, run))
    }

    fn tangent(&mut self, x: &[f64], dx: &[f64], run: Run) -> Result<Vec<f64>, ModelError> {
        self.call(self.description.has_tangent, run, |code, run| code.tangent(x, dx, run))
    }

    fn adjoint(&mut self, x: &[f64], ybar: &[f64], run: Run) -> Result<Vec<f64>, ModelError> {
        self.call(self.description.has_adjoint, run, |code, run| code.adjoint(x, ybar, run))
    }

    fn exact(&mut self, x: &[f64]) -> Result<Vec<f64>, ModelError> {
        let exact = self.exact.ok_or(ModelError::Broken("there is no exact solution".into()))?;
        Ok(exact(x))
    }

    fn precision(&self) -> Precision {
        self.precision
    }
}
