//! Follows the gap of one input group and one output group as Δt falls, a sweep at a time.

use super::history::{gap_persists, gap_shrinks, slope_settles, steady_drift};
use super::regime::{NARROWEST, narrow_regime};
use super::sweep::{Half, Segment, Sweep, Target, sweep};
use crate::audit::lab::{Lab, Line};
use crate::audit::meter::Attempt;
use crate::audit::outputs::TOTAL;
use crate::audit::scheme::Texture;

/// Multiples of the usual steps, each about four times the last. They are coprime, so that a
/// switch does not fall at the same place in its step twice.
pub(super) const MULTIPLES: [usize; 9] = [1, 4, 15, 61, 251, 1021, 4093, 16381, 65521];

/// The first half-length of a segment, in scales.
pub(super) const REACH: f64 = 0.05;

/// A pass bounds the gap by this, which leaves a margin under the 2% that must be caught.
const ALLOWED: f64 = 0.015;

/// A steady gap below this is no fault: loose inner iterations leave as much.
pub(super) const SMALLEST_FAULT: f64 = 0.004;

pub(super) enum Outcome {
    Pass {
        detectable: f64,
    },
    /// The gap is steady but small. It may be a large gap in a few of many inputs or outputs.
    Diluted {
        detectable: f64,
    },
    Gap,
    Unsettled {
        drift: f64,
    },
    JumpInLimit,
    NoRoom,
    Unclear {
        bound: f64,
    },
}

#[derive(Clone, Copy)]
enum Stage {
    Refine,
    /// A steady gap was seen. It is a fault only if it stays as the segment closes in on `x0`.
    Zoom(Seen),
}

/// The gap on the last segment of a zoom.
#[derive(Clone, Copy)]
struct Seen {
    relative: f64,
    density: f64,
    /// Whether a shorter segment has held all the gap of a longer one.
    concentrated: bool,
}

pub(super) struct Trial {
    /// Which of the caller's lines it follows.
    pub line: usize,
    pub target: Target,
    /// A bound on one jump at the usual resolution.
    pub tooth: f64,
    /// The same at `x0` alone.
    pub own_tooth: f64,
    /// Slopes below this count as this, so that a pair with next to no slope need not be resolved.
    pub least_slope: f64,
    /// The refinement on the current segment, and the sweeps that then closed in on `x0`.
    pub history: Vec<Sweep>,
    pub zooms: Vec<Sweep>,
    /// Whether a gap was seen around `x0` that is not at it.
    pub gap_nearby: bool,
    /// The line of which this one is the part with the largest gap, and that line's least slope.
    pub whole: Option<(usize, f64)>,
    reach: f64,
    /// The width of the regime that is judged, in the inputs' own sizes.
    regime: f64,
    /// The centre, in reaches. It is off `x0` itself, which may be a special value.
    offset: f64,
    texture: Texture,
    level: usize,
    stage: Stage,
    may_widen: bool,
}

impl Trial {
    pub fn new(line: usize, target: Target, texture: Texture) -> Self {
        let of_target = |teeth: &[f64]| match target.group {
            _ if target.exact => 0.0,
            TOTAL => teeth.iter().sum(),
            group => teeth[group],
        };
        Self {
            line,
            target,
            tooth: of_target(&texture.tooth),
            own_tooth: of_target(&texture.own_tooth),
            least_slope: 0.0,
            history: Vec::new(),
            zooms: Vec::new(),
            gap_nearby: false,
            whole: None,
            reach: REACH,
            regime: REACH,
            offset: 0.0013,
            texture,
            level: 0,
            stage: Stage::Refine,
            may_widen: true,
        }
    }

    /// A fresh trial of the same output group on another line.
    pub fn on_line(&self, line: usize, least_slope: f64) -> Self {
        Self {
            least_slope,
            reach: self.reach,
            regime: self.regime,
            offset: self.offset,
            ..Self::new(line, self.target, self.texture)
        }
    }

    /// The multiple of the usual steps that the next sweep takes.
    pub fn multiple(&self) -> usize {
        MULTIPLES[self.level] << self.texture.coarseness
    }

    /// Trials are advanced in this order: the cheap first, and sooner if they look like a fault.
    pub fn turn(&self) -> usize {
        let suspect = self.latest().is_some_and(|sweep| self.shows_gap(sweep));
        self.multiple() * if suspect { 1 } else { 20 }
    }

    /// Whether `sweep` has a gap on both sides that would be a fault if it stayed.
    pub fn shows_gap(&self, sweep: &Sweep) -> bool {
        sweep.halves.iter().all(|half| {
            self.stands_out(half, sweep.multiple) && relative_gap(half) >= SMALLEST_FAULT
        })
    }

    pub fn latest(&self) -> Option<&Sweep> {
        self.zooms.last().or(self.history.last())
    }

