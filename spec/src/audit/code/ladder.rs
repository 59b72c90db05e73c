//! The Taylor ladder: central differences at falling steps along one line. Any three neighbouring
//! rungs give a slope with an error bar, and the best of them is held against the claimed slope.

use crate::Run;
use crate::audit::lab::{Lab, Line, Slope};
use crate::audit::meter::Attempt;
use crate::audit::partition::GROUPS;

/// A claim differs when it is this many error bars from the measured slope.
const SIGNIFICANCE: f64 = 8.0;

/// The widest step, in scales. Beyond it a model is no longer near `x0`.
const WIDEST: f64 = 0.16;

/// Structure finer than this, in scales, is taken for rounding inside the model.
const ROUNDING_TEETH: f64 = 2e-6;

#[derive(Clone, Copy)]
struct Rung {
    h: f64,
    groups: [Difference; GROUPS],
}

#[derive(Clone, Copy, Default)]
struct Difference {
    /// The central difference quotient.
    slope: f64,
    /// Half the gap between the two one-sided quotients.
    bend: f64,
    size: f64,
    rounding: f64,
    /// The size of the outputs themselves.
    outputs: f64,
}

/// A slope measured from three neighbouring rungs.
#[derive(Clone, Copy, Debug)]
pub(in crate::audit) struct Estimate {
    /// The widest of the three steps.
    pub h: f64,
    pub value: f64,
    pub error: f64,
    size: f64,
    /// What is left of the bend once curvature is taken out.
    kink: f64,
    rounding: f64,
    /// How many finer estimates vouch for the error bar, up to two.
    witnesses: usize,
    /// Whether the rungs scatter by a good part of the outputs themselves, as under chaos. Such
    /// differences stay bounded however steep the true slope is, so they refute no claim.
    saturated: bool,
}

/// A claimed slope beside the measured one.
#[derive(Clone, Copy, Debug)]
pub(in crate::audit) struct Comparison {
    pub claimed: Slope,
    pub measured: Estimate,
    /// The size against which differences count.
    pub size: f64,
    /// The smallest difference that would be called a fault.
    pub tolerance: f64,
}

/// Why a ladder found no slope.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::audit) enum Obstacle {
    Kink,
    Jump,
    Noise,
    Edge,
}

pub(in crate::audit) struct Ladder {
    /// From the widest step down; `None` where a probe left the domain.
    rungs: Vec<Option<Rung>>,
    ratio: f64,
    claims: [Slope; GROUPS],
    /// The relative difference below which a claim is accepted, however well it is measured.
    floors: [f64; GROUPS],
    units: Vec<f64>,
    single: bool,
}

/// The relative error that `code` lets pass in a sum of `terms` terms: 1e-7 of one term, a tenth
/// of what must be caught, and at least 1e-9 of the sum, which sound iterative solvers reach.
pub(super) fn floor(terms: usize) -> f64 {
    (1e-7 / (terms as f64).sqrt()).max(1e-9)
}

impl Comparison {
    pub fn difference(&self) -> f64 {
        self.claimed.value - self.measured.value
    }

    pub fn differs(&self) -> bool {
        self.difference().abs() > self.tolerance
    }

    fn at_rounding(&self) -> bool {
        self.measured.error <= 15.0 * self.measured.rounding
    }
}

impl Ladder {
    /// Adds rungs to `line` until each output group's claim is decided or no step is left.
    pub fn climb(
        lab: &mut Lab,
        line: &mut Line,
        claims: [Slope; GROUPS],
        run: Run,
    ) -> Attempt<Self> {
        let single = lab.is_single();
        let inputs = lab.inputs.groups.count(line.inputs);
        let outputs = &lab.outputs;
        let mut floors = [0.0; GROUPS];
        for (slot, &count) in floors.iter_mut().zip(&outputs.groups.counts) {
            // The derivative has rounding errors of its own.
            let rounding = 8.0 * lab.epsilon() * (run.steps as f64).sqrt();
            *slot = floor(inputs.max(count)).max(rounding);
        }
        let units = (0..outputs.groups.len()).map(|group| outputs.unit(group)).collect();
        // Irregular steps cannot fall in time with the teeth of a sawtooth.
        let ratio = if single { 2.6 } else { 4.6 } + 0.5 * lab.rng.f64();
        let start = if single { 0.04 } else { 0.004 } * (1.0 + 0.3 * lab.rng.f64());
        let mut ladder = Self { rungs: Vec::new(), ratio, claims, floors, units, single };

        let finest = 100.0 * lab.epsilon() * lab.grain;
        let mut h = start.max(finest * ratio.powi(3)).min(WIDEST);
        let mut wider = h * ratio;
        while (h > finest || ladder.rungs.len() < 3) && !ladder.groups().all(|g| ladder.decided(g))
        {
            ladder.rungs.push(measure(lab, line, h, run)?);
            h /= ratio;
        }
        while wider < WIDEST && ladder.groups().any(|group| ladder.wants_wider(group)) {
            ladder.rungs.insert(0, measure(lab, line, wider, run)?);
            wider *= ratio;
        }
        Ok(ladder)
    }

