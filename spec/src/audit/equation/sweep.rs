//! The gap on one segment at one resolution: the change of the output between the segment's ends,
//! less the integral of the claimed slope. It is the sum of the delta functions of Xu (1997,
//! eq. 3.3) that the derivative leaves out, with no error from curvature.

use crate::Run;
use crate::audit::lab::{Derivative, Lab, Line};
use crate::audit::meter::Attempt;

/// Quadrature is refined until its error is this fraction of the variation, a tenth of the gap
/// that a pass allows.
const QUADRATURE: f64 = 0.0015;

/// Each split halves the error that one kink causes; this many resolve two kinks to a half.
const MOST_SPLITS: usize = 12;

/// The points `centre ± reach` of a line.
#[derive(Clone, Copy, Debug)]
pub(super) struct Segment {
    pub centre: f64,
    pub reach: f64,
}

/// One side of a segment.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Half {
    /// The output's change across it: the exact solution's, if the subject has one.
    pub change: f64,
    pub integral: f64,
    /// A bound on the errors of quadrature and rounding.
    pub error: f64,
    pub rounding: f64,
    /// The integral of the claimed slope's size.
    pub claimed: f64,
    /// The size against which the gap counts.
    pub variation: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Sweep {
    pub segment: Segment,
    pub multiple: usize,
    pub halves: [Half; 2],
    /// The claimed slope at ten evenly spaced nodes, the centre twice.
    pub slopes: Vec<f64>,
}

impl Half {
    pub fn gap(&self) -> f64 {
        self.change - self.integral
    }
}

impl Sweep {
    pub fn total(&self, of: fn(&Half) -> f64) -> f64 {
        self.halves.iter().map(|half| of(half).abs()).sum()
    }

    /// The slope at the centre as a fraction of the mean size of the slopes, from 1e-3 to 1.
    pub fn flatness(&self) -> f64 {
        let mean = self.slopes.iter().map(|slope| slope.abs()).sum::<f64>() / 10.0;
        if mean > 0.0 { (self.slopes[4].abs() / mean).clamp(1e-3, 1.0) } else { 1.0 }
    }

    /// How far the slope has moved since `earlier`, summed over the segment. The median ignores
    /// a node that a kink has passed.
    pub fn drift(&self, earlier: &Self) -> f64 {
        let mut moves: Vec<_> =
            self.slopes.iter().zip(&earlier.slopes).map(|(a, b)| (a - b).abs()).collect();
        moves.sort_by(f64::total_cmp);
        moves[moves.len() / 2] * 2.0 * self.segment.reach
    }
}

/// What a sweep reads.
#[derive(Clone, Copy)]
pub(super) struct Target {
    pub derivative: Derivative,
    pub group: usize,
    /// Whether changes come from the user's exact solution, which has no teeth.
    pub exact: bool,
}

/// Five evenly spaced nodes, ends included, so that no kink can hide outside them.
struct Panel {
    ends: [f64; 2],
    integral: f64,
    error: f64,
    claimed: f64,
}

/// `None` if part of the segment is outside the model's domain.
pub(super) fn sweep(
    lab: &mut Lab,
    line: &mut Line,
    target: Target,
    segment: Segment,
    run: Run,
) -> Attempt<Option<Sweep>> {
    let at = |position: f64| segment.centre + position * segment.reach;
    let mut ends = Vec::new();
    for position in [-1.0, 1.0, 0.0] {
        let reading = match target.exact {
            true => lab.read_exact(line, at(position))?,
            false => lab.read(line, at(position), run)?,
        };
        let Some(reading) = reading else { return Ok(None) };
        ends.push(reading[target.group]);
    }
    let mut slopes = Vec::new();
    let mut halves = [Half::default(); 2];
    for (half, (span, change)) in
        halves.iter_mut().zip([([-1.0, 0.0], ends[2] - ends[0]), ([0.0, 1.0], ends[1] - ends[2])])
    {
        let mut panel = |lab: &mut Lab, ends: [f64; 2]| -> Attempt<Option<(Panel, [f64; 5])>> {
            let (mut values, mut claimed) = ([0.0; 5], 0.0);
            for (node, value) in values.iter_mut().enumerate() {
                let t = at(ends[0] + (ends[1] - ends[0]) * node as f64 / 4.0);
                let Some(slope) = lab.slope(line, target.derivative, target.group, t, run)? else {
                    return Ok(None);
                };
                *value = slope.value;
                claimed += slope.size.max(slope.value.abs()) / 5.0;
            }
            Ok(Some((Panel::new(ends, segment.reach, values, claimed), values)))
        };
        let Some((first, values)) = panel(lab, span)? else { return Ok(None) };
        slopes.extend(values);
        let rounding = 4.0
            * lab.rounding(target.group, &change)
            * (run.steps as f64 / lab.run.steps as f64).sqrt()
            + 2.0 * lab.epsilon() * change.size * (run.steps as f64).sqrt();
        let mut panels = vec![first];
        loop {
            let sum = |of: fn(&Panel) -> f64| panels.iter().map(of).sum::<f64>();
            let (integral, error, claimed) =
                (sum(|p| p.integral), sum(|p| p.error), sum(|p| p.claimed));
            let variation = claimed.max(change.norm());
            *half = Half {
                change: change.value(),
                integral,
                error: error + rounding,
                rounding,
                claimed,
                variation,
            };
            // A gap far above the error bar is already decided.
            let enough = (QUADRATURE * variation).max(rounding).max(half.gap().abs() / 20.0);
            if error <= enough || panels.len() > MOST_SPLITS {
                break;
            }
            panels.sort_by(|a, b| a.error.total_cmp(&b.error));
            let Some(Panel { ends: [start, end], .. }) = panels.pop() else { break };
            for ends in [[start, start.midpoint(end)], [start.midpoint(end), end]] {
                let Some((part, _)) = panel(lab, ends)? else { return Ok(None) };
                panels.push(part);
            }
        }
    }
    let finite = halves.iter().all(|half| (half.gap() + half.error + half.variation).is_finite());
    Ok(finite.then_some(Sweep { segment, multiple: run.steps / lab.run.steps, halves, slopes }))
}

impl Panel {
    /// Simpson's rule. At a step in the slope its error is at most twice its change from the rule
    /// on three nodes; on a smooth slope it is thirty times less than that.
    fn new(ends: [f64; 2], reach: f64, f: [f64; 5], claimed: f64) -> Self {
        let length = (ends[1] - ends[0]) * reach;
        let coarse = length * (f[0] + 4.0 * f[2] + f[4]) / 6.0;
        let integral = length * (f[0] + 4.0 * (f[1] + f[3]) + 2.0 * f[2] + f[4]) / 12.0;
        Self { ends, integral, error: 2.0 * (integral - coarse).abs(), claimed: length * claimed }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::Panel;

    proptest! {
        #[test]
        fn the_error_bar_covers_a_step_anywhere(at in 0.0..1.0_f64, height in -5.0..5.0_f64) {
            let nodes = [0.0, 0.25, 0.5, 0.75, 1.0].map(|t| if t > at { height } else { 0.0 });
            let panel = Panel::new([0.0, 1.0], 1.0, nodes, 0.0);
            prop_assert!((panel.integral - height * (1.0 - at)).abs() <= panel.error + 1e-15);
        }
    }
}
