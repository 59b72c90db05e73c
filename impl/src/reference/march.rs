//! The two runs, side by side from the start to the last requested time.

use super::control::{Scales, resolves_guards};
use super::method::{Method, Track};
use super::path::Trail;
use super::{Doubt, Estimate, Reference, Request, Solution};
use crate::Error;
use crate::error::{require, require_finite, require_len};
use crate::model::{Mode, Model, Point};

/// The first step and the longest, as parts of the window. Below the first, no guard needs resolving.
const FIRST: f64 = 1e-6;
const LONGEST: f64 = 1e-2;

/// A graze or a run of events that a step of this part of the window still meets is no accident of
/// its length. Far shorter ones could creep past it.
const CONFIRMED: f64 = 1e-4;

/// An event within this part of the window from a time is at that time.
const BESIDE: f64 = 1e-10;

/// The attempts that one solution may take, each of which is seven steps.
const MOST_WORK: usize = 200_000;

/// About how many explicit steps cost as much as an implicit one.
const IMPLICIT_COST: usize = 8;

/// After this many steps the other method is tried, if ten times as many remain.
const TRIAL_INTERVAL: usize = 50;

/// Runs that are this many times further apart than can be trusted have parted, unless they are
/// only on two sides of a jump, which lasts for fewer than so many steps.
const PARTED: (f64, usize) = (1e4, 50);

enum Attempt {
    /// The rough run after the step, and the error in units of the tolerance.
    Ends(Track, f64),
    /// The time of an event inside the step. Each event must start a step: from there to the next
    /// level, one step and two halves may do the very same, and their difference would be blind.
    Meets(f64),
}

pub(super) struct March<'a> {
    reference: &'a Reference,
    request: &'a Request,
    window: f64,
    methods: [Method; 2],
    is_stiff: bool,
    scales: Scales,
    /// The run that chooses the steps, and the one that halves them.
    rough: Track,
    fine: Track,
    /// The length to try next.
    h: f64,
    steps: usize,
    work: usize,
    most_work: usize,
    steps_apart: usize,
    /// Once it has slid: how far each rate would have moved its variable in a step of a slide.
    held_back: Option<Vec<f64>>,
    trail: Option<Trail>,
}

fn guards(model: &dyn Model) -> usize {
    model.switches().map_or(0, |all| all.count())
}

impl<'a> March<'a> {
    pub fn new(reference: &'a Reference, request: &'a Request) -> Result<Self, Error> {
        let Request { x0, times, inputs, .. } = request;
        require_len("the initial state", x0.len(), reference.model.dim())?;
        require_finite("the initial state", x0)?;
        require_finite("the times", times)?;
        require(times.is_sorted() && times.first() >= Some(&0.0), "the times", "in order, from 0")?;
        require(*inputs <= x0.len(), "the inputs", "components of the state")?;
        let (window, mut methods) = (times[times.len() - 1], Method::both(reference)?);
        let start = methods[0].start(x0, *inputs)?;
        Ok(Self {
            reference,
            request,
            window,
            methods,
            is_stiff: false,
            scales: Scales::new(reference, &start),
            rough: start.clone(),
            fine: start,
            h: FIRST * window,
            steps: 0,
            work: 0,
            most_work: MOST_WORK + 2 * IMPLICIT_COST * times.len(),
            steps_apart: 0,
            held_back: None,
            trail: None,
        })
    }

    /// Resolves some numbers at the given `sizes`, if that takes no more than `work`.
    pub fn resolving(mut self, sizes: Vec<Option<f64>>, work: usize) -> Self {
        self.scales.required = sizes;
        Self { most_work: self.most_work.min(work), ..self }
    }

    pub fn recording(self) -> Self {
        Self { trail: Some(Trail::default()), ..self }
    }

    pub fn into_trail(self) -> Trail {
        self.trail.unwrap_or_default()
    }

    pub fn work(&self) -> usize {
        self.work
    }

