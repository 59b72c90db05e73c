//! The forward model at `x0` and at points around it, at ever finer resolutions.

use super::trend::{Sequence, local_orders, spread};
use crate::audit::lab::Lab;
use crate::audit::meter::{Attempt, Call, all_finite};
use crate::audit::outputs::{Reading, Sketch};

/// One point's readings at 1, 2, 4, ... times the usual steps.
struct Series {
    seed: u64,
    /// Zero for `x0` itself.
    radius: f64,
    readings: Vec<Reading>,
    exact: Option<Reading>,
}

pub(super) struct Cloud {
    series: Vec<Series>,
    radius: f64,
    /// How many points were tried, whether or not the model took them.
    pub drawn: usize,
    pub levels: usize,
}

/// Outputs at `x0` that are not finite, and the multiple of the usual steps that gave them.
pub(super) type NotFinite = (Vec<f64>, usize);

impl Cloud {
    pub fn new(lab: &Lab, radius: f64) -> Self {
        let usual = lab.outputs.read(&lab.outputs.y0, lab.outputs.groups.everything());
        let x0 = Series { seed: 0, radius: 0.0, readings: vec![usual], exact: None };
        Self { series: vec![x0], radius, drawn: 1, levels: 1 }
    }

    /// The same runs at `x0`, with no other points yet.
    pub fn only_x0(&self, radius: f64) -> Self {
        let Series { readings, exact, .. } = &self.series[0];
        let x0 = Series { seed: 0, radius: 0.0, readings: readings.clone(), exact: *exact };
        Self { series: vec![x0], radius, drawn: 1, levels: self.levels }
    }

    /// Runs what is missing of `points` points at `levels` resolutions.
    pub fn grow(
        &mut self,
        lab: &mut Lab,
        points: usize,
        levels: usize,
    ) -> Attempt<Result<(), NotFinite>> {
        let everything = lab.outputs.groups.everything();
        let x0 = &mut self.series[0];
        while x0.readings.len() < levels {
            let multiple = 1 << x0.readings.len();
            let y = lab.meter.insist(Call::Forward, &lab.inputs.x0, lab.refined(multiple))?;
            if !all_finite(&y) {
                return Ok(Err((y, multiple)));
            }
            x0.readings.push(lab.outputs.read(&y, everything));
        }
        self.levels = self.levels.max(levels);
        for index in self.drawn..points {
            // Radii that differ keep the points off one another's teeth.
            let radius = self.radius * (1.0 - 0.7 * (index as f64 * 0.618).fract());
            self.series.push(Series {
                seed: lab.rng.u64(..),
                radius,
                readings: Vec::new(),
                exact: None,
            });
        }
        self.drawn = self.drawn.max(points);
        for series in &mut self.series[1..] {
            series.extend(lab, levels, self.radius)?;
        }
        self.series.retain(|series| series.readings.len() >= levels);
        Ok(Ok(()))
    }

    /// The rms over the points of `measure`.
    fn rms(&self, measure: impl Fn(&Series) -> Sketch) -> f64 {
        let norm =
            self.series.iter().fold(0.0, |norm: f64, series| norm.hypot(measure(series).norm()));
        norm / (self.series.len() as f64).sqrt()
    }

    /// The change of `group` from `level` to the next.
    pub fn difference(&self, group: usize, level: usize) -> f64 {
        self.rms(|series| series.change(group, level))
    }

    /// The share of the points whose own change is under a tenth of that.
    pub fn idle_share(&self, group: usize, level: usize) -> f64 {
        let little = 0.1 * self.difference(group, level);
        let idle = |series: &&Series| series.change(group, level).norm() < little;
        self.series.iter().filter(idle).count() as f64 / self.series.len() as f64
    }

    /// What is left of the three changes before `level` once terms in Δt and Δt² are taken out.
    /// For a snapped switch that is, on average, the size of one jump at `level`.
    pub fn irregularity(&self, group: usize, level: usize) -> f64 {
        self.rms(|series| {
            let change = |l: usize| series.change(group, l - 1);
            change(level) - change(level - 1).scaled(0.75) - change(level - 2).scaled(-0.125)
        })
    }

    /// A bound on one jump of `group` at the usual resolution, from the two finest levels: twice
    /// the mean, since a few points can all draw small ones.
    pub fn tooth(&self, lab: &Lab, group: usize) -> f64 {
        let tooth = |level: usize| {
            let irregularity = self.irregularity(group, level);
            (irregularity > self.floor(lab, group, level) / 4.0)
                .then(|| 2.0 * irregularity * (1 << level) as f64)
        };
        (self.levels - 2..self.levels).filter_map(tooth).fold(0.0, f64::max)
    }

    /// How far the points' outputs lie from `x0`'s at `level`.
    pub fn width(&self, group: usize, level: usize) -> f64 {
        self.rms(|series| series.readings[level][group] - self.series[0].readings[level][group])
    }

