//! Runs at `x0` and at points around it, with the steps doubled again and again.

use super::{Line, Origin, Probe, Projection, Reading, Source};
use crate::audit::neighbourhood::Place;
use crate::audit::rules::convergence::Sequence;
use crate::audit::runs::Attempt;

/// The orders of the error terms that a smooth scheme can lead with.
const ORDERS: std::ops::RangeInclusive<u32> = 1..=6;

/// A sawtooth looks smooth over this many levels only if a jump is within a sixteenth of a tooth.
pub(super) const TOOTH_LEVELS: usize = 5;

/// A gap in a sum is traced once it is above its error bar, which is about three teeth. And one
/// element may move three times less than the others.
pub(in crate::audit) const TEETH_IN_A_BAR: f64 = 10.0;

/// Rounding is measured at the usual steps from two samples, and may be this many times more.
const ROUNDING_MARGIN: f64 = 8.0;

pub(in crate::audit) struct Refinement {
    /// How far the points lie from `x0`, as a part of each input's span.
    pub radius: f64,
    /// `x0` first. Each has a reading for every level; one that the model refuses is dropped.
    points: Vec<(Line, Vec<Reading>)>,
    drawn: usize,
    seed: u64,
}

impl Refinement {
    pub fn new(probe: &mut Probe, radius: f64) -> Self {
        let x0 = probe.line(Origin::X0, probe.around.inputs.everything());
        Self { radius, points: vec![(x0, Vec::new())], drawn: 1, seed: probe.rng.u64(..) }
    }

    pub fn levels(&self) -> usize {
        self.points[0].1.len()
    }

    /// Grows to this many points and levels. If `x0` is refused or not finite at some level, stops
    /// below it and returns `false`.
    pub fn grow(&mut self, probe: &mut Probe, points: usize, levels: usize) -> Attempt<bool> {
        let x0 = self.points[0].0;
        while self.drawn < points {
            // Mirrored pairs cover both sides, and their distances are spread over the radius.
            let pair = (self.drawn as u64 - 1) / 2;
            let sign = if self.drawn % 2 == 1 { 1.0 } else { -1.0 };
            let radius = sign * self.radius * (1.0 - (0.618 * pair as f64).fract() / 1.2);
            let place = probe.around.scattered(self.seed.wrapping_add(pair), |r| radius * r.span);
            let place = Place { zeros: 1.0, ..place };
            self.points.push((Line { origin: probe.origin(place), ..x0 }, Vec::new()));
            self.drawn += 1;
        }
        let mut wanted = Vec::new();
        for (line, _) in &self.points {
            wanted.extend(
                (0..levels).map(|level| (*line, 0.0, Source::Forward(probe.run(1 << level)))),
            );
        }
        let readings = probe.read(&wanted)?;
        for ((_, known), found) in self.points.iter_mut().zip(readings.chunks(levels)) {
            *known = found.iter().map_while(Clone::clone).collect();
        }
        let reached = self.levels();
        self.points.retain(|(_, readings)| readings.len() >= reached);
        Ok(reached == levels)
    }

    /// The rms over the points of the norm of `of`.
    fn rms(&self, of: impl Fn(&[Reading]) -> Projection) -> f64 {
        let squares = self.points.iter().map(|(_, readings)| of(readings).norm().powi(2));
        (squares.sum::<f64>() / self.points.len() as f64).sqrt()
    }

    /// One output group's changes between neighbouring levels.
    pub fn sequence(&self, probe: &Probe, group: usize) -> Sequence {
        let levels = 0..self.levels().saturating_sub(1);
        let at_x0 = &self.points[0].1;
        // Adding the same increment at every step rounds the same way each time, so the bound
        // grows with the steps and not with their root.
        let floor = |level: usize| {
            let Projection { size, noise, .. } = at_x0[level][group].less(1.0, &at_x0[0][group]);
            let biased = probe.around.epsilon * size * probe.run(1).steps as f64 / 4.0;
            (ROUNDING_MARGIN * noise + biased) * f64::from(2 << level)
        };
        let changes: Vec<_> = levels.clone().map(|l| self.rms(|r| change(r, group, l))).collect();
        let misfit = |level: usize| {
            let shrink = changes[level] / changes[level.saturating_sub(1)].max(f64::MIN_POSITIVE);
            self.rms(|r| {
                change(r, group, level).less(shrink, &change(r, group, level.saturating_sub(1)))
            })
        };
        let from_x0 = |level: usize| self.rms(|r| r[level][group].less(1.0, &at_x0[level][group]));
        let unlike = |l| self.rms(|r| change(r, group, l).less(1.0, &change(at_x0, group, l)));
        Sequence {
            floors: levels.clone().map(floor).collect(),
            misfits: levels.clone().map(misfit).collect(),
            unlike_x0: levels.map(unlike).collect(),
            widths: (0..self.levels()).map(from_x0).collect(),
            response: probe.around.response[group],
            changes,
        }
    }

