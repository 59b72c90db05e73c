//! The line search of Moré and Thuente (1994), in its MINPACK-1 and MINPACK-2 forms.
//!
//! On a smooth cost the two hardly differ. At a jump no step meets the Wolfe conditions, and the
//! safeguards in which they differ decide where a run ends.

use super::{Rules, Stop};

const MAX_EVALUATIONS: usize = 20;
/// The slope must shrink to this part of its first value.
const CURVATURE: f64 = 0.9;
/// A bracket must shrink to this part of its width in two trials.
const SHRINK: f64 = 0.66;
/// Before there is a bracket, the next move is at most this multiple of the last.
const EXTRAPOLATE: f64 = 4.0;

/// The cost and its slope at one step along the line.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Sample {
    pub step: f64,
    pub cost: f64,
    pub slope: f64,
}

/// How a search ended. The last point that it evaluated is its answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Ending {
    /// The strong Wolfe conditions hold.
    Wolfe,
    /// The bracket closed, or the step reached a bound, without them.
    Stuck,
    /// The evaluations ran out.
    Exhausted,
}

struct Tolerances {
    /// The part of the predicted decrease that a step must achieve.
    decrease: f64,
    /// The relative width at which a bracket counts as closed.
    width: f64,
    min_step: f64,
    max_step: f64,
}

impl Rules {
    fn tolerances(self) -> Tolerances {
        match self {
            Self::LiuNocedal => {
                Tolerances { decrease: 1e-4, width: 1e-16, min_step: 1e-20, max_step: 1e20 }
            }
            Self::LbfgsB => {
                Tolerances { decrease: 1e-3, width: 0.1, min_step: 0.0, max_step: 1e10 }
            }
        }
    }
}

/// Searches from `origin`, whose slope is negative, beginning with `step`.
pub(super) fn search(
    rules: Rules,
    origin: Sample,
    step: f64,
    mut sample: impl FnMut(f64) -> Result<Sample, Stop>,
) -> Result<Ending, Stop> {
    let Tolerances { decrease, width, min_step, max_step } = rules.tolerances();
    let minpack1 = rules == Rules::LiuNocedal;
    let wanted_slope = decrease * origin.slope;
    let mut step = step.clamp(min_step, max_step);
    let mut interval = Interval { best: origin, other: origin, bracketed: false };
    let mut range = (0.0, step + EXTRAPOLATE * step);
    let mut widths = [2.0 * max_step, max_step];
    let mut first_stage = true;
    let mut stuck = false;
    // The least step known to leave the cost's domain, which the published searches never meet.
    let mut wall = f64::INFINITY;

    for evaluation in 1..=MAX_EVALUATIONS {
        if stuck || (minpack1 && evaluation == MAX_EVALUATIONS) {
            step = interval.best.step;
        }
        let trial = sample(step)?;
        let decreased = trial.cost <= origin.cost + step * wanted_slope;
        if decreased && trial.slope.abs() <= CURVATURE * -origin.slope {
            return Ok(Ending::Wolfe);
        }
        if stuck || (step == max_step && decreased && trial.slope <= wanted_slope) {
            return Ok(Ending::Stuck);
        }
        if trial.cost.is_infinite() {
            wall = step;
            step = interval.best.step + 0.1 * (wall - interval.best.step);
            continue;
        }
        if step == min_step && (!decreased || trial.slope >= wanted_slope) {
            return Ok(Ending::Stuck);
        }
        if minpack1 && interval.best.slope * (step - interval.best.step) >= 0.0 {
            stuck = true;
            continue;
        }

        first_stage &= !(decreased && trial.slope >= if minpack1 { wanted_slope } else { 0.0 });
        // Their auxiliary function ψ: the cost less the line of sufficient decrease.
        let tilted = first_stage && !decreased && trial.cost <= interval.best.cost;
        let tilt = if tilted { wanted_slope } else { 0.0 };
        interval.tilt(tilt);
        step = interval.advance(rules, trial.tilted(tilt), range);
        interval.tilt(-tilt);

        let (best, other) = (interval.best.step, interval.other.step);
        if interval.bracketed {
            if (other - best).abs() >= SHRINK * widths[0] {
                step = best + 0.5 * (other - best);
            }
            widths = [widths[1], (other - best).abs()];
            range = (best.min(other), best.max(other));
        } else {
            if step >= wall {
                step = best.midpoint(wall);
            }
            let least = if minpack1 { best } else { step + 1.1 * (step - best) };
            range = (least, step + EXTRAPOLATE * (step - best));
        }
        step = step.clamp(min_step, max_step);
        let open = range.0 < step && step < range.1 && range.1 - range.0 > width * range.1;
        stuck = step.is_nan() || (interval.bracketed && !open);
    }
    Ok(Ending::Exhausted)
}