    /// Takes one more sweep, and returns the outcome if that decides it.
    pub fn advance(&mut self, lab: &mut Lab, line: &mut Line) -> Attempt<Option<Outcome>> {
        let segment = Segment { centre: self.offset * self.reach, reach: self.reach };
        let Some(sweep) = sweep(lab, line, self.target, segment, lab.refined(self.multiple()))?
        else {
            return Ok(self.step_back(lab));
        };
        Ok(match self.stage {
            Stage::Zoom(seen) => self.zoomed(lift(lab, line), sweep, seen),
            // The slope changes too fast for the quadrature: the segment is far from linear.
            Stage::Refine
                if self.history.is_empty() && self.unresolved(&sweep) && self.reach > 1e-6 =>
            {
                self.restart(self.reach / 8.0)
            }
            Stage::Refine => {
                self.history.push(sweep);
                match self.refined(lab, line) {
                    pass @ Some(Outcome::Pass { .. } | Outcome::Diluted { .. }) => {
                        let Some(regime) =
                            narrow_regime(lab, line, self, self.negligible(lab, line))?
                        else {
                            return Ok(pass);
                        };
                        self.least_slope = regime.least_slope;
                        self.confine(regime.reach, lift(lab, line))
                    }
                    outcome => outcome,
                }
            }
        })
    }

    fn unresolved(&self, sweep: &Sweep) -> bool {
        sweep.total(|h| h.error - h.rounding) > 0.1 * self.yardstick(sweep)
    }

    fn yardstick(&self, sweep: &Sweep) -> f64 {
        let variation = sweep.total(|half| half.variation);
        // A slope that tends to zero is measured against what it was at first.
        let at_first = self.history.first().map_or(0.0, |first| first.total(|half| half.claimed));
        let vanishing = if variation < 0.1 * at_first { at_first } else { 0.0 };
        variation.max(vanishing).max(2.0 * self.reach * self.least_slope)
    }

    pub fn tooth_at(&self, multiple: usize) -> f64 {
        self.tooth / multiple as f64
    }

    fn restart(&mut self, reach: f64) -> Option<Outcome> {
        self.may_widen &= reach > self.reach;
        (self.reach, self.level, self.stage) = (reach, 0, Stage::Refine);
        self.history.clear();
        self.zooms.clear();
        None
    }

    /// Starts again on a regime of this reach.
    fn confine(&mut self, reach: f64, lift: f64) -> Option<Outcome> {
        self.regime = REACH.min(reach * lift);
        self.restart(reach)
    }

    /// After a refusal: a shorter segment, and if `x0` is on the domain's edge, one side of it.
    fn step_back(&mut self, lab: &Lab) -> Option<Outcome> {
        let shortest = if lab.is_single() { 1e-3 } else { 1e-6 };
        if self.reach > shortest {
            return self.restart(self.reach / 4.0);
        }
        self.offset = match self.offset {
            ..0.0 => return Some(Outcome::NoRoom),
            1.0.. => -1.01,
            _ => 1.01,
        };
        self.restart(REACH / 2.0)
    }

    /// Whether `half`'s gap is more than error and one stray tooth explain.
    fn stands_out(&self, half: &Half, multiple: usize) -> bool {
        half.gap().abs() > 3.0 * half.error + self.tooth_at(multiple)
    }

    /// The smallest fault, diluted: by about the root of the number of terms that it is one of.
    fn negligible(&self, lab: &Lab, line: &Line) -> f64 {
        let terms = lab.inputs.groups.count(line.inputs)
            * lab.outputs.groups.count(lab.outputs.part(self.target.group, line.outputs));
        SMALLEST_FAULT / (terms as f64).sqrt()
    }

