//! `scheme`: does the forward model converge as Δt → 0, at its declared order if it has one?

mod closer;
mod cloud;
mod trend;
mod verdict;

use super::finding::{Judgement, Kind};
use super::forward;
use super::lab::Lab;
use super::meter::{Attempt, if_affordable};
use super::partition::GROUPS;
use crate::{Question, Verdict};
use closer::{better_at_x0, closer_to_x0};
use cloud::{Cloud, NotFinite};
use trend::{Sequence, Trend};

/// How far the points lie from `x0` at first, in scales.
const RADIUS: f64 = 0.05;

/// Points and levels. Smooth sequences need few points and may need depth; a sawtooth needs the
/// average of many, which is affordable only to a smaller depth.
const FEW_POINTS: usize = 4;
const MANY_POINTS: usize = 16;
const FIRST_LEVELS: usize = 5;
const DEEPEST_WITH_FEW: usize = 11;
const DEEPEST_WITH_MANY: usize = 9;

/// A switch within 1/2ⁿ of a step from a time level shows no sawtooth in n doublings.
const TEXTURE_LEVELS: usize = 7;

/// What `equation` needs to know of the forward model, by output group.
#[derive(Clone, Copy, Default)]
pub(super) struct Texture {
    /// A bound on one jump at the usual resolution. Jumps shrink in proportion to Δt.
    pub tooth: [f64; GROUPS],
    /// The same from `x0`'s runs alone. It may be small by luck, but owes nothing to other regimes.
    pub own_tooth: [f64; GROUPS],
    /// The power of two by which the usual steps are too few to resemble the limit.
    pub coarseness: u32,
    /// Whether the outputs come to rest under refinement, at whatever order.
    pub settles: bool,
}

/// How one output group behaves under refinement.
enum Behaviour {
    Trend(Trend),
    /// It converges, but this far from the user's exact solution.
    WrongLimit {
        error: f64,
        remaining: f64,
    },
    /// It converges only because a per-step term wipes out the inputs.
    Forgets,
}

struct Study {
    cloud: Cloud,
    sequences: Vec<Sequence>,
    behaviours: Vec<Behaviour>,
}

pub(super) fn judge(lab: &mut Lab, wants_texture: bool) -> Attempt<(Judgement, Texture)> {
    let mut study = match refine(lab, Cloud::new(lab, RADIUS), FEW_POINTS, FIRST_LEVELS)? {
        Ok(study) => study,
        Err(blown) => return not_finite(lab, &blown),
    };
    let mut judgement = verdict::of(lab, &study)?;
    // Forgetting shows in the cloud's width, which a smaller cloud would only hide.
    let forgets = study.behaviours.iter().any(|behaviour| matches!(behaviour, Behaviour::Forgets));
    if judgement.verdict() != Verdict::Pass
        && !forgets
        && let Some(Some((closer, mut again))) = if_affordable(closer_to_x0(lab, &study.cloud))?
        // An exact `x0` among inexact points may just be lucky, so it overturns no fault.
        && (again.order.is_some() || judgement.verdict() != Verdict::Fail)
    {
        if better_at_x0(lab, &study.cloud) {
            let message = format!("Within 5% of x0, though not at it: {}.", judgement.summary);
            again.findings.push(Kind::TroubleNearby.found(Question::Scheme, message));
        }
        (study, judgement) = (closer, again);
    }
    // Finer runs may have left state behind that the first repeat could not see.
    if let Some(fault) = forward::repeat(lab, Question::Scheme)? {
        return Ok((fault, Texture::default()));
    }
    let mut alone = study.cloud.only_x0(0.0);
    if wants_texture
        && judgement.verdict() != Verdict::Fail
        && let Some(Err(blown)) = if_affordable(alone.grow(lab, 1, TEXTURE_LEVELS))?
    {
        return not_finite(lab, &blown);
    }
    Ok((judgement, texture(lab, &study.cloud, &alone)))
}

fn not_finite(lab: &mut Lab, (y, multiple): &NotFinite) -> Attempt<(Judgement, Texture)> {
    Ok((forward::not_finite(lab, Question::Scheme, y, *multiple)?, Texture::default()))
}

