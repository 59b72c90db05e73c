//! Reads a Taylor ladder: differences at falling steps on both sides of a point.

use super::slope::{Sample, Slope};

/// Two slopes differ when they are this many error bars apart.
pub(in crate::audit) const SIGNIFICANCE: f64 = 8.0;

/// The relative error that `code` lets pass in one entry: a tenth of what must be caught.
const OF_AN_ENTRY: f64 = 1e-7;

/// The same in a sum of many entries, which sound iterative solvers reach.
const OF_A_SUM: f64 = 1e-9;

/// An entry that is next to zero may be off by this part of its output's whole response.
const OF_THE_RESPONSE: f64 = 1e-10;

/// Steps under this part of the reach count as fine.
const FINE_STEP: f64 = 1e-3;

/// Noise within this factor of the response, or this far above what is expected, is chaos.
const SATURATING: f64 = 1e3;

/// One output group's samples. The rungs go from the widest step down, and lack a side that is
/// outside the domain.
#[derive(Clone, Debug, Default)]
pub(in crate::audit) struct Ladder {
    pub centre: Sample,
    pub rungs: Vec<[Option<Sample>; 2]>,
    pub tolerance: Tolerance,
}

/// The difference that is let pass, however well it is measured.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::audit) struct Tolerance {
    relative: f64,
    /// The output group's change across the neighbourhood.
    pub response: f64,
}

/// The code's slope at a point: one value, or at a kink the range between the two sides.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::audit) struct Measured {
    pub range: [f64; 2],
    pub error: f64,
    /// The widest step that went into it.
    pub step: f64,
    /// Whether the two sides were measured together, as they can be where the code is smooth.
    pub central: bool,
}

/// Where a ladder needs another rung.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::audit) enum Next {
    Finer,
    Wider,
    Done,
}

impl Tolerance {
    /// For a sum of `terms` entries, from a derivative with this relative `rounding`.
    pub fn new(terms: usize, rounding: f64, response: f64) -> Self {
        let relative = (OF_AN_ENTRY / (terms as f64).sqrt()).max(OF_A_SUM).max(rounding);
        Self { relative, response }
    }

    pub fn of(&self, slope: f64) -> f64 {
        self.relative * slope.abs() + OF_THE_RESPONSE * self.response
    }
}

impl Measured {
    /// The slope of the code that is nearest to `claimed`.
    pub fn nearest(&self, claimed: f64) -> f64 {
        claimed.clamp(self.range[0], self.range[1])
    }

    pub fn size(&self) -> f64 {
        self.range[0].abs().max(self.range[1].abs())
    }

    pub fn is_kink(&self) -> bool {
        self.range[0] < self.range[1]
    }
}

impl Ladder {
    /// The noise of the output: as it was measured, or as the fine rungs show it.
    pub fn noise(&self) -> f64 {
        let side = |side: usize| {
            let fine =
                self.rungs.iter().filter_map(|rung| rung[side]).filter(|s| s.t.abs() < FINE_STEP);
            let values: Vec<_> = fine.map(|sample| sample.value).collect();
            values.windows(2).map(|pair| (pair[0] - pair[1]).abs()).fold(0.0, f64::max)
        };
        let unexplained =
            side(0).max(side(1)) - self.measured().map_or(0.0, |m| m.size() * FINE_STEP);
        // Where there is no slope, all that the rungs show is noise.
        let flat = self
            .measured()
            .filter(|m| m.size() <= m.error)
            .map_or(0.0, |m| SIGNIFICANCE * m.error * m.step);
        self.centre.noise.max(unexplained).max(flat)
    }

    /// The size of the secant to the finest rung, on the gentler side: the other may hold a jump.
    pub fn finest_secant(&self) -> f64 {
        let secant = |side: &Sample| ((side.value - self.centre.value) / side.t).abs();
        let sides = self.rungs.last().into_iter().flatten().flatten();
        sides.map(secant).reduce(f64::min).unwrap_or(0.0)
    }

