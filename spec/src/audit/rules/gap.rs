//! Reads the gap between the claimed slope and the outputs' change along a segment, as Δt falls.
//!
//! A snapped switch makes the outputs a sawtooth. The claimed slope follows a tooth, and a segment
//! that spans many teeth follows the saw: the gap is the delta function of Xu (1997).

use super::slope::{Sample, Slope, through};

/// The relative gap that `equation` lets pass: half of what must be caught.
pub(in crate::audit) const TOLERANCE: f64 = 0.01;

/// A gap is a witness at this many error bars, so the slopes are right to a tenth of their difference.
pub(in crate::audit) const WITNESS: f64 = 10.0;

/// A gap of this many error bars in a sum is worth tracing to one entry.
const SUSPECT: f64 = 2.0;

/// In a shortened window, a gap of this many error bars shows that the fault has begun.
const BEGUN: f64 = 4.0;

/// The error bar rests on the changes between this many resolutions.
const RECENT: usize = 4;

/// The largest of a few changes of a sawtooth is about two thirds of its height.
const ENVELOPE: f64 = 1.5;

/// A segment's shape may use up this part of the tolerance.
const SHAPE_SHARE: f64 = 0.3;

/// A slope under this part of its output's response counts as that large.
const LEAST_SLOPE: f64 = 1e-7;

/// Where a slope vanishes, shape under this part of the largest one is not worth shrinking for.
const LEAST_SHAPE: f64 = 1e-5;

/// A kink is at the centre if each side bends by less than this part of it.
const STRAIGHT: f64 = 0.005;

/// A segment at one resolution.
#[derive(Clone, Debug, PartialEq)]
pub(in crate::audit) struct Segment {
    /// The steps, as a multiple of the usual ones.
    pub multiple: usize,
    pub claimed: f64,
    /// At 0, ±h and ±h/2; or, on one side alone, at 0, h/2, h and h/4.
    pub samples: Vec<Sample>,
}

/// What a trial is held to.
#[derive(Clone, Copy, Debug)]
pub(in crate::audit) struct Standard {
    pub tolerance: f64,
    /// The output group's change across the neighbourhood.
    pub response: f64,
    /// What a gap that may be zero counts against: the output's largest slope along any input.
    pub largest_slope: f64,
    /// A bound on one tooth at the usual steps. A segment that is too short to hold a tooth proves
    /// nothing, so a pass must allow for one.
    pub tooth: f64,
    /// The same for a witness, which allows in full for the teeth of points nearby.
    pub tooth_nearby: f64,
    /// Whether the line is one entry of the Jacobian, and not a sum.
    pub is_entry: bool,
    /// The resolutions to try before anything is concluded.
    pub least_levels: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::audit) enum Next {
    Pass,
    /// The gap is real. In an entry it is a witness, and in a sum a suspicion.
    Gap,
    /// Halve Δt, or lengthen the segment by this factor, for an error bar that is small enough.
    Sharpen(f64),
    /// Shorten the segment by this factor: the outputs are not smooth along it.
    Shrink(f64),
    /// The limit has a kink at the centre.
    Kink,
}

/// The finest segment's slopes, with error bars from the history before it.
#[derive(Clone, Copy, Debug)]
pub(in crate::audit) struct Gap {
    pub claimed: f64,
    pub actual: Slope,
    /// The error of the gap that falls with Δt, and rounding.
    pub scatter: f64,
    /// The same for `actual` alone.
    pub drift: f64,
}

impl Segment {
    pub fn slope(&self) -> Slope {
        match self.samples[..] {
            [a, b, c, d, e] => Slope::central([a, b, c, d, e]),
            [a, b, c, d] => Slope::one_sided([a, b, c, d]),
            _ => Slope::default(),
        }
    }

    pub fn gap(&self) -> f64 {
        self.claimed - self.slope().value
    }

    pub fn half_width(&self) -> f64 {
        self.samples[2].t
    }

    /// Whether a shortened window already has a gap. When the switch has just fired at the centre,
    /// it has on one side alone, so each side counts by itself too.
    pub fn has_begun(&self) -> bool {
        let (slope, least) = (self.slope(), TOLERANCE * self.claimed.abs());
        let on_side = |side: usize| {
            let secant = through(&[self.samples[0], self.samples[1 + side]]).0;
            (secant - self.claimed).abs() > (BEGUN * (self.bends()[side] + slope.noise)).max(least)
        };
        self.gap().abs() > (BEGUN * slope.error()).max(TOLERANCE * least)
            || (self.samples.len() == 5 && (0..2).any(on_side))
    }

    /// The change of the slope within each side of a central segment.
    fn bends(&self) -> [f64; 2] {
        let secant = |index: usize| through(&[self.samples[0], self.samples[index]]).0;
        [0, 1].map(|side| (secant(1 + side) - secant(3 + side)).abs())
    }
}

