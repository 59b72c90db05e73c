//! The cost that a subject gives a minimiser.

use saltus_impl::minimise::{Limits, Method, Minimisation};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::check::limits;
use crate::check::read::values::{Count, Many, Positive};
use crate::check::subject::{Instance, Measurable};
use crate::description::spread;
use crate::{ModelError, Run};

/// The cost Σ w·(output - output at the truth)², as in Zhang et al. (2000), (16).
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Twin {
    /// The weights w: one number, one per output variable, or one each. 0 means unobserved.
    weights: Option<Many<f64>>,
    /// Observes only the first of each so many outputs.
    every: Option<Count<{ limits::OUTPUTS }>>,
}

pub(super) struct Objective {
    run: Run,
    misfit: Option<Misfit>,
    /// The minimiser works on the inputs divided by these.
    scales: Vec<f64>,
}

struct Misfit {
    observed: Vec<f64>,
    weights: Vec<f64>,
}

impl Misfit {
    fn new(instance: &mut Instance<'_>, twin: &Twin, truth: &[f64]) -> Result<Self, String> {
        let observed = instance.subject.forward(truth, instance.run);
        let observed = observed.map_err(|error| format!("at the truth: {error}"))?;
        if !observed.iter().all(|value| value.is_finite()) {
            return Err("the outputs at the truth are not finite".into());
        }
        let (inputs, outputs) = (&instance.description.inputs, &instance.description.outputs);
        let variables = if outputs.is_empty() { inputs } else { outputs };
        let given = twin.weights.as_deref().unwrap_or(&[1.0]);
        let mut weights = spread(given, variables, observed.len(), "weights")?;
        let every = twin.every.map_or(1, |every| every.0);
        weights.chunks_mut(every).for_each(|chunk| chunk[1..].fill(0.0));
        if given.iter().any(|&weight| weight < 0.0) || weights.iter().all(|&weight| weight == 0.0) {
            return Err("no weight may be negative, and an observed one must be above 0".into());
        }
        Ok(Self { observed, weights })
    }

    fn evaluate(
        &self,
        subject: &mut dyn Measurable,
        x: &[f64],
        run: Run,
        gradient: &mut [f64],
    ) -> Result<f64, ModelError> {
        let wrong_size = |what, got: usize, wanted: usize| {
            ModelError::Broken(format!("the {what} gave {got} numbers where {wanted} belong"))
        };
        let mut outputs = subject.forward(x, run)?;
        if outputs.len() != self.observed.len() {
            return Err(wrong_size("forward model", outputs.len(), self.observed.len()));
        }
        let mut cost = 0.0;
        for ((output, observed), weight) in
            outputs.iter_mut().zip(&self.observed).zip(&self.weights)
        {
            let misfit = *output - observed;
            cost += weight * misfit * misfit;
            *output = 2.0 * weight * misfit;
        }
        if cost.is_finite() {
            let slope = subject.adjoint(x, &outputs, run)?;
            if slope.len() != gradient.len() {
                return Err(wrong_size("adjoint", slope.len(), gradient.len()));
            }
            gradient.copy_from_slice(&slope);
        }
        Ok(cost)
    }
}

impl Objective {
    /// The subject's one output, or the misfit of a twin experiment with its truth.
    pub fn new(
        instance: &mut Instance<'_>,
        twin: Option<(&Twin, &[f64])>,
        scales: Option<&[Positive]>,
    ) -> Result<Self, String> {
        let description = instance.description;
        if !description.has_adjoint {
            return Err("a minimiser needs the gradient; give the subject an adjoint".into());
        }
        let misfit = twin.map(|(twin, truth)| Misfit::new(instance, twin, truth)).transpose()?;
        if misfit.is_none()
            && let Ok(outputs) = instance.subject.forward(&instance.x, instance.run)
            && outputs.len() != 1
        {
            let count = outputs.len();
            return Err(format!(
                "a cost is one number, but the subject has {count} outputs; add `twin`"
            ));
        }
        let given = match scales {
            Some(scales) => scales.iter().map(|scale| scale.0).collect(),
            None => crate::description::scales(description).map_or(vec![1.0], |scales| {
                scales.into_iter().map(|scale| if scale.is_nan() { 1.0 } else { scale }).collect()
            }),
        };
        let scales = spread(&given, &description.inputs, instance.x.len(), "scales")?;
        Ok(Self { run: instance.run, misfit, scales })
    }

    pub fn observations(&self) -> Option<&[f64]> {
        self.misfit.as_ref().map(|misfit| &misfit.observed[..])
    }

    fn ask(
        &self,
        subject: &mut dyn Measurable,
        x: &[f64],
        gradient: &mut [f64],
    ) -> Result<f64, ModelError> {
        match &self.misfit {
            Some(misfit) => misfit.evaluate(subject, x, self.run, gradient),
            None => subject.cost_and_gradient(x, self.run, gradient),
        }
    }

    /// The cost, which is NaN where the subject refuses `x`.
    pub fn evaluate(
        &self,
        subject: &mut dyn Measurable,
        x: &[f64],
        gradient: &mut [f64],
    ) -> Result<f64, ModelError> {
        match self.ask(subject, x, gradient) {
            Err(ModelError::Refused(_)) => Ok(f64::NAN),
            result => result,
        }
    }

    /// Why the cost has no value at `x`.
    pub fn refusal(&self, subject: &mut dyn Measurable, x: &[f64]) -> String {
        let error = self.ask(subject, x, &mut x.to_vec()).err();
        error.map_or("the cost or its gradient is not finite".into(), |error| error.to_string())
    }

    /// One run, with its points in the subject's own units.
    pub fn minimise(
        &self,
        subject: &mut dyn Measurable,
        method: Method,
        limits: Limits,
        guess: &[f64],
    ) -> Result<Minimisation, ModelError> {
        let times_scales =
            |x: &mut [f64]| x.iter_mut().zip(&self.scales).for_each(|(x, s)| *x *= s);
        let start: Vec<_> = guess.iter().zip(&self.scales).map(|(x, scale)| x / scale).collect();
        let mut x = start.clone();
        let mut run = method.minimise(&start, limits, |scaled, gradient| {
            x.copy_from_slice(scaled);
            times_scales(&mut x);
            self.evaluate(subject, &x, gradient).inspect(|_| times_scales(gradient))
        })?;
        times_scales(&mut run.x);
        run.history.iter_mut().for_each(|iterate| times_scales(&mut iterate.x));
        Ok(run)
    }
}
