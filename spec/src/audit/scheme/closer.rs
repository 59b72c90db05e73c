//! Draws the points closer to `x0`, when those around it behave unlike it.

use super::cloud::Cloud;
use super::trend::Trend;
use super::{DEEPEST_WITH_MANY, FEW_POINTS, Study, refine, verdict};
use crate::Verdict;
use crate::audit::finding::Judgement;
use crate::audit::lab::Lab;
use crate::audit::meter::Attempt;

/// The radii to try, in scales.
const RADII: [f64; 4] = [0.003, 2e-4, 1e-5, 1e-6];

/// A study that passes on a smaller cloud, if the `wide` one reaches out of `x0`'s regime.
pub(super) fn closer_to_x0(lab: &mut Lab, wide: &Cloud) -> Attempt<Option<(Study, Judgement)>> {
    let mut last: Option<Cloud> = None;
    for radius in RADII {
        let troubled = last.as_ref().unwrap_or(wide);
        if !better_at_x0(lab, troubled) && !rests_on_few(lab, troubled) {
            break;
        }
        // A tiny cloud can share x0's luck with a sawtooth, which each further level halves.
        let levels = troubled.levels.max(if last.is_some() { DEEPEST_WITH_MANY } else { 0 });
        let Ok(closer) = refine(lab, troubled.only_x0(radius), FEW_POINTS, levels)? else { break };
        let spans_teeth = |group| {
            let level = troubled.levels - 2;
            let error = troubled.difference(group, level) * (1 << level) as f64;
            closer.cloud.width(group, levels - 1) * (1 << (levels - 1)) as f64 > 4.0 * error
        };
        if last.is_some() && !(0..lab.outputs.groups.len()).all(spans_teeth) {
            break;
        }
        let judgement = verdict::of(lab, &closer)?;
        if judgement.verdict() == Verdict::Pass {
            return Ok(Some((closer, judgement)));
        }
        last = Some(closer.cloud);
    }
    Ok(None)
}

/// Whether `x0`'s own runs converge as declared, or come far closer than those around it.
pub(super) fn better_at_x0(lab: &Lab, cloud: &Cloud) -> bool {
    let (alone, mut groups) = (cloud.only_x0(0.0), 0..lab.outputs.groups.len());
    let converges = |group| {
        let trend = alone.sequence(lab, group, true).trend(lab.description.order);
        matches!(trend, Trend::Converges(_) | Trend::Exact)
    };
    groups.clone().all(converges)
        || groups.any(|group| finest(&alone, group) < 0.1 * finest(cloud, group))
}

/// Whether half the points or more show next to none of the change, as when they miss the switch.
/// The few others are no evidence: a switch interpolated at δ from a time level errs by δ·Δt until
/// Δt falls to δ.
fn rests_on_few(lab: &Lab, cloud: &Cloud) -> bool {
    (0..lab.outputs.groups.len()).any(|group| cloud.idle_share(group, cloud.levels - 2) >= 0.5)
}

/// The last two changes together.
fn finest(cloud: &Cloud, group: usize) -> f64 {
    (2..4).map(|back| cloud.difference(group, cloud.levels - back)).sum()
}