    pub fn groups(&self) -> std::ops::Range<usize> {
        0..self.units.len()
    }

    /// The claim for `group` beside the best estimate of its slope, if there is any.
    pub fn compare(&self, group: usize) -> Option<Comparison> {
        self.compare_claim(group, self.claims[group])
    }

    /// As [`compare`](Self::compare), for the subject's other derivative.
    pub fn compare_claim(&self, group: usize, claimed: Slope) -> Option<Comparison> {
        let mut all: Vec<_> = self.comparisons(group, claimed).collect();
        all.retain(|c| !(c.measured.saturated && c.differs()));
        let best = |candidates: &mut dyn Iterator<Item = &Comparison>| {
            candidates.min_by(|a, b| a.measured.error.total_cmp(&b.measured.error)).copied()
        };
        let sharpest = best(&mut all.iter())?;
        if !sharpest.differs() {
            return Some(sharpest);
        }
        // One error bar can be small by luck, so a fault needs a bar that finer rungs support.
        let Some(supported) = best(&mut all.iter().filter(|c| c.measured.witnesses > 0)) else {
            return Some(Comparison { tolerance: sharpest.difference().abs(), ..sharpest });
        };
        let mut above_teeth = all.iter().filter(|wide| {
            supported.measured.h < ROUNDING_TEETH
                && wide.measured.h > ROUNDING_TEETH
                && wide.measured.error < 1e-3 * wide.size
        });
        best(&mut above_teeth).filter(|wide| !wide.differs()).or(Some(supported))
    }

    fn comparisons(&self, group: usize, claimed: Slope) -> impl Iterator<Item = Comparison> {
        self.estimates(group).into_iter().map(move |measured| {
            let size = claimed.size.max(claimed.value.abs()).max(measured.size);
            let tolerance = SIGNIFICANCE * measured.error + self.floors[group] * size;
            Comparison { claimed, measured, size, tolerance }
        })
    }

    /// Whether the line gave `group` as good a slope as a smooth function would.
    pub fn is_resolved(&self, group: usize) -> bool {
        let (sharp, negligible) = if self.single { (3e-2, 1e-3) } else { (1e-5, 1e-8) };
        self.compare(group).is_some_and(|c| {
            c.tolerance <= sharp * c.size
                || c.tolerance <= negligible * self.units[group]
                || (c.at_rounding() && c.measured.h > 1e-3)
        })
    }

    fn decided(&self, group: usize) -> bool {
        let Some(best) = self.compare(group) else { return false };
        let passed_by = best.measured.witnesses == 2 && self.is_resolved(group);
        if best.differs() {
            // Tiny teeth also give a steady slope; only one at rounding level is surely local.
            return passed_by && best.measured.error <= 1e3 * best.measured.rounding;
        }
        let within_bar = best.difference().abs() < best.tolerance;
        within_bar && (self.is_sharp(group, &best) || best.at_rounding() || passed_by)
    }

    fn is_sharp(&self, group: usize, comparison: &Comparison) -> bool {
        SIGNIFICANCE * comparison.measured.error <= self.floors[group] * comparison.size
    }

    /// Noise falls as the step grows, so a noisy slope that is best at the top wants more rungs.
    fn wants_wider(&self, group: usize) -> bool {
        let top = self.rungs.first().copied().flatten().map(|rung| rung.h);
        self.compare(group).is_some_and(|best| {
            Some(best.measured.h) == top && best.size > 0.0 && !self.is_sharp(group, &best)
        })
    }

    fn estimates(&self, group: usize) -> Vec<Estimate> {
        let raw: Vec<_> = self.rungs.windows(3).map(|w| self.extrapolate(w, group)).collect();
        let supported = |(index, estimate): (usize, &Option<Estimate>)| {
            let mut estimate = (*estimate)?;
            // Noise grows as 1/h, so each finer estimate is another sample of this one's.
            for finer in raw[index + 1..].iter().take(2).flatten() {
                estimate.error = estimate.error.max(finer.error * finer.h / estimate.h);
                estimate.witnesses += 1;
                estimate.saturated |= finer.saturated;
            }
            Some(estimate)
        };
        raw.iter().enumerate().filter_map(supported).collect()
    }