/// Adds points and levels until every output group is decided, one has failed, or none is left.
fn refine(
    lab: &mut Lab,
    mut cloud: Cloud,
    mut points: usize,
    mut levels: usize,
) -> Attempt<Result<Study, NotFinite>> {
    let mut behaviours: Vec<Behaviour> = Vec::new();
    behaviours.resize_with(lab.outputs.groups.len(), || Behaviour::Trend(Trend::Undecided));
    loop {
        if let Err(blown) = cloud.grow(lab, points, levels)? {
            return Ok(Err(blown));
        }
        let last_chance =
            levels >= if points == FEW_POINTS { DEEPEST_WITH_FEW } else { DEEPEST_WITH_MANY };
        let groups = 0..behaviours.len();
        let sequences: Vec<_> = groups.map(|g| cloud.sequence(lab, g, last_chance)).collect();
        let mut erratic = false;
        for (group, behaviour) in behaviours.iter_mut().enumerate() {
            if matches!(behaviour, Behaviour::Trend(Trend::Undecided)) {
                erratic |= sequences[group].erratic;
                *behaviour = behave(lab, &mut cloud, group, &sequences[group])?;
            }
        }
        let open = behaviours.iter().any(|b| matches!(b, Behaviour::Trend(Trend::Undecided)));
        // Under chaos, changes that are still large now will stay so for many doublings.
        let hopeless = |(group, sequence): (usize, &Sequence)| {
            let patience = if lab.outputs.amplification[group] > 1e4 {
                FIRST_LEVELS
            } else {
                FIRST_LEVELS + 2
            };
            let large = sequence.differences[levels - 2] > sequence.floors[levels - 2].max(0.03);
            lab.outputs.is_sensitive(group) && levels >= patience && large
        };
        let hopeless = sequences.iter().enumerate().any(hopeless);
        if !open || last_chance || hopeless || behaviours.iter().any(Behaviour::is_fault) {
            return Ok(Ok(Study { cloud, sequences, behaviours }));
        }
        if erratic && points == FEW_POINTS && levels <= DEEPEST_WITH_MANY {
            points = MANY_POINTS;
        } else {
            levels += 1;
        }
    }
}

impl Behaviour {
    fn is_fault(&self) -> bool {
        !matches!(
            self,
            Self::Trend(Trend::Converges(_) | Trend::Exact | Trend::Fades(_) | Trend::Undecided)
        )
    }
}

fn behave(
    lab: &mut Lab,
    cloud: &mut Cloud,
    group: usize,
    sequence: &Sequence,
) -> Attempt<Behaviour> {
    let (usual_width, unit) = (cloud.width(group, 0), lab.outputs.size(group));
    // Chatter around a sliding state also narrows, but only in proportion to Δt.
    if usual_width > 1e-4 * unit && cloud.width(group, cloud.levels - 1) < 1e-7 * usual_width {
        // A factor lost at each step squares when the steps double. A coarse scheme that merely
        // overstates a real decay approaches it ever more slowly instead.
        let loss = |level| (cloud.width(group, level) / cloud.width(group, level + 1)).ln();
        let doubles =
            |level| loss(level) > 0.0 && (loss(level + 1) / loss(level) - 2.0).abs() < 0.2;
        if (0..cloud.levels - 2).any(doubles) {
            return Ok(Behaviour::Forgets);
        }
    }
    let trend = sequence.trend(lab.description.order);
    if !(lab.description.has_exact && matches!(trend, Trend::Converges(_) | Trend::Exact)) {
        return Ok(Behaviour::Trend(trend));
    }
    let error = cloud.error(lab, group)? / unit;
    let remaining = remaining_error(sequence, trend);
    Ok(match error / remaining {
        ..=1.0 => Behaviour::Trend(trend),
        ..=5.0 => Behaviour::Trend(Trend::Undecided),
        _ => Behaviour::WrongLimit { error, remaining },
    })
}

/// A bound on the distance from the finest level to the limit. It includes 1e-7, since an exact
/// solution often comes from a solver of its own.
fn remaining_error(sequence: &Sequence, trend: Trend) -> f64 {
    let last = sequence.differences.len() - 1;
    let tail = match trend {
        Trend::Converges(rate) => {
            let latest = sequence.differences[last].max(rate.at(0.5_f64.powi(last as i32)));
            latest / (2.0_f64.powf(rate.order.min(2.0)) - 1.0)
        }
        _ => sequence.differences[last],
    };
    tail * if sequence.erratic { 4.0 } else { 1.5 } + sequence.floors[last] + 1e-7
}

fn texture(lab: &Lab, cloud: &Cloud, alone: &Cloud) -> Texture {
    let mut texture = Texture { settles: true, ..Texture::default() };
    let finest = cloud.levels - 1;
    for group in 0..lab.outputs.groups.len() {
        texture.own_tooth[group] = alone.tooth(lab, group);
        texture.tooth[group] = cloud.tooth(lab, group).max(texture.own_tooth[group]);
        let far = |&level: &usize| {
            let sawtooth = texture.tooth[group] / (1 << level) as f64;
            cloud.difference(group, level) > (0.1 * lab.outputs.unit(group)).max(3.0 * sawtooth)
        };
        let coarse = (0..finest).rfind(far).map_or(0, |level| level as u32 + 1);
        let largest = (0..finest).map(|level| cloud.difference(group, level)).fold(0.0, f64::max);
        let at_rest = (largest / 4.0)
            .max(1e-3 * lab.outputs.size(group))
            .max(cloud.floor(lab, group, finest));
        texture.settles &= cloud.difference(group, finest - 1) <= at_rest;
        texture.coarseness = texture.coarseness.max(coarse);
    }
    texture
}