impl Sample {
    fn tilted(self, slope: f64) -> Self {
        Self { step: self.step, cost: self.cost - self.step * slope, slope: self.slope - slope }
    }
}

/// The interval of uncertainty. Once `bracketed`, a minimiser lies between its ends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Interval {
    pub best: Sample,
    pub other: Sample,
    pub bracketed: bool,
}

impl Interval {
    fn tilt(&mut self, slope: f64) {
        self.best = self.best.tilted(slope);
        self.other = self.other.tilted(slope);
    }

    /// Takes in `trial` and returns the next step: the four cases of their section 4.
    pub fn advance(&mut self, rules: Rules, trial: Sample, range: (f64, f64)) -> f64 {
        let Self { best, other, bracketed } = *self;
        let higher = trial.cost > best.cost;
        let turned = trial.slope * best.slope.signum() < 0.0;
        let flatter = trial.slope.abs() < best.slope.abs();
        let far_end = if trial.step > best.step { range.1 } else { range.0 };
        let secant = between(trial, best, trial.slope / (trial.slope - best.slope));
        let near_first = |a: f64, b: f64| {
            if (a - trial.step).abs() < (b - trial.step).abs() { (a, b) } else { (b, a) }
        };

        let step = if higher {
            let cubic = between(best, trial, cubic_minimum(best, trial).0);
            let chord = (best.cost - trial.cost) / (trial.step - best.step);
            let quadratic = between(best, trial, best.slope / (chord + best.slope) / 2.0);
            if (cubic - best.step).abs() < (quadratic - best.step).abs() {
                cubic
            } else {
                cubic + (quadratic - cubic) / 2.0
            }
        } else if turned {
            near_first(between(trial, best, cubic_minimum(trial, best).0), secant).1
        } else if flatter {
            let (part, exists) = cubic_minimum(trial, best);
            let cubic = if exists && part < 0.0 { between(trial, best, part) } else { far_end };
            let (near, far) = near_first(cubic, secant);
            match (bracketed, rules) {
                (false, _) => far.min(range.1).max(range.0),
                (true, Rules::LiuNocedal) => near,
                (true, Rules::LbfgsB) => held_back(near, trial, other),
            }
        } else if bracketed {
            between(trial, other, cubic_minimum(trial, other).0)
        } else {
            far_end
        };

        *self = match (higher, turned) {
            (true, _) => Self { best, other: trial, bracketed: true },
            (false, true) => Self { best: trial, other: best, bracketed: true },
            (false, false) => Self { best: trial, other, bracketed },
        };
        if rules == Rules::LbfgsB {
            return step;
        }
        let step = step.min(range.1).max(range.0);
        let bounded = self.bracketed && (higher || (flatter && !turned));
        if bounded { held_back(step, self.best, self.other) } else { step }
    }
}

fn between(from: Sample, to: Sample, part: f64) -> f64 {
    from.step + part * (to.step - from.step)
}

/// `step`, but no more than [`SHRINK`] of the way between two samples.
fn held_back(step: f64, from: Sample, to: Sample) -> f64 {
    let limit = between(from, to, SHRINK);
    if to.step > from.step { step.min(limit) } else { step.max(limit) }
}

/// Where the cubic through two samples has its minimum, as a part of the way from one to the
/// other, and whether it has one.
fn cubic_minimum(from: Sample, to: Sample) -> (f64, bool) {
    let theta = 3.0 * (from.cost - to.cost) / (to.step - from.step) + from.slope + to.slope;
    // Scaled so that the squares cannot overflow.
    let size = theta.abs().max(from.slope.abs()).max(to.slope.abs());
    let square = (theta / size).powi(2) - (from.slope / size) * (to.slope / size);
    let gamma = (size * square.max(0.0).sqrt()).copysign(to.step - from.step);
    (((gamma - from.slope) + theta) / (((gamma - from.slope) + gamma) + to.slope), gamma != 0.0)
}