    /// Under chaos the differences stay bounded however steep the output is, and refute no claim far
    /// above them. Chaos can also begin away from `x0`, as where an iteration no longer converges.
    pub fn is_saturated(&self, claimed: f64, resolution: f64, is_at_x0: bool) -> bool {
        let noise = self.centre.noise.max(self.finest_secant() * resolution);
        let expected = self.centre.noise + self.measured().map_or(0.0, |m| m.size()) * resolution;
        let response = self.tolerance.response;
        let is_chaotic =
            SATURATING * noise > response || (!is_at_x0 && noise > SATURATING * expected);
        response > 0.0 && is_chaotic && claimed.abs() > SATURATING * noise
    }

    /// The smallest difference from `measured` that counts.
    pub fn bound(&self, measured: &Measured) -> f64 {
        SIGNIFICANCE * measured.error + self.tolerance.of(measured.size())
    }

    /// How far `claimed` is from the code's slope, if that is further than the bound.
    pub fn defect(&self, claimed: f64) -> Option<f64> {
        let measured = self.measured()?;
        Some(claimed - measured.nearest(claimed)).filter(|by| by.abs() > self.bound(&measured))
    }

    pub fn measured(&self) -> Option<Measured> {
        let [central, behind, ahead] = self.estimates().map(|estimates| best(&estimates));
        let sides: Vec<_> = [behind, ahead].into_iter().flatten().collect();
        let single = |(step, slope): (f64, Slope), central| Measured {
            range: [slope.value; 2],
            error: slope.error(),
            step,
            central,
        };
        let sharpest = sides.iter().copied().min_by(|a, b| a.1.error().total_cmp(&b.1.error()));
        // A central formula is the better one by far, unless the point is a kink or a jump.
        let smooth = |c: &(f64, Slope)| {
            sharpest.is_none_or(|side| c.1.error() <= SIGNIFICANCE * side.1.error())
        };
        if let Some(central) = central.filter(smooth) {
            return Some(single(central, true));
        }
        let mut measured = single(sharpest?, false);
        if let [(_, a), (_, b)] = sides[..]
            && (a.value - b.value).abs() > SIGNIFICANCE * (a.error() + b.error())
        {
            measured.range = [a.value.min(b.value), a.value.max(b.value)];
            measured.error = a.error().max(b.error());
        }
        Some(measured)
    }

    /// `can_descend` says whether floating point resolves a finer step.
    pub fn next(&self, can_descend: bool) -> Next {
        let Some(measured) = self.measured() else { return Next::Finer };
        // A slope that is zero to within its error is held to the output's response.
        let is_zero = measured.size() <= SIGNIFICANCE * measured.error;
        let size = if is_zero { self.tolerance.response } else { measured.size() };
        if SIGNIFICANCE * measured.error <= self.tolerance.of(size) {
            return Next::Done;
        }
        let [central, behind, ahead] = self.estimates();
        let used = if measured.central { vec![central] } else { vec![behind, ahead] };
        let noisy = |(_, slope): &(f64, Slope)| slope.shape() <= 2.0 * slope.noise;
        let widest = |estimates: &Vec<(f64, Slope)>| {
            estimates.first().is_some_and(|first| first.0 >= measured.step && noisy(first))
        };
        match () {
            () if can_descend
                && used.iter().filter_map(|all| all.last()).any(|last| !noisy(last)) =>
            {
                Next::Finer
            }
            () if !can_descend || used.iter().any(widest) => Next::Wider,
            () => Next::Done,
        }
    }

    /// The central estimates, and those behind and ahead, each with its widest step. The one-sided
    /// ones leave out the centre, which may lie on a jump.
    fn estimates(&self) -> [Vec<(f64, Slope)>; 3] {
        let central = |pair: &[[Option<Sample>; 2]]| {
            let samples = [self.centre, pair[0][0]?, pair[0][1]?, pair[1][0]?, pair[1][1]?];
            Some((samples[2].t, Slope::central(samples)))
        };
        let one_sided = |side: usize| {
            let estimate = |rungs: &[[Option<Sample>; 2]]| {
                let samples = [rungs[3][side]?, rungs[1][side]?, rungs[0][side]?, rungs[2][side]?];
                Some((samples[2].t.abs(), Slope::one_sided(samples)))
            };
            self.rungs.windows(4).filter_map(estimate).collect()
        };
        [self.rungs.windows(2).filter_map(central).collect(), one_sided(0), one_sided(1)]
    }
}