    /// Richardson's extrapolation. Slopes err by h² and h⁴; a smooth bend is h and h³.
    fn extrapolate(&self, rungs: &[Option<Rung>], group: usize) -> Option<Estimate> {
        let h = rungs[0]?.h;
        let [a, b, c] = [rungs[0]?, rungs[1]?, rungs[2]?].map(|rung| rung.groups[group]);
        let without =
            |power, wide: f64, fine: f64| fine + (fine - wide) / (self.ratio.powi(power) - 1.0);
        let (wide, fine) = (without(2, a.slope, b.slope), without(2, b.slope, c.slope));
        let kink = without(3, without(1, a.bend, b.bend), without(1, b.bend, c.bend)).abs();
        let error = (fine - wide).abs().max(kink).max(c.rounding);
        let value = without(4, wide, fine);
        // The norm has its own h² term, which must not pass for a slope where that is zero.
        let size = without(2, b.size, c.size).abs().max(value.abs());
        let saturated =
            (fine - wide).abs().max(kink) * rungs[2]?.h > 1e-3 * a.outputs.max(c.outputs);
        let rounding = c.rounding;
        let estimate = Estimate { h, value, error, size, kink, rounding, witnesses: 0, saturated };
        (value.is_finite() && error.is_finite()).then_some(estimate)
    }

    /// What kept `group` from being resolved: a kink keeps its size as the step falls, while a
    /// jump grows exactly as 1/h, and noise does so only on average.
    pub fn obstacle(&self, group: usize) -> Obstacle {
        let estimates = self.estimates(group);
        let steady = |measure: fn(&Estimate) -> f64| {
            estimates.windows(3).any(|window| {
                let like_first = |e| (measure(e) / measure(&window[0]) - 1.0).abs() < 0.02;
                window.iter().all(|e| e.kink > 100.0 * e.rounding && like_first(e))
            })
        };
        match () {
            () if estimates.is_empty() => Obstacle::Edge,
            () if steady(|e| e.kink * e.h) => Obstacle::Jump,
            () if steady(|e| e.kink) => Obstacle::Kink,
            () => Obstacle::Noise,
        }
    }

    /// For each rung of `group`: its step, its distance from the claim, and its rounding error.
    pub fn curve(&self, group: usize) -> impl Iterator<Item = (f64, f64, f64)> {
        self.rungs.iter().flatten().map(move |rung| {
            let Difference { slope, rounding, .. } = rung.groups[group];
            (rung.h, (slope - self.claims[group].value).abs(), rounding)
        })
    }
}

fn measure(lab: &mut Lab, line: &mut Line, h: f64, run: Run) -> Attempt<Option<Rung>> {
    let Some(centre) = lab.read(line, 0.0, run)? else { return Ok(None) };
    let Some(behind) = lab.read(line, -h, run)? else { return Ok(None) };
    let Some(ahead) = lab.read(line, h, run)? else { return Ok(None) };
    let mut groups = [Difference::default(); GROUPS];
    for (g, slot) in groups.iter_mut().enumerate().take(lab.outputs.groups.len()) {
        let across = ahead[g] - behind[g];
        *slot = Difference {
            slope: across.value() / (2.0 * h),
            bend: ((ahead[g] - centre[g]) - (centre[g] - behind[g])).value() / (2.0 * h),
            size: across.norm() / (2.0 * h),
            rounding: lab.rounding(g, &across) / h,
            outputs: across.size,
        };
    }
    Ok(Some(Rung { h, groups }))
}

/// The slope of `group` from two central differences, for a step `h` that a ladder found good.
pub(super) fn slope_at_step(
    lab: &mut Lab,
    line: &mut Line,
    group: usize,
    h: f64,
    run: Run,
) -> Attempt<Option<f64>> {
    let mut quotients = [0.0; 2];
    for (quotient, h) in quotients.iter_mut().zip([h / 3.0, h / 9.0]) {
        let (ahead, behind) = (lab.read(line, h, run)?, lab.read(line, -h, run)?);
        let (Some(ahead), Some(behind)) = (ahead, behind) else { return Ok(None) };
        *quotient = (ahead[group] - behind[group]).value() / (2.0 * h);
    }
    Ok(Some(quotients[1] + (quotients[1] - quotients[0]) / 8.0))
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    /// Finer steps only add rounding, so a slope at rounding level is the best there is, but only
    /// if the steps were wide.
    #[rstest]
    #[case(1e-2, true)]
    #[case(1e-4, false)]
    fn a_slope_near_rounding_is_resolved_by_wide_steps(#[case] h: f64, #[case] resolved: bool) {
        let (slope, rounding) = (1e-6, 1e-8);
        let groups = [Difference { slope, bend: 0.0, size: slope, rounding, outputs: 1.0 }; GROUPS];
        let ladder = Ladder {
            rungs: [h, h / 5.0, h / 25.0].map(|h| Some(Rung { h, groups })).into(),
            ratio: 5.0,
            claims: [Slope { value: slope, size: slope }; GROUPS],
            floors: [floor(1); GROUPS],
            units: vec![1.0],
            single: false,
        };
        assert_eq!(ladder.is_resolved(0), resolved);
    }
}