    /// What rounding can do to `group` at `level`. Adding the same increment at every step rounds
    /// the same way each time, so the bound grows with the steps and not with their root.
    pub fn floor(&self, lab: &Lab, group: usize, level: usize) -> f64 {
        let size = self.series[0].readings[level][group].size.max(lab.outputs.unit(group));
        let usual = lab.epsilon() * size * (8.0 + lab.run.steps as f64 / 4.0);
        (usual + 8.0 * lab.outputs.noise[group]) * (1 << level) as f64
    }

    pub fn sequence(&self, lab: &Lab, group: usize, last_chance: bool) -> Sequence {
        let unit = lab.outputs.size(group);
        let levels = || 0..self.levels - 1;
        let differences: Vec<f64> = levels().map(|l| self.difference(group, l) / unit).collect();
        let floors: Vec<f64> = levels().map(|l| self.floor(lab, group, l + 1) / unit).collect();
        let above = levels().rposition(|l| differences[l] > floors[l]).map_or(0, |l| l + 1);
        let orders = local_orders(&differences[..above]);
        let recent = &orders[orders.len().saturating_sub(4)..];
        // Terms of an expansion hand over smoothly, so their local orders do not zigzag.
        let turns =
            recent.windows(3).any(|o| (o[1] - o[0]) * (o[2] - o[1]) < 0.0 && spread(o) > 0.15);
        let gaps = (0..above).any(|l| differences[l] <= floors[l]);
        // A sawtooth's rms can look smooth while no single point follows it.
        let scattered = |l: usize| {
            let shrink = differences[l] / differences[l - 1];
            self.rms(|s| s.change(group, l) - s.change(group, l - 1).scaled(shrink))
                > 0.5 * differences[l] * unit
        };
        let erratic = turns || gaps || (above > 2 && scattered(above - 1) && scattered(above - 2));
        Sequence { differences, floors, erratic, last_chance }
    }

    /// The most that any point magnifies a tiny change of its inputs, at the finest level. A coarse
    /// trajectory from `x0` can be tame where the true ones around it are not.
    pub fn amplification(&self, lab: &mut Lab, group: usize) -> Attempt<f64> {
        let (finest, everything) = (self.levels - 1, lab.outputs.groups.everything());
        let step = lab.grain * lab.epsilon().sqrt() / 10.0;
        let mut largest = lab.outputs.amplification[group];
        // `x0` is left out, since it may be on a jump.
        for series in &self.series[1..] {
            let x = lab.inputs.along(&series.point(lab), lab.inputs.groups.everything(), step);
            if let Some(y) = lab.meter.probe(Call::Forward, &x, lab.refined(1 << finest))? {
                let change =
                    lab.outputs.read(&y, everything)[group] - series.readings[finest][group];
                largest =
                    largest.max(change.norm() / step / change.size.max(lab.outputs.size(group)));
            }
        }
        Ok(largest)
    }

    /// The rms distance of `group` at the finest level from the user's exact solution.
    pub fn error(&mut self, lab: &mut Lab, group: usize) -> Attempt<f64> {
        let (mut norm, mut count) = (0.0_f64, 0.0_f64);
        for series in &mut self.series {
            if series.exact.is_none() {
                let y = match series.radius {
                    0.0 => Some(lab.meter.insist(Call::Exact, &lab.inputs.x0, lab.run)?),
                    _ => lab.meter.probe(Call::Exact, &series.point(lab), lab.run)?,
                };
                series.exact = y.map(|y| lab.outputs.read(&y, lab.outputs.groups.everything()));
            }
            if let Some(exact) = series.exact {
                norm = norm.hypot((series.readings[self.levels - 1][group] - exact[group]).norm());
                count += 1.0;
            }
        }
        Ok(norm / count.sqrt())
    }
}

impl Series {
    /// The change of `group` from `level` to the next.
    fn change(&self, group: usize, level: usize) -> Sketch {
        self.readings[level + 1][group] - self.readings[level][group]
    }

    fn point(&self, lab: &Lab) -> Vec<f64> {
        lab.inputs.nearby(&lab.inputs.x0, self.seed, self.radius)
    }

    /// Adds readings up to `levels`. Outside the model's domain it starts again from the other
    /// side and nearer to `x0`, and after a few tries gives up.
    fn extend(&mut self, lab: &mut Lab, levels: usize, widest: f64) -> Attempt<()> {
        while self.readings.len() < levels && self.radius.abs() > 1e-4 * widest {
            let run = lab.refined(1 << self.readings.len());
            match lab.meter.probe(Call::Forward, &self.point(lab), run)? {
                Some(y) => {
                    self.readings.push(lab.outputs.read(&y, lab.outputs.groups.everything()))
                }
                None => {
                    (self.radius, self.exact) = (self.radius / -8.0, None);
                    self.readings.clear();
                }
            }
        }
        Ok(())
    }
}