impl Gap {
    /// `history` has the finest resolution last, and is not empty.
    pub fn of(history: &[Segment]) -> Self {
        let last = &history[history.len() - 1];
        let envelope = |of: &dyn Fn(&Segment) -> f64| {
            let recent = history[history.len().saturating_sub(RECENT)..].windows(2);
            let change =
                |pair: &[Segment]| (of(&pair[0]) - of(&pair[1])).abs() * pair[1].multiple as f64;
            ENVELOPE * recent.map(change).fold(0.0, f64::max) / last.multiple as f64
        };
        let actual = last.slope();
        let shape =
            envelope(&|s| 2.0 * s.slope().truncation).max(envelope(&|s| s.slope().kink / 4.0));
        // Rounding adds up at random over the steps.
        let noise = actual.noise * (last.multiple as f64).sqrt();
        Self {
            claimed: last.claimed,
            actual,
            scatter: envelope(&Segment::gap).max(shape) + noise,
            drift: envelope(&|s| s.slope().value).max(shape) + noise,
        }
    }

    pub fn size(&self) -> f64 {
        (self.claimed - self.actual.value).abs()
    }

    pub fn error(&self) -> f64 {
        self.actual.shape() + self.scatter
    }

    /// The slope against which the gap counts.
    pub fn slope(&self, standard: &Standard) -> f64 {
        self.claimed.abs().max(self.actual.value.abs()).max(LEAST_SLOPE * standard.response)
    }

    pub fn is_significant(&self) -> bool {
        self.size() > SUSPECT * self.error()
    }
}

/// Whether the outputs are straight enough ahead of the centre and nothing like it behind, where
/// finer steps do not help as they would with teeth.
pub(in crate::audit) fn breaks_behind(history: &[Segment], standard: &Standard) -> bool {
    let straight = standard.tolerance * standard.response;
    history.len() >= standard.least_levels && history.iter().all(|s| s.samples.len() == 5) && {
        let [behind, ahead] = history[history.len() - 1].bends();
        let worst = history.iter().map(|segment| segment.bends()[0]).fold(0.0, f64::max);
        ahead < straight && behind > (WITNESS * straight).max(worst / 2.0)
    }
}

/// The largest gap that `history` leaves possible.
pub(in crate::audit) fn bound(history: &[Segment], standard: &Standard) -> f64 {
    let gap = Gap::of(history);
    gap.size() + gap.actual.shape() + gap.scatter.max(unseen(history, standard.tooth))
}

/// The slope that one tooth would add to the finest segment.
fn unseen(history: &[Segment], tooth: f64) -> f64 {
    let last = &history[history.len() - 1];
    tooth / (last.multiple as f64 * 2.0 * last.half_width())
}

pub(in crate::audit) fn next(history: &[Segment], standard: &Standard) -> Next {
    if history.len() < standard.least_levels {
        return Next::Sharpen(1.0);
    }
    let (gap, last) = (Gap::of(history), &history[history.len() - 1]);
    let (slope, shape, bound) = (gap.slope(standard), gap.actual.shape(), bound(history, standard));

    let may_be_zero = gap.size() <= gap.error();
    let negligible = if may_be_zero { LEAST_SHAPE * standard.largest_slope } else { 0.0 };
    let allowed = (SHAPE_SHARE * standard.tolerance * slope).max(negligible);
    let is_large = gap.size() > standard.tolerance * slope / 2.0 && gap.is_significant();
    let for_a_witness = gap.size() / (2.0 * WITNESS);
    let allowed = if is_large { for_a_witness } else { allowed.max(for_a_witness) };
    if shape > allowed && shape > SUSPECT * gap.drift {
        let straight = STRAIGHT * gap.actual.kink.abs();
        return match () {
            () if last.samples.len() < 5
                || last.bends().iter().any(|&bend| bend > straight + gap.drift) =>
            {
                Next::Shrink(if shape > 4.0 * allowed { 4.0 } else { 2.0 })
            }
            () if gap.drift < straight => Next::Kink,
            () => Next::Sharpen(1.0),
        };
    }
    let error =
        (bound - gap.size()).max(shape + gap.drift.max(unseen(history, standard.tooth_nearby)));
    let witness = WITNESS * error;
    if gap.size() > witness.max(standard.tolerance * slope)
        || (gap.is_significant() && !standard.is_entry)
    {
        return Next::Gap;
    }
    // A gap that may be zero is held to the output's largest slope, and any other to its own.
    let scale = if may_be_zero { slope.max(standard.largest_slope) } else { slope };
    if bound <= standard.tolerance * scale {
        return Next::Pass;
    }
    let needed = (standard.tolerance * scale).max(gap.size() / WITNESS);
    Next::Sharpen(error / needed)
}