/// The sharpest estimate that no finer one contradicts (Lepski 1990). A wide step can look sharp
/// because it averages over structure that the finer ones resolve.
fn best(estimates: &[(f64, Slope)]) -> Option<(f64, Slope)> {
    let upheld = |&(index, (_, wide)): &(usize, &(f64, Slope))| {
        estimates[index..].iter().all(|(_, fine)| {
            (wide.value - fine.value).abs() <= SIGNIFICANCE * (wide.error() + fine.error())
        })
    };
    let finite = estimates.iter().enumerate().filter(|(_, (_, slope))| slope.error().is_finite());
    finite.filter(upheld).map(|(_, e)| *e).min_by(|a, b| a.1.error().total_cmp(&b.1.error()))
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;
    use crate::audit::tests::{climbed, erratic};

    fn climb(f: fn(f64) -> f64, noise: f64) -> Ladder {
        let sample =
            |t: f64| Some(Sample { t, value: f(t), noise }).filter(|s| s.value.is_finite());
        climbed(sample, Tolerance::new(1, 0.0, 1.0), 1e-13)
    }

    #[rstest]
    #[case::smooth(f64::sin, 1e-16, 1.0, 1.0 + 1e-6, 3)]
    #[case::noisy(|t: f64| f64::from(t.exp() as f32), 1e-7, 1.0, 1.003, 7)]
    #[case::stationary(|t: f64| t * t, 1e-16, 0.0, 1e-6, 2)]
    #[case::kink(|t: f64| t.max(-2.0 * t), 1e-16, -1.5, 1.000_01, 4)]
    #[case::jump(|t: f64| t + f64::from(t > 0.0), 1e-16, 1.0, 1.000_01, 4)]
    #[case::edge(|t: f64| t + 0.0 * t.sqrt(), 1e-16, 1.0, 1.000_01, 4)]
    #[case::teeth(|t: f64| t - 6.85e-6 * (t / 1.37e-5).round(), 1e-16, 1.0, 0.5, 7)]
    fn a_right_slope_passes_and_a_wrong_one_does_not(
        #[case] f: fn(f64) -> f64,
        #[case] noise: f64,
        #[case] right: f64,
        #[case] wrong: f64,
        #[case] most_rungs: usize,
    ) {
        let ladder = climb(f, noise);
        assert!(ladder.rungs.len() <= most_rungs, "{} rungs", ladder.rungs.len());
        assert_eq!(ladder.defect(right), None, "{:?}", ladder.measured());
        assert!(ladder.defect(wrong).is_some(), "{:?}", ladder.measured());
    }

    #[rstest]
    #[case::smooth(|t: f64| 1e4 * t, 1e-20, 1e13, false)]
    #[case::flat(|_| 0.0, 0.0, 1e13, false)]
    #[case::on_a_jump(|t: f64| t + f64::from(t > 0.0), 1e-16, 1e13, false)]
    #[case::in_single_precision(|t: f64| f64::from(t.exp() as f32), 1e-7, 1e13, false)]
    #[case::chaos_at_x0(|t: f64| 0.1 * erratic(t), 0.1, 1e13, true)]
    #[case::a_claim_within_the_chaos(|t: f64| 0.1 * erratic(t), 0.1, 50.0, false)]
    #[case::chaos_that_x0_did_not_show(|t: f64| t + 1e-4 * erratic(t), 1e-16, 1e13, true)]
    fn only_chaos_excuses_a_steep_claim(
        #[case] f: fn(f64) -> f64,
        #[case] noise: f64,
        #[case] claimed: f64,
        #[case] excused: bool,
    ) {
        assert_eq!(climb(f, noise).is_saturated(claimed, 1e-14, false), excused);
        assert_eq!(climb(f, noise).is_saturated(claimed, 1e-14, true), excused && noise > 1e-3);
    }
}
