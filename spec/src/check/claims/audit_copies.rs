//! Copies of a model in another process, as an `audit` claim describes it.

use super::kind::Context;
use crate::check::subject::Measurable;
use crate::external::Launch;
use crate::pool::{Fleet, Mishap, Replica};
use crate::stop::Stop;
use crate::{Description, ModelError, Run, Subject};

pub(super) struct Copies<'a> {
    pub launch: Launch,
    pub context: &'a Context<'a>,
}

impl Fleet for Copies<'_> {
    fn start(&self, number: usize, stop: &Stop) -> Result<Box<dyn Replica + '_>, Mishap> {
        let model = self.launch.copy(number, stop).start()?;
        let mut cache = self.context.cache().holding(Box::new(Described(model.describe())))?;
        let instance = cache.at(&self.context.sample.fixed)?;
        let steps = instance.description.steps.map(|_| instance.run.steps);
        let description = Description { x0: instance.x, steps, ..instance.description.clone() };
        Ok(Box::new(model.described_as(description)))
    }

    fn is_remote(&self) -> bool {
        self.launch.is_remote()
    }
}

/// Takes the model's place while the fixture's values are applied to its description.
struct Described(Description);

impl Subject for Described {
    fn describe(&self) -> Description {
        self.0.clone()
    }

    fn forward(&mut self, _: &[f64], _: Run) -> Result<Vec<f64>, ModelError> {
        Err(ModelError::Broken("a description cannot be run".into()))
    }
}

impl Measurable for Described {}
