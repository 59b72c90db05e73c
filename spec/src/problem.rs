//! A discrete problem of `saltus-impl` as a subject.

use saltus_impl::{Error, Grid, Levels, Output, Problem};

use crate::{Description, ModelError, Run, Subject};

/// An audit goes back and forth between this many resolutions at most.
const KEPT_RUNS: usize = 8;

type ForRun<T, E> = Box<dyn Fn(Run) -> Result<T, E> + Send>;

/// A [`Problem`] over a window of time, ready to be audited.
///
/// ```
/// use std::sync::Arc;
/// use saltus::ProblemSubject;
/// use saltus_impl::{Linearization, Problem, Switch, model, scheme};
///
/// let (model, scheme) = (Arc::new(model::Xu::default()), Arc::new(scheme::RungeKutta::euler()));
/// let problem = Problem::new(model, scheme, Switch::Interpolated, Linearization::Generalized)?;
/// saltus::assert_passes(ProblemSubject::new(problem, [0.2003], 1.0, 100));
/// # Ok::<(), saltus_impl::Error>(())
/// ```
pub struct ProblemSubject {
    problem: Problem,
    description: Description,
    grid: ForRun<Grid, Error>,
    output: ForRun<Output, String>,
    /// A cost's observations are worth computing once for each resolution.
    prepared: Vec<(Run, Grid, Output)>,
    last_error: Option<Error>,
}

impl ProblemSubject {
    /// The map from `x0` to the state at the time `window`, usually reached in `steps` equal steps.
    pub fn new(problem: Problem, x0: impl Into<Vec<f64>>, window: f64, steps: usize) -> Self {
        let description = Description {
            name: format!("{problem:?}"),
            steps: Some(steps),
            has_tangent: true,
            has_adjoint: true,
            ..Description::new(x0)
        };
        let grid = move |run: Run| Grid::new(window, run.steps)?.stopping_after(run.stop);
        Self::varying(problem, description, grid, |_| Ok(Output::States(Levels::Last)))
            .summed(false)
    }

    /// Puts out `output` in place of the final state. It must mean the same for any number of
    /// steps, so choose levels by their times, and multiply a sum over all of them by the step.
    #[must_use]
    pub fn output(self, output: Output) -> Self {
        let summed = matches!(
            &output,
            Output::Cost(cost) if matches!(cost.levels(), Levels::All | Levels::From(_))
        );
        let output = Box::new(move |_| Ok(output.clone()));
        Self { output, prepared: Vec::new(), ..self }.summed(summed)
    }

    /// A problem whose grid and output are built for each run.
    pub(crate) fn varying(
        problem: Problem,
        description: Description,
        grid: impl Fn(Run) -> Result<Grid, Error> + Send + 'static,
        output: impl Fn(Run) -> Result<Output, String> + Send + 'static,
    ) -> Self {
        Self {
            problem,
            description: Description { can_stop: true, ..description },
            grid: Box::new(grid),
            output: Box::new(output),
            prepared: Vec::new(),
            last_error: None,
        }
    }

    /// Declares the order. A sum over the time levels is a first-order quadrature.
    pub(crate) fn summed(mut self, summed: bool) -> Self {
        self.description.order =
            self.problem.order().map(|order| if summed { 1.0 } else { order.into() });
        self
    }

    /// The one output at `x`, with its gradient from the same sweep.
    pub(crate) fn cost_and_gradient(
        &mut self,
        x: &[f64],
        run: Run,
        gradient: &mut [f64],
    ) -> Result<f64, ModelError> {
        let cost =
            self.run(run, |problem, grid, output| problem.gradient(x, grid, output, gradient))?;
        Ok(cost.unwrap_or_else(|_| {
            gradient.fill(f64::NAN);
            f64::NAN
        }))
    }

    /// The typed error in which the last call ended.
    pub(crate) fn last_error(&self) -> Option<&Error> {
        self.last_error.as_ref()
    }

    /// Runs `call`. A blow-up is no reason to give up: to a check it is a result that is not
    /// finite, which fails the scheme.
    fn run<T>(
        &mut self,
        run: Run,
        call: impl FnOnce(&mut Problem, &Grid, &Output) -> Result<T, Error>,
    ) -> Result<Result<T, BlowUp>, ModelError> {
        let found = self.prepared.iter().position(|(known, ..)| *known == run);
        if found.is_none() {
            let output = (self.output)(run).map_err(ModelError::Broken)?;
            let grid = (self.grid)(run).map_err(|error| ModelError::Broken(error.to_string()))?;
            self.prepared.truncate(KEPT_RUNS - 1);
            self.prepared.insert(0, (run, grid, output));
        }
        let (_, grid, output) = &self.prepared[found.unwrap_or(0)];
        let result = call(&mut self.problem, grid, output);
        self.last_error = result.as_ref().err().cloned();
        match result {
            Ok(value) => Ok(Ok(value)),
            Err(Error::BlowUp { .. }) => {
                Ok(Err(BlowUp { outputs: length(output, self.problem.dim(), run.steps) }))
            }
            Err(error) => Err(ModelError::Refused(error.to_string())),
        }
    }
}

/// A run that left the finite numbers, and how many it would have put out.
struct BlowUp {
    outputs: usize,
}

impl BlowUp {
    fn outputs(self) -> Vec<f64> {
        vec![f64::NAN; self.outputs]
    }
}

fn length(output: &Output, dim: usize, steps: usize) -> usize {
    let Output::States(levels) = output else { return 1 };
    dim * match levels {
        Levels::All => steps + 1,
        Levels::From(first) => steps + 1 - first,
        Levels::At(levels) => levels.len(),
        Levels::Times(times) => times.len(),
        _ => 1,
    }
}

impl Subject for ProblemSubject {
    fn describe(&self) -> Description {
        self.description.clone()
    }

    fn forward(&mut self, x: &[f64], run: Run) -> Result<Vec<f64>, ModelError> {
        let y = self.run(run, |problem, grid, output| problem.forward(x, grid, output))?;
        Ok(y.unwrap_or_else(BlowUp::outputs))
    }

    fn tangent(&mut self, x: &[f64], dx: &[f64], run: Run) -> Result<Vec<f64>, ModelError> {
        let dy = self.run(run, |problem, grid, output| problem.tangent(x, dx, grid, output))?;
        Ok(dy.unwrap_or_else(BlowUp::outputs))
    }

    fn adjoint(&mut self, x: &[f64], ybar: &[f64], run: Run) -> Result<Vec<f64>, ModelError> {
        let xbar = self.run(run, |problem, grid, output| problem.adjoint(x, ybar, grid, output))?;
        Ok(xbar.unwrap_or_else(|_| vec![f64::NAN; x.len()]))
    }
}