    pub fn run(&mut self) -> Result<Solution, Doubt> {
        let mut solution = vec![Vec::new(); 1 + self.request.inputs];
        let Reference { model, moving } = self.reference;
        let guards = model.switches().map(|all| (0..all.count()).map(move |one| all.reset(one)));
        let may_jump = self.request.continuous && guards.into_iter().flatten().any(|r| r.is_some());
        for &time in &self.request.times {
            if may_jump && time > self.fine.t {
                self.check_continuous(time)?;
            }
            self.reach(time)?;
            // Each of the fine run's steps may round the same way.
            let rounding = 2.0 * self.steps as f64 * f64::EPSILON;
            let pairs = self.fine.numbers(moving).zip(self.rough.numbers(moving));
            for (index, (value, rough)) in pairs.enumerate() {
                // Where rounding is the larger error, the runs are about as far from the truth as
                // from each other.
                let error = 2.0 * (rough - value).abs() + rounding * value.abs();
                // A slide cancels numbers. What rounding leaves of one must not pass for its size.
                let is_residue = self.held_back.as_ref().is_some_and(|held| {
                    value.abs() <= rounding * self.scales.natural(index, held[index % moving.len()])
                });
                solution[index / moving.len()].push(match is_residue {
                    true => Estimate { value: 0.0, error: error + value.abs() },
                    false => Estimate { value, error: error.copysign(rough - value) },
                });
            }
        }
        Ok(solution)
    }

    /// Refuses a `solution` of this march if one of its errors is too large.
    pub fn vouch_for(&self, solution: &Solution) -> Result<(), Doubt> {
        let n = self.reference.moving.len();
        for (vector, estimates) in solution.iter().enumerate() {
            for (place, estimate) in estimates.iter().enumerate() {
                if self.scales.distrust(vector * n + place % n, estimate.error) > 1.0 {
                    return Err(Doubt::Sensitive(self.request.times[place / n]));
                }
            }
        }
        Ok(())
    }

    /// Rounding would decide on which side of a jump at `time` the result lies.
    fn check_continuous(&mut self, time: f64) -> Result<(), Doubt> {
        self.reach(time - BESIDE * self.window)?;
        let mut after = self.fine.without_columns();
        self.methods[usize::from(self.is_stiff)]
            .advance(&mut after, time + BESIDE * self.window)?;
        let jumps = !after.events.is_empty() && self.scales.distance(&after, &self.fine) > 1.0;
        if jumps { Err(Doubt::JumpsAt(time)) } else { Ok(()) }
    }

    fn reach(&mut self, time: f64) -> Result<(), Doubt> {
        while self.fine.t < time {
            let t = self.fine.t;
            if self.work > self.most_work {
                return Err(Doubt::TooMuchWork(t));
            }
            // The quarters of the shortest step are still some roundings long.
            let shortest = 64.0 * f64::EPSILON * t.max(f64::EPSILON * self.window);
            let h = self.h.max(shortest);
            let end = if t + h + shortest < time { t + h } else { time };
            if end - t < shortest / 2.0 {
                (self.rough.t, self.fine.t) = (time, time);
                break;
            }
            let is_shortest = self.h <= shortest;
            match self.step(end, is_shortest) {
                Ok(true) => self.review()?,
                Ok(false) => {}
                Err(error) => {
                    let is_of_the_step =
                        matches!(error, Error::BlowUp { .. } | Error::Singular { .. });
                    if is_shortest || (!is_of_the_step && end - t <= CONFIRMED * self.window) {
                        self.check_values()?;
                        return Err(error.into());
                    }
                    self.h = (end - t) / 4.0;
                }
            }
        }
        Ok(())
    }

    /// Takes the rough run to `end`, in one step and in two.
    fn attempt(&mut self, is_stiff: bool, end: f64) -> Result<Attempt, Error> {
        self.work += if is_stiff { IMPLICIT_COST } else { 1 };
        let (method, start) = (&mut self.methods[usize::from(is_stiff)], &self.rough);
        let (mut whole, mut middle) = (start.clone(), start.clone());
        let begun = start.t + BESIDE * self.window;
        let inside = |track: &Track| track.events.iter().copied().find(|&time| time > begun);
        method.advance(&mut whole, end)?;
        if let Some(time) = inside(&whole) {
            return Ok(Attempt::Meets(time));
        }
        method.advance(&mut middle, start.t.midpoint(end))?;
        let mut halves = middle.clone();
        method.advance(&mut halves, end)?;
        if let Some(time) = inside(&halves) {
            return Ok(Attempt::Meets(time));
        }
        let mut error = self.scales.error(&whole, &halves);
        if error <= 1.0 && end - start.t > FIRST * self.window {
            let mut first = start.without_columns();
            if !halves.events.is_empty() {
                method.advance(&mut first, begun)?;
            }
            if !resolves_guards(self.reference, method, [&first, &middle, &halves]) {
                // As much as halves the step.
                error = f64::from(2 << method.order);
            }
        }
        halves.events.clear();
        Ok(Attempt::Ends(halves, error))
    }

