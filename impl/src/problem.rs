//! The four choices, put together.

use std::fmt;
use std::sync::Arc;

use crate::error::{require, require_finite, require_len};
use crate::output::{Reader, Rows};
use crate::scheme::{Euler, Implicit, RungeKutta};
use crate::sweep::{Run, Sweeps};
use crate::switch::Choices;
use crate::vector::zeros;
use crate::{Error, Grid, Linearization, Model, Output, Scheme, Switch};

/// A model, a scheme, a switch treatment and a linearization: a map from the initial state to an
/// [`Output`], with its tangent and adjoint.
///
/// A problem keeps its working storage from one call to the next, and no result depends on an
/// earlier call. For parallel runs give each thread a clone, which starts with no storage.
pub struct Problem {
    choices: Choices,
    threads: usize,
    memory: usize,
    sweeps: Option<Box<dyn Sweeps>>,
    rows: Rows,
}

impl Clone for Problem {
    fn clone(&self) -> Self {
        Self { choices: self.choices.clone(), sweeps: None, rows: Rows::default(), ..*self }
    }
}

impl fmt::Debug for Problem {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Choices { model, scheme, switch, linearization, .. } = &self.choices;
        write!(f, "{} by {}, with {switch} and {linearization}", model.name(), scheme.name())
    }
}

impl Problem {
    /// Combines the four choices, or says why they have no meaning together.
    pub fn new(
        model: Arc<dyn Model>,
        scheme: Arc<dyn Scheme>,
        switch: Switch,
        linearization: Linearization,
    ) -> Result<Self, Error> {
        model.validate()?;
        require(model.dim() > 0, "the length of the state", "at least 1")?;
        let choices = Choices { model, scheme, switch, linearization, inlined: None };
        choices.check()?;
        Ok(Self { choices, threads: 1, memory: 768 << 20, sweeps: None, rows: Rows::default() })
    }

    /// [`new`](Self::new) with forward Euler and a snapped switch, compiled for the model's type.
    ///
    /// The results keep their bits. It pays where a step costs less than the virtual calls that
    /// reach it, as for a model of one variable.
    pub fn forward_euler(
        model: impl Model + Clone,
        linearization: Linearization,
    ) -> Result<Self, Error> {
        Self::inlined(model, RungeKutta::euler(), linearization)
    }

    /// As [`forward_euler`](Self::forward_euler), with backward Euler.
    pub fn backward_euler(
        model: impl Model + Clone,
        linearization: Linearization,
    ) -> Result<Self, Error> {
        Self::inlined(model, Implicit::backward_euler(), linearization)
    }

    fn inlined(
        model: impl Model + Clone,
        scheme: impl Euler,
        linearization: Linearization,
    ) -> Result<Self, Error> {
        let shared = (Arc::new(model.clone()), Arc::new(scheme.clone()));
        let mut problem = Self::new(shared.0, shared.1, Switch::Snapped, linearization)?;
        problem.choices.inline(model, scheme);
        Ok(problem)
    }

    /// Lets a large model share each step between up to `threads` threads of rayon's pool. The
    /// results keep their bits. The default is 1.
    #[must_use]
    pub fn with_threads(self, threads: usize) -> Self {
        Self { threads: threads.clamp(1, 1024), sweeps: None, ..self }
    }

    /// Limits what the adjoint stores of the trajectory. A longer run is recomputed in pieces by
    /// binomial checkpointing, and the results keep their bits. The default is 768 MiB.
    #[must_use]
    pub fn with_memory(self, bytes: usize) -> Self {
        Self { memory: bytes, sweeps: None, ..self }
    }

    /// The length of the state.
    pub fn dim(&self) -> usize {
        self.choices.model.dim()
    }

