//! Switches and resets inside a step.
//!
//! A step is a chain of *pieces*, each a step of the scheme in one mode. A piece ends at the first
//! *boundary* of its mode that it meets: a guard, or the end of a slide.

use std::sync::Arc;

use super::filippov::Filippov;
use super::guards;
use crate::model::{Mode, Point};
use crate::scheme::{FieldSpace, Taken};
use crate::sweep::Stepper;
use crate::vector::{all_finite, zeros};
use crate::{Error, Model, Scheme, Step};

mod boundary;
mod linear;
mod root;
mod search;
mod transition;

use boundary::Boundary;
use linear::Linear;
pub(crate) use search::ROUNDINGS;
use search::Search;

/// How the time of an event is found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Timing {
    /// By linear interpolation between the ends of a trial step.
    Interpolated,
    /// As the step length for which the scheme ends on the boundary.
    Solved,
}

/// How far the solution is from a guard.
///
/// An event leaves it on the guard to within rounding, on either side. The sign of g then says
/// nothing until the solution has moved off.
mod contact {
    pub const CLEAR: f64 = 0.0;
    pub const TOUCHING: f64 = 1.0;
    /// Touching, and the field leads away though the scheme does not: ignored for this step.
    pub const IGNORED: f64 = 2.0;
}

/// How a piece ends, which decides how its length varies.
#[derive(Clone, Copy, Debug, PartialEq)]
enum End {
    /// At the next time level.
    Level,
    /// Where a boundary is met.
    At(Boundary),
    /// At once, at a boundary that it started beyond. Its length does not vary.
    Pinned(Boundary),
}

#[derive(Clone, Copy, Debug)]
struct Piece {
    /// The rest of the step, from the start of this piece.
    rest: Step,
    length: f64,
    end: End,
    /// The guard whose reset follows.
    reset: Option<usize>,
}

/// Steps with events.
///
/// The state is x, then a flag and a contact for each guard. The record holds whether the step had
/// an event, the flags and contacts at its start, and the scheme's record. The derivative of a
/// step with events takes that step again, to list its pieces.
pub(crate) struct Located {
    search: Search,
    linear: Linear,
    pieces: Vec<Piece>,
    /// x and the flags at the start of each piece.
    starts: Vec<f64>,
    /// The state of a step that is taken again.
    replay: Vec<f64>,
    n: usize,
    count: usize,
    scheme_record: usize,
}

/// The most pieces in a step: every guard on and off, and a long run of bounces besides.
fn most_pieces(guards: usize) -> usize {
    2 * guards + 100
}

impl Located {
    pub(super) fn new(
        model: Arc<dyn Model>,
        scheme: Arc<dyn Scheme>,
        timing: Timing,
        times_vary: bool,
    ) -> Result<Self, Error> {
        let (n, count) = (model.dim(), guards::count(&*model));
        let field = Filippov { model };
        Ok(Self {
            scheme_record: scheme.record_len(&field),
            linear: Linear::new(field.clone(), Arc::clone(&scheme), times_vary.then_some(timing))?,
            search: Search::new(field, scheme, timing)?,
            pieces: Vec::with_capacity(most_pieces(count)),
            starts: zeros(most_pieces(count).saturating_mul(n + count))?,
            replay: zeros(n + 2 * count)?,
            n,
            count,
        })
    }

    /// With solved event times, and the true derivative. The model need have no guards.
    pub(crate) fn exact(model: Arc<dyn Model>, scheme: Arc<dyn Scheme>) -> Result<Self, Error> {
        let mut exact = Self::new(model, scheme, Timing::Solved, true)?;
        exact.linear.holds_kinks = true;
        Ok(exact)
    }

    /// The times of the events in the last step.
    pub(crate) fn events(&self) -> impl Iterator<Item = f64> {
        self.pieces.iter().skip(1).map(|piece| piece.rest.t)
    }

    /// dx/dt at a state, which may be sliding.
    pub(crate) fn rate(&mut self, t: f64, state: &[f64]) -> Vec<f64> {
        let ((x, modes), mut f) = (state.split_at(self.n), vec![0.0; self.n]);
        let at = Point { t, x, mode: Mode::new(&modes[..self.count]) };
        self.search.field.tendency(at, &mut f, &mut self.search.scratch);
        f
    }

