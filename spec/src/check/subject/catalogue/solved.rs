//! An oracle, or a computed reference solution, as a subject.

use super::choices::Solution;
use super::entry::Query;
use super::setup::Setup;
use crate::check::subject::measurable::{Jump, Measurable, Side};
use crate::check::subject::quantity::Quantity;
use crate::{Description, ModelError, Run, Subject};

/// The adjoint is put together from one tangent for each input.
const MOST_INPUTS_OF_AN_ADJOINT: usize = 1000;

pub(super) struct Solved {
    pub setup: Setup,
    /// See [`Measurable::displace`].
    pub displaced: bool,
}

impl Solved {
    fn answer(&self, query: Query<'_>, run: Run) -> Result<Vec<f64>, ModelError> {
        let setup = &self.setup;
        setup.afford(run).map_err(ModelError::Broken)?;
        match setup.setting.solution {
            Solution::Exact => setup.exact(query, run, self.displaced),
            _ => setup.entry.formula(&setup.setting, query, run),
        }
        .map_err(ModelError::Refused)
    }
}

impl Subject for Solved {
    fn describe(&self) -> Description {
        let derivatives =
            matches!(self.setup.setting.solution, Solution::Exact | Solution::Discrete);
        Description {
            has_tangent: derivatives,
            has_adjoint: derivatives,
            ..self.setup.description.clone()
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
        self.setup.limit(x, false)
    }

    fn exact_error(&mut self, x: &[f64]) -> Result<Vec<f64>, ModelError> {
        self.setup.error_of_limit(x)
    }
}

impl Measurable for Solved {
    fn displace(&mut self, displaced: bool) -> bool {
        self.displaced = displaced;
        self.setup.entry.computed().is_some()
    }

    fn variables(&self) -> Option<usize> {
        Some(self.setup.layout.variables)
    }

    fn times(&self, run: Run) -> Vec<f64> {
        self.setup.setting.times(run)
    }

    fn jumps(&self, run: Run, side: Side) -> Result<Vec<Jump>, String> {
        self.setup.entry.jumps(&self.setup.setting, run, side)
    }

    fn closed_form(
        &self,
        quantity: Quantity,
        x: &[f64],
        perturbation: f64,
        run: Run,
    ) -> Option<Result<f64, String>> {
        self.setup.entry.closed_form(
            &self.setup.setting,
            quantity,
            Query { x, dx: Some(&[perturbation]) },
            run,
        )
    }
}
