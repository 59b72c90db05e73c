//! A small time-stepped model, differentiated step by step with dual numbers.
//!
//! A fault is planted in one of two ways: by linearising a different step from the one that the
//! forward model takes, or by a [`Slip`] in the sweep that joins the steps.

use std::array::from_fn;
use std::ops::Range;
use std::rc::Rc;

use saltus::Run;

use crate::Specimen;
use crate::specimen::Code;

pub(crate) type Dual = num_dual::Dual64;
pub(crate) type Step<const N: usize> = Rc<dyn Fn([Dual; N], Clock) -> [Dual; N]>;

pub(crate) fn constant(value: f64) -> Dual {
    Dual::from_re(value)
}

pub(crate) fn step<const N: usize>(f: impl Fn([Dual; N], Clock) -> [Dual; N] + 'static) -> Step<N> {
    Rc::new(f)
}

/// Where one step lies in the window.
#[derive(Clone, Copy)]
pub(crate) struct Clock {
    /// The number of steps already taken.
    pub n: usize,
    pub steps: usize,
    pub t: f64,
    pub dt: f64,
}

impl Clock {
    /// Whether this step ends at `numerator`/`denominator` of the window.
    pub(crate) fn ends_at(self, numerator: usize, denominator: usize) -> bool {
        (self.n + 1) * denominator == self.steps * numerator
    }
}

/// A mistake in the bookkeeping around the steps.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Slip {
    /// The adjoint multiplies by each step's Jacobian, not by its transpose.
    Untransposed,
    /// The adjoint of this parameter is assigned at each step, where it should be added to.
    Assigned(usize),
    /// The adjoint of this variable starts from where the previous call left it.
    StaleAdjoint(usize),
    /// This variable, which is not an input, starts from where the previous run left it.
    StaleState(usize),
    /// The adjoint reads the state after each step, not before it.
    TapeOffByOne,
    /// The adjoint always reads the last state that was stored.
    TapeOverwritten,
    /// The adjoint goes through the forward model's clipping of negative values.
    Clipped,
}

/// The first variables are the inputs. The others start from fixed values.
pub(crate) struct Program<const N: usize> {
    start: [f64; N],
    inputs: usize,
    outputs: Range<usize>,
    window: f64,
    forward: Step<N>,
    tangent: Option<Step<N>>,
    adjoint: Option<Step<N>>,
    slip: Option<Slip>,
    leftover: Option<f64>,
    /// The transposed Jacobian of each step of the last adjoint, with that call's inputs and run.
    linearised: Option<(Vec<f64>, Run, Vec<Jacobian<N>>)>,
}

type Jacobian<const N: usize> = [[f64; N]; N];

impl<const N: usize> Program<N> {
    /// Maps the whole of the state `start` to the whole state a `window` later.
    pub(crate) fn new(start: [f64; N], window: f64, forward: Step<N>) -> Self {
        Self {
            start,
            inputs: N,
            outputs: 0..N,
            window,
            forward,
            tangent: None,
            adjoint: None,
            slip: None,
            leftover: None,
            linearised: None,
        }
    }

    /// Takes only the first `inputs` variables as inputs, and returns only `outputs`.
    pub(crate) fn maps(self, inputs: usize, outputs: Range<usize>) -> Self {
        Self { inputs, outputs, ..self }
    }

    /// Makes both derivatives those of `step`, taken along the forward model's trajectory.
    pub(crate) fn linearising(self, step: Step<N>) -> Self {
        self.tangent_of(step.clone()).adjoint_of(step)
    }

    pub(crate) fn tangent_of(self, step: Step<N>) -> Self {
        Self { tangent: Some(step), ..self }
    }

    pub(crate) fn adjoint_of(self, step: Step<N>) -> Self {
        Self { adjoint: Some(step), ..self }
    }

    pub(crate) fn slipping(self, faulty: bool, slip: Slip) -> Self {
        Self { slip: faulty.then_some(slip), ..self }
    }

    pub(crate) fn steps(self, steps: usize) -> Specimen {
        let x0 = self.start[..self.inputs].to_vec();
        Specimen::new(self, &x0, steps)
    }

    /// A single application of the step, with no time in it.
    pub(crate) fn once(self) -> Specimen {
        self.steps(1).without_steps()
    }