    /// The order at which the states converge, or none for a smoothed switch, which changes the
    /// equation. A sum over levels has order 1 in any case.
    pub fn order(&self) -> Option<u32> {
        let Choices { model, scheme, switch, .. } = &self.choices;
        let Some(switches) = model.switches() else { return Some(scheme.order()) };
        // A switch that is late by τ errs by τ, and a kink by τ².
        let power = if (0..switches.count()).all(|guard| switches.is_kink(guard)) { 2 } else { 1 };
        match switch {
            Switch::Snapped => Some(scheme.order().min(power)),
            Switch::Interpolated => Some(scheme.order().min(2 * power)),
            Switch::Located => Some(scheme.order()),
            Switch::Smoothed { .. } => None,
        }
    }

    /// The output of the run that starts from `x0`.
    pub fn forward(&mut self, x0: &[f64], grid: &Grid, output: &Output) -> Result<Vec<f64>, Error> {
        self.run(x0, grid, output, |sweeps, run| {
            let mut y = zeros(run.reader.len())?;
            sweeps.forward(run, &mut y).and(Ok(y))
        })
    }

    /// J·`dx0`, where J is the linearization of [`forward`](Self::forward) at `x0`.
    pub fn tangent(
        &mut self,
        x0: &[f64],
        dx0: &[f64],
        grid: &Grid,
        output: &Output,
    ) -> Result<Vec<f64>, Error> {
        require_len("the perturbation", dx0.len(), self.dim())?;
        require_finite("the perturbation", dx0)?;
        self.run(x0, grid, output, |sweeps, run| {
            let mut dy = zeros(run.reader.len())?;
            sweeps.tangent(run, dx0, &mut dy).and(Ok(dy))
        })
    }

    /// Jᵀ·`ybar`.
    pub fn adjoint(
        &mut self,
        x0: &[f64],
        ybar: &[f64],
        grid: &Grid,
        output: &Output,
    ) -> Result<Vec<f64>, Error> {
        require_finite("the output's weights", ybar)?;
        self.run(x0, grid, output, |sweeps, run| {
            require_len("the output's weights", ybar.len(), run.reader.len())?;
            let mut x0bar = zeros(x0.len())?;
            sweeps.adjoint(run, ybar, &mut zeros(ybar.len())?, &mut x0bar).and(Ok(x0bar))
        })
    }

    /// The value of an output that is one number. The same sweep overwrites `gradient`.
    pub fn gradient(
        &mut self,
        x0: &[f64],
        grid: &Grid,
        output: &Output,
        gradient: &mut [f64],
    ) -> Result<f64, Error> {
        require_len("the gradient", gradient.len(), self.dim())?;
        self.run(x0, grid, output, |sweeps, run| {
            require_len("an output that has a gradient", run.reader.len(), 1)?;
            let mut value = [0.0];
            sweeps.adjoint(run, &[1.0], &mut value, gradient).and(Ok(value[0]))
        })
    }

    fn run<T: Send>(
        &mut self,
        x0: &[f64],
        grid: &Grid,
        output: &Output,
        mut sweep: impl FnMut(&mut dyn Sweeps, Run) -> Result<T, Error> + Send,
    ) -> Result<T, Error> {
        let Self { ref choices, threads, memory, ref mut sweeps, ref mut rows } = *self;
        require_len("the initial state", x0.len(), choices.model.dim())?;
        require_finite("the initial state", x0)?;
        choices.check_grid(grid)?;
        let reader = Reader::new(output, grid, x0.len(), threads, rows)?;
        let mut integrating;
        let sweeps = match (output, sweeps) {
            (Output::Integral(integral), _) => {
                integrating = choices.sweeps(Some(integral), threads)?;
                &mut integrating
            }
            (_, Some(kept)) => kept,
            (_, none) => none.insert(choices.sweeps(None, threads)?),
        };
        let run = Run { x0, grid, reader, threads, memory, watchful: false };
        // A NaN stays in the state, so one look at the end finds it, and a second run its time.
        let mut attempt = || match sweep(sweeps.as_mut(), run) {
            Err(Error::BlowUp { .. }) => sweep(sweeps.as_mut(), Run { watchful: true, ..run }),
            outcome => outcome,
        };
        // Inside the pool, sharing out a step allocates nothing.
        if threads > 1 { rayon::scope(|_| attempt()) } else { attempt() }
    }
}
