//! The forward, tangent and reverse sweeps, which every discretization shares.

use crate::output::{Reader, Seed};
use crate::scheme::Taken;
use crate::vector::all_finite;
use crate::{Error, Grid, Step};

mod schedule;
mod storage;

use schedule::{Action, Plan};
use storage::{Buffer, put_away};

/// A model, a scheme, a switch treatment and a linearization, as one map from level to level.
///
/// Its state starts with x. A perturbation or an adjoint has the same length as the state.
pub(crate) trait Stepper: Send + Sync {
    /// The length of x.
    fn dim(&self) -> usize;

    fn state_len(&self) -> usize;

    fn record_len(&self) -> usize;

    /// Completes a state that holds the initial x and then zeros.
    fn start(&mut self, t: f64, state: &mut [f64]) -> Result<(), Error>;

    fn step(&mut self, step: Step, state: &mut [f64], record: &mut [f64]) -> Result<(), Error>;

    fn tangent(&mut self, taken: Taken, dstate: &mut [f64]) -> Result<(), Error>;

    fn adjoint(&mut self, taken: Taken, statebar: &mut [f64]) -> Result<(), Error>;
}

/// What every sweep is given.
#[derive(Clone, Copy)]
pub(crate) struct Run<'a> {
    pub x0: &'a [f64],
    pub grid: &'a Grid,
    pub reader: Reader<'a>,
    pub threads: usize,
    /// The bytes that the tape and the snapshots may take.
    pub memory: usize,
    /// Whether to look for a blow-up after every step, and not only after the last.
    pub watchful: bool,
}

impl Run<'_> {
    #[inline(always)]
    fn watch(&self, level: usize, values: &[f64]) -> Result<(), Error> {
        if self.watchful { self.check(level, values) } else { Ok(()) }
    }

    /// Runs a loop over steps on `state`. A lone number is lent as a local, which can stay in a
    /// register: its way through memory would take as long as the arithmetic of a scalar step.
    #[inline(always)]
    fn holding<T>(&self, state: &mut [f64], body: impl FnOnce(&mut [f64]) -> T) -> T {
        match state {
            // In the other cases the loop hands the state's address to a call.
            [only] if self.reader.is_uniform() && !self.watchful => {
                let mut local = [*only];
                let outcome = body(&mut local);
                *only = local[0];
                outcome
            }
            _ => body(state),
        }
    }

    #[inline(never)]
    fn check(&self, level: usize, values: &[f64]) -> Result<(), Error> {
        if all_finite(values) { Ok(()) } else { Err(Error::BlowUp { time: self.grid.time(level) }) }
    }
}

/// The sweeps of some [`Stepper`]. Each adds to an output that starts as zeros.
pub(crate) trait Sweeps: Send + Sync {
    fn forward(&mut self, run: Run, y: &mut [f64]) -> Result<(), Error>;

    fn tangent(&mut self, run: Run, dx0: &[f64], dy: &mut [f64]) -> Result<(), Error>;

    /// Gives the output `y` too, and overwrites `x0bar`.
    fn adjoint(
        &mut self,
        run: Run,
        ybar: &[f64],
        y: &mut [f64],
        x0bar: &mut [f64],
    ) -> Result<(), Error>;
}

/// A stepper with the storage for its sweeps.
pub(crate) struct Sweeper<S> {
    stepper: S,
    state: Buffer,
    derivative: Buffer,
    /// For each step, x at its start and then its record.
    tape: Buffer,
    snapshots: Buffer,
    late_terms: Buffer,
    stored: Vec<usize>,
}

impl<S: Stepper + 'static> Sweeper<S> {
    pub(crate) fn boxed(stepper: S) -> Result<Box<dyn Sweeps>, Error> {
        let [mut state, mut derivative, tape, snapshots, late_terms] = Default::default();
        Buffer::reserve(&mut state, 1, stepper.state_len())?;
        derivative.reserve(1, stepper.state_len())?;
        let stored = Vec::new();
        Ok(Box::new(Self { stepper, state, derivative, tape, snapshots, late_terms, stored }))
    }
}

fn pad(vector: &mut [f64], start: &[f64]) {
    let (head, tail) = vector.split_at_mut(start.len());
    head.copy_from_slice(start);
    tail.fill(0.0);
}

fn restart(stepper: &mut impl Stepper, run: &Run, state: &mut [f64]) -> Result<(), Error> {
    pad(state, run.x0);
    stepper.start(run.grid.time(0), state)
}

impl<S: Stepper> Sweeps for Sweeper<S> {
    fn forward(&mut self, run: Run, y: &mut [f64]) -> Result<(), Error> {
        let Self { stepper, state, tape, .. } = self;
        tape.reserve(1, stepper.record_len())?;
        restart(stepper, &run, state)?;
        let stop = run.grid.stop();
        advance(stepper, &run, 0..stop, state, tape, Some(y))?;
        finish(&run, state, stepper.dim(), Some(y))
    }

    fn tangent(&mut self, run: Run, dx0: &[f64], dy: &mut [f64]) -> Result<(), Error> {
        let Self { stepper, state, derivative, tape, .. } = self;
        let (n, stop) = (stepper.dim(), run.grid.stop());
        tape.reserve(1, n + stepper.record_len())?;
        let (state, dstate, (x, record)) = (&mut **state, &mut **derivative, tape.split_at_mut(n));
        restart(stepper, &run, state)?;
        pad(dstate, dx0);
        for level in 0..stop {
            let step = run.grid.step(level);
            x.copy_from_slice(&state[..n]);
            run.reader.tangent(level, x, &dstate[..n], dy);
            advance(stepper, &run, level..level + 1, state, record, None)?;
            stepper.tangent(Taken { step, x, record }, dstate)?;
            run.watch(level + 1, dstate)?;
        }
        run.reader.tangent(stop, &state[..n], &dstate[..n], dy);
        [state, dstate, dy].iter().try_for_each(|values| run.check(stop, values))
    }