    fn refined(&mut self, lab: &Lab, line: &Line) -> Option<Outcome> {
        let sweep = self.history.last()?.clone();
        let yardstick = self.yardstick(&sweep);
        let (gap, error) = (sweep.total(Half::gap), sweep.total(|half| half.error));
        let tooth = self.tooth_at(sweep.multiple);
        let bound = (gap + error + tooth) / yardstick;
        let detectable = bound.max(SMALLEST_FAULT);
        let negligible = self.negligible(lab, line);

        // Quadrature of a slope that never settles is unreliable, so this comes before any gap.
        let drifts: Vec<_> =
            self.history.windows(2).map(|pair| pair[1].drift(&pair[0]) / yardstick).collect();
        if let Some(drift) = steady_drift(&drifts)
            && !lab.outputs.is_sensitive(self.target.group)
        {
            return Some(Outcome::Unsettled { drift });
        }

        let persistent = (0..2)
            .filter(|&side| gap_persists(&self.history, side))
            .map(|side| sweep.halves[side])
            .filter(|half| self.stands_out(half, sweep.multiple));
        if let Some(half) = persistent.max_by(|a, b| relative_gap(a).total_cmp(&relative_gap(b))) {
            if relative_gap(&half) >= SMALLEST_FAULT {
                // At coarse steps two terms of a vanishing gap can cancel, and mimic a steady one.
                let steady = |side: usize| {
                    let [.., a, _, c] = self.history.as_slice() else { return false };
                    (a.halves[side].gap() / c.halves[side].gap() - 1.0).abs() < 0.5
                };
                return self.zoom_in(&half, false, self.level == 2 && !(steady(0) || steady(1)));
            }
            if bound <= ALLOWED && relative_gap(&half) > negligible && negligible < SMALLEST_FAULT {
                return Some(Outcome::Diluted { detectable });
            }
        }

        let depth = self.history.len();
        let quiet = gap <= 3.0 * error || gap <= 0.1 * negligible * sweep.total(|h| h.variation);
        let vanishing = match depth {
            // Seeing no gap is enough only where no teeth are suspected.
            ..=2 => quiet && tooth <= 1e-4 * yardstick,
            _ => quiet || gap_shrinks(&self.history, tooth, negligible),
        };
        if bound <= ALLOWED && vanishing && slope_settles(&drifts) {
            return Some(Outcome::Pass { detectable });
        }
        // A segment shorter than a tooth proves nothing, and a longer one costs less than steps.
        let headroom = line.inputs.group.map_or(1.0, |group| lab.inputs.headroom(group));
        let too_short = tooth > yardstick * if quiet { ALLOWED } else { 0.5 };
        if depth >= 3 && too_short && self.may_widen && 4.0 * self.reach <= REACH * headroom {
            return self.restart(4.0 * self.reach);
        }
        if sweep.total(|half| half.rounding) > ALLOWED * yardstick && quiet && depth >= 2 {
            return Some(Outcome::Unclear { bound });
        }
        self.next_level(bound)
    }

    fn next_level(&mut self, bound: f64) -> Option<Outcome> {
        if self.level + 1 == MULTIPLES.len() {
            return Some(Outcome::Unclear { bound });
        }
        self.level += 1;
        None
    }

    /// Quarters the segment, at a resolution where a gap like `half`'s would still stand out.
    fn zoom_in(&mut self, half: &Half, concentrated: bool, mut finer: bool) -> Option<Outcome> {
        self.stage = Stage::Zoom(Seen {
            relative: relative_gap(half),
            density: half.gap().abs() / self.reach,
            concentrated,
        });
        self.reach /= 4.0;
        while finer || half.gap().abs() / 4.0 < 2.5 * self.tooth_at(self.multiple()) {
            finer = false;
            if let Some(outcome) = self.next_level(relative_gap(half)) {
                return Some(outcome);
            }
        }
        None
    }

    fn zoomed(&mut self, lift: f64, sweep: Sweep, before: Seen) -> Option<Outcome> {
        let stays = |half: &&Half| {
            self.stands_out(half, sweep.multiple)
                && relative_gap(half)
                    >= (0.35 * before.relative).clamp(0.75 * SMALLEST_FAULT, ALLOWED)
        };
        let sides: Vec<Half> = sweep.halves.iter().filter(stays).copied().collect();
        self.zooms.push(sweep);
        let (width, regime) = (self.reach * lift, self.regime);
        // A raised scale may reach into another regime, so there the gap must also be even.
        let even = |a: &Half, b: &Half| (0.5..2.0).contains(&(a.gap() / b.gap()));
        match sides[..] {
            [] => {
                self.gap_nearby = true;
                self.may_widen = false;
                self.restart(self.reach)
            }
            [left, right] if width < regime || even(&left, &right) => Some(Outcome::Gap),
            [.., half] => {
                // Teeth keep their density as the segment shrinks; a true jump or a narrow regime does not.
                let denser = half.gap().abs() / self.reach > 2.5 * before.density;
                let wide = width > regime / 50.0;
                match (denser, before.concentrated) {
                    (true, _) if self.reach < NARROWEST => Some(Outcome::JumpInLimit),
                    (false, true) => self.confine(self.reach, lift),
                    (false, false) if !wide => Some(Outcome::Gap),
                    // One stray tooth looks like a true jump, so at first the teeth must shrink too.
                    _ => self.zoom_in(&half, denser, wide && width < regime),
                }
            }
        }
    }
}

fn lift(lab: &Lab, line: &Line) -> f64 {
    line.inputs.group.map_or(1.0, |group| lab.inputs.lift[group])
}

pub(super) fn relative_gap(half: &Half) -> f64 {
    half.gap().abs() / half.variation.max(half.change.abs()).max(f64::MIN_POSITIVE)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::audit::lab::Derivative;

    #[test]
    fn a_regime_is_measured_in_the_inputs_own_sizes() {
        let target = Target { derivative: Derivative::Adjoint, group: 0, exact: false };
        let mut trial = Trial::new(0, target, Texture::default());
        trial.confine(1.0 / 4096.0, 8.0);
        assert_eq!((trial.reach, trial.regime), (1.0 / 4096.0, 1.0 / 512.0));
        trial.confine(1.0 / 64.0, 8.0);
        assert_eq!(trial.regime, REACH);
    }
}
