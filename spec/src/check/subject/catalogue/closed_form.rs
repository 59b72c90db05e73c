//! An oracle as a subject.

use super::choices::Solution;
use super::entry::Query;
use super::setup::Setup;
use crate::check::subject::measurable::{Jump, Measurable, Side};
use crate::check::subject::quantity::Quantity;
use crate::{Description, ModelError, Run, Subject};

/// The adjoint is put together from one tangent for each input.
const MOST_INPUTS_OF_AN_ADJOINT: usize = 1000;

pub(super) struct ClosedForm(pub Setup);

impl ClosedForm {
    fn answer(&self, query: Query<'_>, run: Run) -> Result<Vec<f64>, ModelError> {
        let Self(setup) = self;
        setup.afford(run).map_err(ModelError::Broken)?;
        match setup.setting.solution {
            Solution::Exact => setup.exact(query, run),
            _ => setup.entry.formula(&setup.setting, query, run),
        }
        .map_err(ModelError::Refused)
    }
}

impl Subject for ClosedForm {
    fn describe(&self) -> Description {
        let derivatives = matches!(self.0.setting.solution, Solution::Exact | Solution::Discrete);
        Description {
            has_tangent: derivatives,
            has_adjoint: derivatives,
            ..self.0.description.clone()
        }
    }

    fn forward(&mut self, x: &[f64], run: Run) -> Result<Vec<f64>, ModelError> {
        self.answer(Query { x, dx: None }, run)
    }

    fn tangent(&mut self, x: &[f64], dx: &[f64], run: Run) -> Result<Vec<f64>, ModelError> {
        self.answer(Query { x, dx: Some(dx) }, run)
    }

    fn adjoint(&mut self, x: &[f64], ybar: &[f64], run: Run) -> Result<Vec<f64>, ModelError> {
        if x.len() > MOST_INPUTS_OF_AN_ADJOINT {
            let most = MOST_INPUTS_OF_AN_ADJOINT;
            return Err(ModelError::Broken(format!(
                "an exact gradient takes at most {most} inputs"
            )));
        }
        let component = |input: usize| {
            let unit: Vec<_> = (0..x.len()).map(|index| f64::from(index == input)).collect();
            Ok(self.tangent(x, &unit, run)?.iter().zip(ybar).map(|(dy, ybar)| dy * ybar).sum())
        };
        (0..x.len()).map(component).collect::<Result<Vec<f64>, _>>()
    }

    fn exact(&mut self, x: &[f64]) -> Result<Vec<f64>, ModelError> {
        self.0.exact(Query { x, dx: None }, Run::new(1)).map_err(ModelError::Refused)
    }
}

impl Measurable for ClosedForm {
    fn times(&self, run: Run) -> Vec<f64> {
        self.0.setting.times(run)
    }

    fn jumps(&self, run: Run, side: Side) -> Result<Vec<Jump>, String> {
        self.0.entry.jumps(&self.0.setting, run, side)
    }

    fn closed_form(
        &self,
        quantity: Quantity,
        x: &[f64],
        perturbation: f64,
        run: Run,
    ) -> Option<Result<f64, String>> {
        self.0.entry.closed_form(
            &self.0.setting,
            quantity,
            Query { x, dx: Some(&[perturbation]) },
            run,
        )
    }
}
