//! Finding the first event in what is left of a step.

use std::sync::Arc;

use super::boundary::Boundary;
use super::root::{Sample, root};
use super::{End, Timing, contact};
use crate::model::{Mode, Point};
use crate::scheme::FieldSpace;
use crate::switch::filippov::Filippov;
use crate::switch::guards;
use crate::vector::{all_finite, dot, zeros};
use crate::{Error, Model, Scheme, Step};

/// How many roundings of a margin may have gathered along a run. A margin within that of zero
/// cannot be told from a touch.
pub(crate) const ROUNDINGS: f64 = 4096.0;

/// Takes trial steps, and watches the boundaries along them.
pub(super) struct Search {
    pub field: Filippov,
    pub scheme: Arc<dyn Scheme>,
    pub timing: Timing,
    pub space: FieldSpace,
    /// The end of the last trial, and what the scheme recorded of it.
    pub x: Vec<f64>,
    pub record: Vec<f64>,
    /// Two vectors, and the field's scratch space.
    pub scratch: Vec<f64>,
    /// Each boundary, at both ends of the longest trial.
    watched: Vec<(Boundary, [Probe; 2])>,
}

/// A margin at one point.
#[derive(Clone, Copy, Debug, Default)]
struct Probe {
    value: f64,
    rate: f64,
    /// The size of one rounding of the value.
    noise: f64,
}

/// What is left of a step, and where it starts.
#[derive(Clone, Copy)]
struct Path<'a> {
    rest: Step,
    /// The length of the whole step.
    whole: f64,
    x: &'a [f64],
    mode: Mode<'a>,
}

/// How a path meets a boundary.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Meeting {
    Crosses,
    Grazes,
    StartsBeyond,
}

type Found = Result<Option<(f64, Meeting)>, Error>;

impl Search {
    pub(super) fn new(
        field: Filippov,
        scheme: Arc<dyn Scheme>,
        timing: Timing,
    ) -> Result<Self, Error> {
        Ok(Self {
            space: FieldSpace::new(&field, &*scheme, 1)?,
            x: zeros(field.dim())?,
            record: zeros(scheme.record_len(&field))?,
            scratch: zeros(2 * field.dim() + field.scratch_len())?,
            watched: Vec::with_capacity(guards::count(&field) + 1),
            field,
            scheme,
            timing,
        })
    }

    /// Moves `x` to the first event in `rest`, or to its end. Returns how far that is.
    pub(super) fn piece(
        &mut self,
        rest: Step,
        whole: f64,
        x: &mut [f64],
        flags: &[f64],
        contacts: &[f64],
    ) -> Result<(f64, End), Error> {
        let path = Path { rest, whole, x, mode: Mode::new(flags) };
        self.watched.clear();
        let boundaries = Boundary::all(path.mode, flags.len());
        self.watched.extend(boundaries.map(|boundary| (boundary, Default::default())));
        self.x.copy_from_slice(x);
        self.probe_all(path, rest.t, 0);
        self.trial(path, rest.h)?;
        self.probe_all(path, rest.end, 1);

        let mut first: Option<(f64, Meeting, Boundary)> = None;
        let mut at_end = true;
        for index in 0..self.watched.len() {
            let (boundary, ends) = self.watched[index];
            let contact = match boundary {
                Boundary::Guard { guard, .. } => contacts[guard],
                Boundary::Exit { .. } => contact::CLEAR,
            };
            if self.is_quiet(path, boundary, ends, contact) {
                continue;
            }
            at_end = false;
            if let Some((length, meeting)) = self.meeting(path, boundary, ends, contact)?
                && first.is_none_or(|(earliest, ..)| length < earliest)
            {
                first = Some((length, meeting, boundary));
            }
        }
        let (length, end) = match first {
            None => (rest.h, End::Level),
            Some((length, Meeting::Crosses, boundary)) => (length, End::At(boundary)),
            Some((length, Meeting::StartsBeyond, boundary)) => (length, End::Pinned(boundary)),
            Some((length, Meeting::Grazes, boundary)) => {
                return Err(self.grazing(boundary.guard(), rest.t + length, contacts));
            }
        };
        if !at_end {
            self.trial(path, length)?;
        }
        x.copy_from_slice(&self.x);
        Ok((length, end))
    }

    fn trial(&mut self, path: Path, length: f64) -> Result<(), Error> {
        let end = if length == path.rest.h { path.rest.end } else { path.rest.t + length };
        let (mut field, scratch) = self.space.field(&self.field, path.mode);
        self.x.copy_from_slice(path.x);
        let step = Step { h: length, end, ..path.rest };
        self.scheme.step(&mut field, step, &mut self.x, &mut self.record, scratch)?;
        if all_finite(&self.x) { Ok(()) } else { Err(Error::BlowUp { time: path.rest.end }) }
    }

    /// Probes every boundary at the end of the last trial.
    fn probe_all(&mut self, path: Path, t: f64, end: usize) {
        let at = Point { t, x: &self.x, mode: path.mode };
        let (f, scratch) = self.scratch.split_at_mut(at.x.len());
        self.field.tendency(at, f, scratch);
        for (boundary, ends) in &mut self.watched {
            ends[end] = probe(&self.field, *boundary, at, f, path.whole, scratch);
        }
    }