    /// Horner's scheme, (14) to (16) of Taylor (1991), on a tape that holds a segment at a time.
    fn adjoint(
        &mut self,
        run: Run,
        ybar: &[f64],
        y: &mut [f64],
        x0bar: &mut [f64],
    ) -> Result<(), Error> {
        let Self { stepper, state, derivative, tape, snapshots, late_terms, stored } = self;
        let (n, stop, len) = (stepper.dim(), run.grid.stop(), state.len());
        let taped = n + stepper.record_len();
        let plan = Plan::new(stop, taped, len, run.memory / size_of::<f64>());
        tape.reserve(plan.segment, taped)?;
        snapshots.reserve(plan.snapshots, len)?;
        let (state, statebar) = (&mut **state, &mut **derivative);
        statebar.fill(0.0);
        late_terms.reserve(run.reader.late_terms(n), 1)?;
        late_terms.fill(0.0);
        // The output is read on the first way to the end, unless the way back finds it.
        let mut unread = late_terms.is_empty().then_some(&mut *y);
        let mut seed = Seed { ybar, late_terms };
        let mut level = 0;
        schedule::run(stop.div_ceil(plan.segment).max(1), plan.snapshots, stored, |action| {
            match action {
                Action::Restart => {
                    restart(stepper, &run, state)?;
                    level = 0;
                }
                Action::Restore { snapshot, segment } => {
                    state.copy_from_slice(&snapshots[snapshot * len..][..len]);
                    level = segment * plan.segment;
                }
                Action::Advance { segment } => {
                    let (levels, record) = (level..segment * plan.segment, &mut tape[n..taped]);
                    level = levels.end;
                    advance(stepper, &run, levels, state, record, unread.as_deref_mut())?;
                }
                Action::Store { snapshot } => {
                    snapshots[snapshot * len..][..len].copy_from_slice(state);
                }
                Action::Reverse => {
                    let levels = level..stop.min(level + plan.segment);
                    record(stepper, &run, levels.clone(), state, tape, unread.as_deref_mut())?;
                    if levels.end == stop {
                        finish(&run, state, n, unread.take())?;
                        begin_reverse(&run, &state[..n], &mut seed, &mut statebar[..n]);
                    }
                    reverse(stepper, &run, levels, tape, &mut seed, statebar)?;
                }
            }
            Ok::<(), Error>(())
        })?;
        late_terms.iter().for_each(|term| y[0] += term);
        run.check(stop, y)?;
        x0bar.copy_from_slice(&statebar[..x0bar.len()]);
        run.check(0, statebar)
    }
}

type Span = std::ops::Range<usize>;

/// Takes the steps that start at `levels`, and adds those levels to the output.
#[inline(never)]
fn advance(
    stepper: &mut impl Stepper,
    run: &Run,
    levels: Span,
    state: &mut [f64],
    record: &mut [f64],
    mut y: Option<&mut [f64]>,
) -> Result<(), Error> {
    for level in levels {
        if let Some(y) = &mut y {
            run.reader.read(level, &state[..stepper.dim()], y);
        }
        stepper.step(run.grid.step(level), state, record)?;
        run.watch(level + 1, state)?;
    }
    Ok(())
}

/// As [`advance`], and keeps each step on the tape.
#[inline(never)]
fn record(
    stepper: &mut impl Stepper,
    run: &Run,
    levels: Span,
    state: &mut [f64],
    tape: &mut [f64],
    mut y: Option<&mut [f64]>,
) -> Result<(), Error> {
    let n = stepper.dim();
    run.holding(
        &mut state[..stepper.state_len()],
        #[inline(always)]
        |state| {
            for (level, slot) in levels.zip(tape.chunks_exact_mut(n + stepper.record_len())) {
                let (x, record) = slot.split_at_mut(n);
                put_away(x, &state[..n], run.threads);
                if let Some(y) = &mut y {
                    run.reader.read(level, &state[..n], y);
                }
                stepper.step(run.grid.step(level), state, record)?;
                run.watch(level + 1, state)?;
            }
            Ok(())
        },
    )
}

/// Adds the last level to the output.
fn finish(run: &Run, state: &[f64], n: usize, y: Option<&mut [f64]>) -> Result<(), Error> {
    let stop = run.grid.stop();
    run.check(stop, state)?;
    let Some(y) = y else { return Ok(()) };
    run.reader.read(stop, &state[..n], y);
    run.check(stop, y)
}

/// Starts the adjoint from the last level's share of the output.
fn begin_reverse(run: &Run, x: &[f64], seed: &mut Seed, xbar: &mut [f64]) {
    run.reader.adjoint(run.grid.stop(), x, seed, xbar);
}

/// Carries the adjoint back over the taped steps.
#[inline(never)]
fn reverse(
    stepper: &mut impl Stepper,
    run: &Run,
    levels: Span,
    tape: &[f64],
    seed: &mut Seed,
    statebar: &mut [f64],
) -> Result<(), Error> {
    let n = stepper.dim();
    run.holding(
        &mut statebar[..stepper.state_len()],
        #[inline(always)]
        |statebar| {
            for (level, slot) in levels.zip(tape.chunks_exact(n + stepper.record_len())).rev() {
                let (x, record) = slot.split_at(n);
                stepper.adjoint(Taken { step: run.grid.step(level), x, record }, statebar)?;
                run.reader.adjoint(level, x, seed, &mut statebar[..n]);
                run.watch(level, statebar)?;
            }
            Ok(())
        },
    )
}