/// Whether the outputs' slope has settled, and the claimed one stays away from it as much as ever.
pub(in crate::audit) fn never_settles(history: &[Segment], standard: &Standard) -> Option<usize> {
    let (gap, split) = (Gap::of(history), history.len().checked_sub(RECENT)?);
    let away = |level: &usize| (history[*level].claimed - gap.actual.value).abs();
    let worst = (split..history.len()).max_by(|a, b| away(a).total_cmp(&away(b)))?;
    let before = (0..split).map(|level| away(&level)).reduce(f64::max)?;
    let least =
        (WITNESS * (gap.actual.shape() + gap.drift)).max(standard.tolerance * gap.slope(standard));
    (away(&worst) > least.max(before / 2.0)).then_some(worst)
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    const ENTRY: Standard = Standard {
        tolerance: TOLERANCE,
        response: 1.0,
        largest_slope: 1.0,
        tooth: 0.0,
        tooth_nearby: 0.0,
        is_entry: true,
        least_levels: 4,
    };

    /// A rise of slope 1, less `lost` in teeth that are 0.137/m apart.
    fn saw(t: f64, m: f64, lost: f64) -> f64 {
        t - lost * 0.137 / m * (t * m / 0.137 + 0.4).floor()
    }

    fn segment(f: fn(f64, f64) -> f64, claimed: f64, multiple: usize) -> Segment {
        let sample = |t: f64| Sample { t, value: f(t, multiple as f64), noise: 1e-16 };
        Segment { multiple, claimed, samples: [0.0, -1.0, 1.0, -0.5, 0.5].map(sample).into() }
    }

    #[rstest]
    #[case::straight(|t, _| t, 1.0, ENTRY, Next::Pass)]
    #[case::converging(|t, m| t + 0.1 * t / m, 1.0, ENTRY, Next::Pass)]
    #[case::slightly_off(|t, _| t, 1.005, ENTRY, Next::Pass)]
    #[case::slightly_off_in_a_sum(|t, _| t, 1.005, Standard { is_entry: false, ..ENTRY }, Next::Gap)]
    #[case::off(|t, _| t, 1.02, ENTRY, Next::Gap)]
    #[case::off_in_a_weak_entry(|t, _| 1e-4 * t, 1.02e-4, ENTRY, Next::Gap)]
    #[case::snapped(|t, m| saw(t, m, 0.5), 1.0, ENTRY, Next::Gap)]
    #[case::weakly_snapped(|t, m| saw(t, m, 0.02), 1.0, ENTRY, Next::Gap)]
    #[case::coarse_grain(|t, m| saw(t, m, 0.5), 0.5, ENTRY, Next::Pass)]
    #[case::a_tooth_could_hide(|t, _| t, 1.0, Standard { tooth: 100.0, ..ENTRY }, Next::Sharpen(0.0))]
    #[case::curved(|t: f64, _| t.exp(), 1.0, ENTRY, Next::Shrink(4.0))]
    #[case::a_jump_nearby(|t, _| t + f64::from(t > 0.7), 1.0, ENTRY, Next::Shrink(4.0))]
    #[case::a_kink_nearby(|t: f64, _| t.max(-0.2), 1.0, ENTRY, Next::Shrink(4.0))]
    #[case::a_kink(|t: f64, _| t.max(0.0), 1.0, ENTRY, Next::Kink)]
    fn refinement_ends_in(
        #[case] f: fn(f64, f64) -> f64,
        #[case] claimed: f64,
        #[case] standard: Standard,
        #[case] expected: Next,
    ) {
        let history: Vec<_> = (0..10).map(|level| segment(f, claimed, 1 << level)).collect();
        let mut steps = (1..=history.len()).map(|levels| next(&history[..levels], &standard));
        let ending = steps.find(|next| !matches!(next, Next::Sharpen(_)));
        assert_eq!(ending.unwrap_or(Next::Sharpen(0.0)), expected);
    }

    #[rstest]
    #[case::blows_up(|t, m| if t < 0.0 { m * t * t } else { t }, true)]
    #[case::a_floor(|t: f64, _| t.max(-0.2), true)]
    #[case::one_tooth(|t, m| t + f64::from(t < -0.2) / m, false)]
    #[case::both_sides(|t: f64, _| t * t, false)]
    fn a_break_behind_is_no_tooth(#[case] f: fn(f64, f64) -> f64, #[case] breaks: bool) {
        let history: Vec<_> = (0..4).map(|level| segment(f, 1.0, 1 << level)).collect();
        assert_eq!(breaks_behind(&history, &ENTRY), breaks);
        assert!(!breaks_behind(&history[..3], &ENTRY));
    }

    #[rstest]
    #[case::swings(|level| 1.0 + 0.3 * (level % 2) as f64, true)]
    #[case::grows(|level| 1.0 + level as f64, true)]
    #[case::closes(|level| 1.0 + 0.8_f64.powi(level), false)]
    fn a_slope_that_never_settles(#[case] claimed: fn(i32) -> f64, #[case] never: bool) {
        let history: Vec<_> = (0..10).map(|k| segment(|t, _| t, claimed(k), 1 << k)).collect();
        assert_eq!(never_settles(&history, &ENTRY).is_some(), never);
    }
}