    /// Probes one boundary after a trial of the given length.
    fn probe_at(&mut self, path: Path, boundary: Boundary, length: f64) -> Result<Probe, Error> {
        self.trial(path, length)?;
        let at = Point { t: path.rest.t + length, x: &self.x, mode: path.mode };
        let (f, scratch) = self.scratch.split_at_mut(at.x.len());
        self.field.tendency(at, f, scratch);
        Ok(probe(&self.field, boundary, at, f, path.whole, scratch))
    }

    /// Whether the ends of a path show that it stays clear of a boundary.
    fn is_quiet(&self, path: Path, boundary: Boundary, ends: [Probe; 2], contact: f64) -> bool {
        let [start, end] = ends;
        if contact != contact::CLEAR {
            return contact == contact::IGNORED
                || end.value >= start.value.min(0.0) - tolerance(ends);
        }
        // A convex margin stays above its tangent.
        let may_touch = self.timing == Timing::Solved
            && start.value > tolerance(ends)
            && start.value + path.rest.h * start.rate <= tolerance(ends);
        !may_touch && !boundary.is_passed(&self.field, end.value)
    }

    fn meeting(&mut self, path: Path, boundary: Boundary, ends: [Probe; 2], contact: f64) -> Found {
        let ([start, end], h) = (ends, path.rest.h);
        let touching = contact == contact::TOUCHING;
        let beyond = Ok(Some((0.0, Meeting::StartsBeyond)));
        if self.timing == Timing::Interpolated {
            // An earlier event may have overshot this guard, by less than the rest of the step.
            let overshot = start.rate < 0.0 && end.value < 2.0 * start.value;
            if start.value > 0.0 || overshot {
                return Ok(Some((h * (start.value / (start.value - end.value)), Meeting::Crosses)));
            }
            return beyond;
        }
        let mut low = Sample { at: 0.0, value: start.value };
        let mut high = Sample { at: h, value: end.value };
        if !touching && !boundary.is_passed(&self.field, end.value) {
            let (at, lowest) = self.lowest(path, boundary, ends)?;
            if self.is_graze(boundary, lowest, ends, h) {
                return Ok(Some((at, Meeting::Grazes)));
            }
            if !boundary.is_passed(&self.field, lowest.value) {
                return Ok(None);
            }
            high = Sample { at, value: lowest.value };
        } else if touching && start.rate < 0.0 && start.value <= tolerance(ends) {
            // It came back just as this piece began, or never got clear.
            let returns =
                start.value >= -tolerance(ends) && !self.is_graze(boundary, start, ends, h);
            return if returns { Ok(Some((0.0, Meeting::Crosses))) } else { beyond };
        } else if start.rate >= 0.0 && start.value <= tolerance(ends) {
            // It starts on the boundary. If it leaves and comes back, some point between is clear.
            low.at = h;
            while low.value <= tolerance(ends) {
                low.at /= 2.0;
                if start.rate * low.at <= tolerance(ends) {
                    return beyond;
                }
                low.value = self.probe_at(path, boundary, low.at)?.value;
                if low.value <= 0.0 {
                    high = low;
                }
            }
        }
        let length = if low.value > 0.0 {
            let noise = start.noise.min(end.noise);
            root(low, high, noise, |at| self.probe_at(path, boundary, at).map(|p| p.value))?
        } else {
            0.0
        };
        let met = self.probe_at(path, boundary, length)?;
        let grazes = self.is_graze(boundary, met, ends, h);
        Ok(Some((length, if grazes { Meeting::Grazes } else { Meeting::Crosses })))
    }

    /// Whether the parabola through a point of a path of length `h` turns within rounding of a
    /// guard. The field is continuous at a kink and at the end of a slide, so a touch does no harm
    /// there.
    fn is_graze(&self, boundary: Boundary, at: Probe, ends: [Probe; 2], h: f64) -> bool {
        let bend = (ends[1].rate - ends[0].rate).abs();
        matches!(boundary, Boundary::Guard { .. })
            && at.value.abs() <= tolerance(ends)
            && at.rate * at.rate * h <= 2.0 * bend * tolerance(ends)
            && h > 0.0
            && !guards::of(&self.field).is_kink(boundary.guard())
    }

    /// Where a margin that falls at the start of a path is least.
    fn lowest(
        &mut self,
        path: Path,
        boundary: Boundary,
        [start, end]: [Probe; 2],
    ) -> Result<(f64, Probe), Error> {
        if end.rate <= 0.0 {
            return Ok((path.rest.h, end));
        }
        let low = Sample { at: 0.0, value: -start.rate };
        let high = Sample { at: path.rest.h, value: -end.rate };
        let at = root(low, high, 0.0, |at| self.probe_at(path, boundary, at).map(|p| -p.rate))?;
        Ok((at, self.probe_at(path, boundary, at)?))
    }
}

fn probe(
    field: &Filippov,
    boundary: Boundary,
    at: Point,
    f: &[f64],
    h: f64,
    scratch: &mut [f64],
) -> Probe {
    let (gradient, scratch) = scratch.split_at_mut(f.len());
    let of_time = boundary.gradient(field, at, gradient, scratch);
    let terms = (0..f.len()).map(|i| gradient[i].abs() * (at.x[i].abs() + h * f[i].abs()));
    Probe {
        value: boundary.margin(field, at, scratch),
        rate: dot(gradient, f) + of_time,
        noise: f64::EPSILON * (terms.sum::<f64>() + of_time.abs() * (at.t.abs() + h)),
    }
}

fn tolerance([start, end]: [Probe; 2]) -> f64 {
    ROUNDINGS * start.noise.max(end.noise)
}
