//! A subject under another description.

use super::measurable::Measurable;
use crate::{Description, ModelError, Run, Subject};

pub(crate) struct Amended<S> {
    pub subject: S,
    pub description: Description,
}

impl<'a, S: std::ops::DerefMut<Target = dyn Measurable + 'a>> Subject for Amended<S> {
    fn describe(&self) -> Description {
        self.description.clone()
    }

    fn forward(&mut self, x: &[f64], run: Run) -> Result<Vec<f64>, ModelError> {
        self.subject.forward(x, run)
    }

    fn tangent(&mut self, x: &[f64], dx: &[f64], run: Run) -> Result<Vec<f64>, ModelError> {
        self.subject.tangent(x, dx, run)
    }

    fn adjoint(&mut self, x: &[f64], ybar: &[f64], run: Run) -> Result<Vec<f64>, ModelError> {
        self.subject.adjoint(x, ybar, run)
    }

    fn second_order_adjoint(
        &mut self,
        x: &[f64],
        dx: &[f64],
        ybar: &[f64],
        run: Run,
    ) -> Result<Vec<f64>, ModelError> {
        self.subject.second_order_adjoint(x, dx, ybar, run)
    }

    fn exact(&mut self, x: &[f64]) -> Result<Vec<f64>, ModelError> {
        self.subject.exact(x)
    }

    fn exact_error(&mut self, x: &[f64]) -> Result<Vec<f64>, ModelError> {
        self.subject.exact_error(x)
    }

    fn precision(&self) -> crate::Precision {
        self.subject.precision()
    }
}