    fn clocks(&self, run: Run) -> impl DoubleEndedIterator<Item = Clock> + use<N> {
        let Self { window, .. } = *self;
        let (steps, dt) = (run.steps, window / run.steps as f64);
        (0..run.stop).map(move |n| Clock { n, steps, t: n as f64 * window / steps as f64, dt })
    }

    fn initial(&self, x: &[f64]) -> [f64; N] {
        let mut state = self.start;
        state[..self.inputs].copy_from_slice(x);
        state
    }

    fn advance(&self, state: [f64; N], clock: Clock) -> [f64; N] {
        (self.forward)(state.map(constant), clock).map(|x| x.re)
    }

    /// Row j holds the change of the next state with variable j.
    fn transposed_jacobian(&self, state: [f64; N], clock: Clock) -> [[f64; N]; N] {
        let step = self.adjoint.as_ref().unwrap_or(&self.forward);
        from_fn(|j| step(from_fn(|i| Dual::new(state[i], f64::from(i == j))), clock).map(|x| x.eps))
    }

    fn linearise(&self, x: &[f64], run: Run) -> Vec<[[f64; N]; N]> {
        let mut tape = vec![self.initial(x)];
        for clock in self.clocks(run) {
            tape.push(self.advance(tape[clock.n], clock));
        }
        let slot = |clock: Clock| match self.slip {
            Some(Slip::TapeOffByOne) => clock.n + 1,
            Some(Slip::TapeOverwritten) => run.stop - 1,
            _ => clock.n,
        };
        self.clocks(run).map(|clock| self.transposed_jacobian(tape[slot(clock)], clock)).collect()
    }

    fn pull_back(&self, transposed: &[[f64; N]; N], bar: [f64; N]) -> [f64; N] {
        from_fn(|j| {
            let entry = |i: usize| match self.slip {
                Some(Slip::Untransposed) => transposed[i][j],
                Some(Slip::Assigned(k)) if i == k && j == k => 0.0,
                _ => transposed[j][i],
            };
            let sum: f64 = (0..N).map(|i| entry(i) * bar[i]).sum();
            if self.slip == Some(Slip::Clipped) { sum.max(0.0) } else { sum }
        })
    }
}

impl<const N: usize> Code for Program<N> {
    fn forward(&mut self, x: &[f64], run: Run) -> Vec<f64> {
        let mut state = self.initial(x);
        if let (Some(Slip::StaleState(i)), Some(leftover)) = (self.slip, self.leftover) {
            state[i] = leftover;
        }
        state = self.clocks(run).fold(state, |state, clock| self.advance(state, clock));
        if let Some(Slip::StaleState(i)) = self.slip {
            self.leftover = Some(state[i]);
        }
        state[self.outputs.clone()].to_vec()
    }

    fn tangent(&mut self, x: &[f64], dx: &[f64], run: Run) -> Vec<f64> {
        let mut state = self.initial(x).map(constant);
        state.iter_mut().zip(dx).for_each(|(x, &dx)| x.eps = dx);
        for clock in self.clocks(run) {
            let next = (self.forward)(state, clock);
            let linear = self.tangent.as_ref().map_or(next, |step| step(state, clock));
            state = from_fn(|i| Dual::new(next[i].re, linear[i].eps));
        }
        state[self.outputs.clone()].iter().map(|x| x.eps).collect()
    }

    fn adjoint(&mut self, x: &[f64], ybar: &[f64], run: Run) -> Vec<f64> {
        let known = self.linearised.take().filter(|last| last.0 == x && last.1 == run);
        let linearised = known.unwrap_or_else(|| (x.into(), run, self.linearise(x, run)));
        let mut bar = [0.0; N];
        bar[self.outputs.clone()].copy_from_slice(ybar);
        if let Some(Slip::StaleAdjoint(i)) = self.slip {
            bar[i] += self.leftover.unwrap_or(0.0);
        }
        bar = linearised.2.iter().rev().fold(bar, |bar, step| self.pull_back(step, bar));
        self.linearised = Some(linearised);
        if let Some(Slip::StaleAdjoint(i)) = self.slip {
            self.leftover = Some(bar[i]);
        }
        bar[..self.inputs].to_vec()
    }
}