    /// Takes a step and lists its pieces.
    fn cross(&mut self, step: Step, state: &mut [f64]) -> Result<(), Error> {
        let Self { search, pieces, starts, n, count, .. } = self;
        let mut rest = step;
        pieces.clear();
        for start in starts.chunks_exact_mut(*n + *count) {
            start.copy_from_slice(&state[..*n + *count]);
            let (x, modes) = state.split_at_mut(*n);
            let (flags, contacts) = modes.split_at_mut(*count);
            let (length, end) = search.piece(rest, step.h, x, flags, contacts)?;
            let mut piece = Piece { rest, length, end, reset: None };
            rest = Step { t: rest.t + length, h: rest.h - length, ..rest };
            if end == End::Level {
                search.release(step.end, x, flags, contacts, pieces.is_empty());
                pieces.push(piece);
                return Ok(());
            }
            piece.reset = search.transition(end, rest.t, x, flags, contacts)?;
            pieces.push(piece);
        }
        Err(Error::EndlessEvents { time: rest.t })
    }

    /// Lists the pieces of a step that had events. For any other, returns its flags and what the
    /// scheme recorded.
    fn recall<'a>(&mut self, taken: Taken<'a>) -> Result<Option<(Mode<'a>, Taken<'a>)>, Error> {
        let (modes, record) = taken.record[1..].split_at(2 * self.count);
        if taken.record[0] == 0.0 {
            return Ok(Some((Mode::new(&modes[..self.count]), Taken { record, ..taken })));
        }
        let mut state = std::mem::take(&mut self.replay);
        state[..self.n].copy_from_slice(taken.x);
        state[self.n..].copy_from_slice(modes);
        let outcome = self.cross(taken.step, &mut state);
        self.replay = state;
        outcome.and(Ok(None))
    }
}

/// The pieces of a step, each with the point that it starts from.
fn with_starts<'a>(
    pieces: &'a [Piece],
    starts: &'a [f64],
    n: usize,
    count: usize,
) -> impl DoubleEndedIterator<Item = (Piece, Point<'a>)> {
    pieces.iter().zip(starts.chunks_exact(n + count)).map(move |(&piece, start)| {
        let (x, flags) = start.split_at(n);
        (piece, Point { t: piece.rest.t, x, mode: Mode::new(flags) })
    })
}

impl Stepper for Located {
    fn dim(&self) -> usize {
        self.n
    }

    fn state_len(&self) -> usize {
        self.n + 2 * self.count
    }

    fn record_len(&self) -> usize {
        1 + 2 * self.count + self.scheme_record
    }

    fn start(&mut self, t: f64, state: &mut [f64]) -> Result<(), Error> {
        let (model, (x, modes)) = (&self.search.field, state.split_at_mut(self.n));
        for (guard, flag) in modes[..self.count].iter_mut().enumerate() {
            let switches = guards::of(model);
            let barrier = switches.reset(guard).is_some();
            *flag = if barrier { 1.0 } else { guards::side(switches, guard, t, x) };
        }
        guards::check_start(model, t, x)
    }

    fn step(&mut self, step: Step, state: &mut [f64], record: &mut [f64]) -> Result<(), Error> {
        let (modes, of_scheme) = record[1..].split_at_mut(2 * self.count);
        modes.copy_from_slice(&state[self.n..]);
        self.cross(step, state)?;
        of_scheme.copy_from_slice(&self.search.record);
        record[0] = f64::from(self.pieces.len() > 1);
        if all_finite(state) { Ok(()) } else { Err(Error::BlowUp { time: step.end }) }
    }

    fn tangent(&mut self, taken: Taken, dstate: &mut [f64]) -> Result<(), Error> {
        let dx = &mut dstate[..self.n];
        if let Some((mode, taken)) = self.recall(taken)? {
            let Search { field, scheme, space, .. } = &mut self.search;
            let (mut field, scratch) = FieldSpace::field(space, field, mode);
            scheme.tangent(&mut field, taken, dx, scratch);
            return Ok(());
        }
        let mut dt = 0.0;
        with_starts(&self.pieces, &self.starts, self.n, self.count)
            .try_for_each(|(piece, start)| self.linear.tangent(piece, start, dx, &mut dt))
    }

    fn adjoint(&mut self, taken: Taken, statebar: &mut [f64]) -> Result<(), Error> {
        let xbar = &mut statebar[..self.n];
        if let Some((mode, taken)) = self.recall(taken)? {
            let Search { field, scheme, space, .. } = &mut self.search;
            let (mut field, scratch) = FieldSpace::field(space, field, mode);
            scheme.adjoint(&mut field, taken, xbar, scratch);
            return Ok(());
        }
        let mut tbar = 0.0;
        with_starts(&self.pieces, &self.starts, self.n, self.count)
            .rev()
            .try_for_each(|(piece, start)| self.linear.adjoint(piece, start, xbar, &mut tbar))
    }
}
