//! A model whose exact solution is the reference solution of some equations.

use super::aligned::Aligned;
use super::file::EquationFile;
use crate::check::subject::measurable::Measurable;
use crate::pool::{Fleet, Mishap, Replica};
use crate::stop::Stop;
use crate::{Description, ModelError, Precision, Run, Subject};

pub(crate) struct Held<M: ?Sized> {
    reference: Aligned,
    model: Box<M>,
    /// The model's, as of its last forward run.
    precision: Precision,
}

impl<M: Replica + ?Sized> Held<M> {
    pub fn new(mut model: Box<M>, file: &EquationFile) -> Result<Self, String> {
        let precision = model.subject().precision();
        let reference = Aligned::new(file, model.subject().describe())?;
        Ok(Self { reference, model, precision })
    }
}

impl<M: Replica + ?Sized> Subject for Held<M> {
    fn describe(&self) -> Description {
        self.reference.describe()
    }

    fn forward(&mut self, x: &[f64], run: Run) -> Result<Vec<f64>, ModelError> {
        let y = self.model.subject().forward(x, run)?;
        self.precision = self.model.subject().precision();
        self.reference.check_outputs(y.len()).map(|()| y).map_err(ModelError::Broken)
    }

    fn tangent(&mut self, x: &[f64], dx: &[f64], run: Run) -> Result<Vec<f64>, ModelError> {
        self.model.subject().tangent(x, dx, run)
    }

    fn adjoint(&mut self, x: &[f64], ybar: &[f64], run: Run) -> Result<Vec<f64>, ModelError> {
        self.model.subject().adjoint(x, ybar, run)
    }

    fn exact(&mut self, x: &[f64]) -> Result<Vec<f64>, ModelError> {
        self.reference.exact(x)
    }

    fn exact_error(&mut self, x: &[f64]) -> Result<Vec<f64>, ModelError> {
        self.reference.exact_error(x)
    }

    fn precision(&self) -> Precision {
        self.precision
    }
}

impl<M: Replica + Send> Measurable for Held<M> {}

impl<M: Replica + ?Sized> Replica for Held<M> {
    fn subject(&mut self) -> &mut dyn Subject {
        self
    }

    fn is_lost(&self) -> bool {
        self.model.is_lost()
    }
}

/// Copies of a model for an audit, each held against the same equations. An audit that would not
/// consult them is refused, since its pass would be taken for agreement.
pub(crate) struct HeldFleet<'a> {
    fleet: Box<dyn Fleet + 'a>,
    file: EquationFile,
}

impl<'a> HeldFleet<'a> {
    pub fn around(
        fleet: Box<dyn Fleet + 'a>,
        file: Option<EquationFile>,
        second_order: bool,
    ) -> Result<Box<dyn Fleet + 'a>, String> {
        match file {
            None => Ok(fleet),
            Some(file) if second_order => Err(format!(
                "an audit of second derivatives takes no exact solution; hold the model against \
                 {} in an ordinary audit",
                file.origin.path.display()
            )),
            Some(file) => Ok(Box::new(Self { fleet, file })),
        }
    }
}

impl Fleet for HeldFleet<'_> {
    fn start(&self, number: usize, stop: &Stop) -> Result<Box<dyn Replica + '_>, Mishap> {
        let held = Held::new(self.fleet.start(number, stop)?, &self.file)?;
        let Description { steps, tolerance, .. } = held.describe();
        if steps.is_none() && tolerance.is_none() {
            let file = self.file.origin.path.display();
            let why = "the model takes neither `steps` nor `tolerance`, so it has no limit";
            return Err(format!("{why} to hold against {file}").into());
        }
        Ok(Box::new(held))
    }

    fn can_restart(&self) -> bool {
        self.fleet.can_restart()
    }

    fn is_remote(&self) -> bool {
        self.fleet.is_remote()
    }
}