    /// A bound on one tooth of `group` at the usual steps, at any point, from the levels after `first`.
    pub fn tooth(&self, group: usize, first: usize) -> f64 {
        let of_point = |(_, readings): &(Line, Vec<Reading>)| {
            let values: Vec<_> = readings.iter().map(|reading| reading[group]).collect();
            tooth(
                &values[..values.len().min(first + TOOTH_LEVELS)],
                first,
                |a, factor, b| a.less(factor, b),
                Projection::norm,
            )
        };
        self.points.iter().map(of_point).fold(0.0, f64::max)
    }

    /// The same at `x0` alone, from the first few levels or the last few. In a field it is as if every element had the largest tooth of any,
    /// so that one switched cell cannot hide among many.
    pub fn tooth_at_x0(&self, probe: &Probe, group: usize) -> f64 {
        let (around, whole) = (&probe.around, probe.around.outputs.whole(group));
        let count = around.outputs.count(whole);
        if count == 1 {
            let (alone, late) = (self.only_x0(), self.levels().saturating_sub(TOOTH_LEVELS));
            return alone.tooth(group, 0).min(alone.tooth(group, late));
        }
        let of_element = |j: usize| {
            let values: Vec<_> =
                [&around.y0].into_iter().chain(&probe.refined_x0).map(|y| y[j]).collect();
            tooth_of(&values, 0) * around.weights[j].abs()
        };
        around.outputs.members(whole).map(of_element).fold(0.0, f64::max)
            * TEETH_IN_A_BAR
            * (count as f64).sqrt()
    }

    /// The same points without any but `x0`.
    pub fn only_x0(&self) -> Self {
        Self { points: self.points[..1].to_vec(), ..*self }
    }

    /// The changes of `group` at each point by itself, `x0` first.
    pub fn sequences(&self, probe: &Probe, group: usize) -> Vec<Sequence> {
        let alone = |point: &(Line, Vec<Reading>)| Self { points: vec![point.clone()], ..*self };
        self.points.iter().map(|point| alone(point).sequence(probe, group)).collect()
    }

    /// The reading of `group` at `x0`, at each level.
    pub fn at_x0(&self, group: usize) -> Vec<Projection> {
        self.points[0].1.iter().map(|reading| reading[group]).collect()
    }

    /// For each output group, the most that a computed exact solution may err by at the points.
    pub fn exact_errors(&self, probe: &mut Probe) -> Attempt<Vec<f64>> {
        let wanted: Vec<_> = self.points.iter().map(|p| (p.0, 0.0, Source::Exact)).collect();
        let exact = probe.read(&wanted)?;
        let most =
            |group: usize| exact.iter().flatten().map(|e| e[group].noise).fold(0.0, f64::max);
        Ok((0..probe.around.outputs.len()).map(most).collect())
    }

    /// The rms distance of each output group from the exact solution, at the finest level. It is
    /// `None` if the exact solution is not finite at `x0`.
    pub fn errors(&self, probe: &mut Probe) -> Attempt<Option<Vec<f64>>> {
        let wanted: Vec<_> = self.points.iter().map(|p| (p.0, 0.0, Source::Exact)).collect();
        let exact = probe.read(&wanted)?;
        let error = |group: usize| {
            let pairs =
                self.points.iter().zip(&exact).filter_map(|(p, e)| Some((&p.1, e.as_ref()?)));
            let each = pairs.map(|(r, e)| r[self.levels() - 1][group].less(1.0, &e[group]).norm());
            let each: Vec<_> = each.collect();
            (each.iter().map(|error| error * error).sum::<f64>() / each.len() as f64).sqrt()
        };
        Ok(exact[0].is_some().then(|| (0..probe.around.outputs.len()).map(error).collect()))
    }
}

fn change(readings: &[Reading], group: usize, level: usize) -> Projection {
    readings[level][group].less(1.0, &readings[level + 1][group])
}

pub(in crate::audit) fn tooth_of(values: &[f64], first: usize) -> f64 {
    tooth(values, first, |a, factor, b| a - factor * b, |value| value.abs())
}

/// A bound on one tooth at the usual steps, from `values` at the levels from `first` on. It is what
/// is left of three neighbouring changes once the two leading terms of an expansion in Δt are taken
/// out (Richardson 1911). `less` gives `a - factor · b`.
fn tooth<T>(values: &[T], first: usize, less: fn(&T, f64, &T) -> T, norm: fn(&T) -> f64) -> f64 {
    let of_level = |(level, values): (usize, &[T])| {
        let [a, b, c] = [0, 1, 2].map(|k| less(&values[k], 1.0, &values[k + 1]));
        let left = |orders: [u32; 2]| {
            let [leading, next] = orders.map(|order| f64::from(1_u32 << order));
            norm(&less(&less(&a, leading, &b), next, &less(&b, leading, &c)))
        };
        let expansions =
            ORDERS.flat_map(|order| [left([order, order + 1]), left([order, order + 2])]);
        expansions.fold(norm(&a) + 2.0 * norm(&b) + 4.0 * norm(&c), f64::min)
            * f64::from(2 << level)
    };
    values.windows(4).enumerate().skip(first).map(of_level).fold(0.0, f64::max)
}