    /// Takes both runs to `end`, or to an event before it, if the error allows. Chooses the next
    /// length. A singularity may leave no choice; the distance between the runs then shows its cost.
    fn step(&mut self, mut end: f64, is_forced: bool) -> Result<bool, Error> {
        let (rough, error) = loop {
            match self.attempt(self.is_stiff, end)? {
                Attempt::Ends(rough, error) => break (rough, error),
                Attempt::Meets(_) if self.work > self.most_work => return Ok(false),
                Attempt::Meets(time) => end = time - BESIDE * self.window / 2.0,
            }
        };
        let t = self.fine.t;
        let method = &mut self.methods[usize::from(self.is_stiff)];
        // Hairer, Nørsett and Wanner (1993), Solving Ordinary Differential Equations I, (II.4.13).
        let factor = (0.8 * error.powf(-1.0 / f64::from(method.order + 1))).clamp(0.2, 4.0);
        let next = ((end - t) * factor).min(LONGEST * self.window);
        if error > 1.0 && !is_forced {
            self.h = next;
            return Ok(false);
        }
        let (mut fine, mut starts) = (self.fine.clone(), Vec::new());
        for end in [t + (end - t) / 4.0, t.midpoint(end), end - (end - t) / 4.0, end] {
            starts.extend(self.trail.is_some().then(|| (fine.clone(), self.is_stiff)));
            method.advance(&mut fine, end)?;
        }
        if let Some(trail) = &mut self.trail {
            trail.starts.append(&mut starts);
            trail.events.append(&mut fine.events);
        }
        fine.events.clear();
        // A step that was cut short by an event or a requested time says little about the next.
        self.h = if factor >= 1.0 { next.max(self.h) } else { next };
        (self.rough, self.fine) = (rough, fine);
        self.steps += 1;
        let (pull, Reference { model, moving }) = (self.pull(), self.reference);
        if Mode::new(&self.fine.state[model.dim()..][..guards(&**model)]).sliding().is_some() {
            let held = self.held_back.get_or_insert_with(|| vec![0.0; moving.len()]);
            for (held, &index) in held.iter_mut().zip(moving) {
                *held = held.max((end - t) * pull[index].abs());
            }
        }
        let pull = pull.iter().fold(0.0, |most, rate| rate.abs().max(most));
        self.scales.note(&self.fine, if self.is_stiff { 0.0 } else { (end - t) * pull });
        Ok(true)
    }

    /// The model's own rates, in which a slide counts as the side that is on.
    fn pull(&self) -> Vec<f64> {
        let model = &self.reference.model;
        let ((x, flags), mut f) = (self.fine.state.split_at(model.dim()), vec![0.0; model.dim()]);
        let at = Point::new(self.fine.t, x, Mode::new(flags));
        model.tendency(at, &mut f, &mut vec![0.0; model.scratch_len()]);
        f
    }

    /// Refuses a point at which a formula has no value. No comparison would show it.
    fn check_values(&self) -> Result<(), Doubt> {
        let (model, Track { t, state, .. }) = (&self.reference.model, &self.fine);
        let has_none = |&guard: &usize| {
            model.switches().is_some_and(|all| all.guard(guard, *t, &state[..model.dim()]).is_nan())
        };
        if let Some(guard) = (0..guards(&**model)).find(has_none) {
            return Err(Doubt::NoGuard(guard, *t));
        }
        let undefined = self.pull().iter().position(|rate| !rate.is_finite());
        undefined.map_or(Ok(()), |index| Err(Doubt::NoRate(index, *t)))
    }

    /// After a step: gives up if the runs have parted, and changes the method if the other is cheaper.
    fn review(&mut self) -> Result<(), Doubt> {
        self.check_values()?;
        let is_apart = self.scales.distance(&self.rough, &self.fine) > PARTED.0;
        self.steps_apart = if is_apart { self.steps_apart + 1 } else { 0 };
        if self.steps_apart > PARTED.1 {
            return Err(Doubt::Sensitive(self.fine.t));
        }
        let is_long = self.window - self.fine.t > (10 * TRIAL_INTERVAL) as f64 * self.h;
        if self.steps.is_multiple_of(TRIAL_INTERVAL) && is_long {
            // Each must win by a margin, or they would take turns.
            let h = self.h
                * if self.is_stiff { 2.0 / IMPLICIT_COST as f64 } else { IMPLICIT_COST as f64 };
            if let Ok(Attempt::Ends(_, ..=1.0)) = self.attempt(!self.is_stiff, self.fine.t + h) {
                (self.is_stiff, self.h) = (!self.is_stiff, h);
            }
        }
        Ok(())
    }
}
