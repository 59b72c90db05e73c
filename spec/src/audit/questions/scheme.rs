//! `scheme`: does the forward model converge as Δt → 0, at its declared order if it has one?

use super::{forward, scheme_findings};
use crate::audit::experiments::refinement::Refinement;
use crate::audit::experiments::{Probe, Projection};
use crate::audit::finding::{Judgement, Kind};
use crate::audit::rules::convergence::{Convergence, Sequence};
use crate::audit::runs::{Attempt, Call, if_affordable};
use crate::{Question, Verdict};

/// The points, `x0` among them: for smooth changes, for a sawtooth, and for one that stays unclear.
const POINTS: [usize; 3] = [2, 8, 24];

/// The levels to start with, and those after which a sawtooth gets the most points.
const LEVELS: [usize; 2] = [5, 7];

/// The most levels. Where the points are few, one more is affordable.
const DEEPEST: usize = 9;

/// First order is checked across the reach, but at most this many spans out, and if there is room
/// at least this many.
const WIDER: f64 = 4096.0;
const LEAST_WIDER: f64 = 4.0;

/// Up to this many times its bound, a distance from the exact solution calls for finer steps.
const OFF_THE_LIMIT: f64 = 4.0;

/// What `equation` and the report need to know of the forward model.
#[derive(Clone, Debug, Default)]
pub(in crate::audit) struct Limit {
    /// For each output group, a bound on one tooth at the usual steps: at `x0`, and from the
    /// irregular changes at any point.
    pub teeth: Vec<[f64; 2]>,
    /// The measured order, if the changes follow one smoothly.
    pub order: Option<f64>,
    /// The relative distance of the usual steps from the limit, and the output group that has it.
    /// There is none unless the outputs come to rest under refinement, at whatever order.
    pub usual_error: Option<(f64, usize)>,
}

/// A refinement, and what the rules make of each output group.
pub(super) struct Study {
    pub refinement: Refinement,
    pub groups: Vec<(Sequence, Convergence)>,
    /// Each group's distance from the exact solution, if there is one.
    pub errors: Option<Vec<f64>>,
    /// What that solution may err by in each group, if it is computed.
    pub exact_errors: Vec<f64>,
    /// Whether the model refused the next level at `x0`.
    pub refused: bool,
}

impl Study {
    /// A bound on the distance of `group` from its limit, at the finest level.
    pub fn remaining(&self, group: usize) -> f64 {
        let (sequence, convergence) = &self.groups[group];
        sequence.remaining(convergence.rate().map_or(1.0, |rate| rate.order))
            + self.exact_errors.get(group).unwrap_or(&0.0)
    }

    /// How many times that bound the group is from the exact solution.
    pub fn off_the_limit(&self, group: usize) -> f64 {
        self.errors
            .as_ref()
            .map_or(0.0, |errors| errors[group] / self.remaining(group).max(f64::MIN_POSITIVE))
    }

    pub fn has_wrong_limit(&self, group: usize) -> bool {
        self.groups[group].1.passes() && self.off_the_limit(group) > OFF_THE_LIMIT
    }

    pub fn is_open(&self, group: usize) -> bool {
        let convergence = self.groups[group].1;
        convergence == Convergence::Undecided
            || (convergence.passes() && self.off_the_limit(group) > 1.0)
    }

    /// Whether no output changed with the steps by a single bit, at any point.
    pub fn is_unchanged(&self) -> bool {
        self.groups.iter().all(|(sequence, _)| sequence.changes.iter().all(|&change| change == 0.0))
    }

    /// What errors in `group` are relative to: the larger of its value and its response.
    pub fn size(&self, group: usize) -> f64 {
        let value = self.refinement.at_x0(group).last().map_or(0.0, |finest| finest.size);
        value.max(self.groups[group].0.response).max(f64::MIN_POSITIVE)
    }
}

pub(in crate::audit) fn judge(probe: &mut Probe) -> Attempt<(Judgement, Limit)> {
    let reach = probe.around.reach_of(probe.around.inputs.everything());
    // Two points can both miss a sawtooth by luck, so a break calls for more at once.
    let mut study = refine(probe, 1.0, POINTS[usize::from(reach.smooth < 1.0)], LEVELS[0])?;
    if study.refused {
        let multiple = 1 << study.refinement.levels();
        let call = Call::forward(probe.around.x0.clone(), probe.run(multiple));
        if let [Ok(y)] = &probe.runs.batch([call], |_, reply| reply)?[..] {
            let x0 = &probe.around.x0;
            let fault = forward::not_finite(
                probe.runs,
                &probe.description,
                Question::Scheme,
                [x0, y],
                multiple,
            )?;
            return Ok((fault, Limit::default()));
        }
    }
    if study.groups.iter().any(|group| is_first_order(group.1)) {
        if_affordable(confirm_first_order(probe, &mut study))?;
    }
    let mut judgement = scheme_findings::of(probe, &study)?;
    if judgement.verdict() != Verdict::Pass
        && let Some(Some(closer)) = if_affordable(closer_to_x0(probe, &study))?
        && let mut again = scheme_findings::of(probe, &closer)?
        && again.verdict() == Verdict::Pass
    {
        let message = format!("In the neighbourhood, though not at x0: {}.", judgement.summary);
        again.findings.push(Kind::TroubleNearby.found(Question::Scheme, message));
        (study, judgement) = (closer, again);
    }
    // Finer runs may have left state behind that the first repeat could not see.
    Ok(match forward::repeat(probe, Question::Scheme)? {
        Some(fault) => (fault, Limit::default()),
        None => (judgement, limit(probe, &study)),
    })
}

fn is_first_order(convergence: Convergence) -> bool {
    matches!(convergence, Convergence::Slow(rate) if rate.order.round() == 1.0)
}

/// An interpolated switch just beside a time level looks smoothly first order, until Δt is as small
/// as its distance. So first order must last, and at more points than `x0`. Those
/// further out cannot clear `x0` by themselves: larger terms may hide the first-order one there.
fn confirm_first_order(probe: &mut Probe, study: &mut Study) -> Attempt<()> {
    let reach = probe.around.reach_of(probe.around.inputs.everything());
    let room = reach.room[0].min(reach.room[1]).clamp(1.0, LEAST_WIDER);
    let wider = refine(probe, reach.span.recip().clamp(room, WIDER), POINTS[0] + 2, DEEPEST - 1)?;
    let is_slow = |found| matches!(found, Convergence::Slow(_) | Convergence::Fades(_));
    let mut is_cleared = wider.groups.iter().all(|group| group.1.passes());
    for (group, (_, convergence)) in study.groups.iter_mut().enumerate() {
        if !is_first_order(*convergence) {
            continue;
        }
        let read = |alone: &Sequence| is_slow(alone.convergence(probe.description.order, true));
        let slow: Vec<_> = wider.refinement.sequences(probe, group).iter().map(read).collect();
        let (further, found) = &wider.groups[group];
        let is_x0_alone = slow[0] && !slow[1..].contains(&true) && !further.is_erratic();
        is_cleared &= !slow[0] && *found != Convergence::Exact;
        if !is_slow(*found) || is_x0_alone {
            *convergence = Convergence::Undecided;
        }
    }
    if is_cleared {
        *study = wider;
    }
    Ok(())
}

/// Adds points and levels until every output group is decided, one has failed, or none is left.
fn refine(probe: &mut Probe, radius: f64, mut points: usize, mut levels: usize) -> Attempt<Study> {
    let refinement = Refinement::new(probe, radius);
    let mut study = Study {
        refinement,
        groups: Vec::new(),
        errors: None,
        exact_errors: Vec::new(),
        refused: false,
    };
    loop {
        study.refused = !study.refinement.grow(probe, points, levels)?;
        let last = study.refused || levels >= DEEPEST + usize::from(points == POINTS[0]);
        let read = |group: usize| {
            let sequence = study.refinement.sequence(probe, group);
            let decided =
                study.groups.get(group).map(|known| known.1).filter(|known| known.rate().is_some());
            let convergence =
                decided.unwrap_or_else(|| sequence.convergence(probe.description.order, last));
            (sequence, convergence)
        };
        study.groups = (0..probe.around.outputs.len()).map(read).collect();
        if study.refinement.levels() < 2 {
            return Ok(study);
        }
        if probe.description.has_exact {
            study.errors = study.refinement.errors(probe)?;
        }
        if probe.description.has_exact_error {
            study.exact_errors = study.refinement.exact_errors(probe)?;
        }
        let groups = || 0..study.groups.len();
        let open: Vec<_> =
            groups().filter(|&g| study.is_open(g)).map(|g| &study.groups[g].0).collect();
        let failed = groups().any(|g| study.groups[g].1.fails() || study.has_wrong_limit(g));
        // Under chaos, changes that are still large now will stay so for many doublings.
        let swamped = open.iter().any(|sequence| sequence.is_swamped());
        let scattered =
            !swamped && open.iter().any(|sequence| sequence.is_erratic() && !sequence.is_common());
        let wanted = POINTS[1 + usize::from(levels >= LEVELS[1])];
        if study.is_unchanged() && points < POINTS[1] && study.errors.is_none() {
            points = POINTS[1];
        } else if open.is_empty() || last || failed || (swamped && levels > LEVELS[1]) {
            return Ok(study);
        } else if scattered && points < wanted && levels < DEEPEST {
            points = wanted;
        } else {
            levels += 1;
        }
    }
}

/// If `x0` by itself converges smoothly, the other points may have met a switch that it does not.
/// A switch just beside a time level looks smooth for a while, so `x0` is refined to the end.
fn closer_to_x0(probe: &mut Probe, study: &Study) -> Attempt<Option<Study>> {
    let mut alone = study.refinement.only_x0();
    for levels in [alone.levels(), DEEPEST + 1] {
        alone.grow(probe, 1, levels)?;
        let sequences = (0..study.groups.len()).map(|group| alone.sequence(probe, group));
        let is_smooth =
            |s: Sequence| !s.is_erratic() && s.convergence(probe.description.order, false).passes();
        if !sequences.into_iter().all(is_smooth)
            || study.is_unchanged()
            || study.groups.iter().any(|g| g.1 == Convergence::Forgets)
        {
            return Ok(None);
        }
    }
    let reach = probe.around.reach_of(probe.around.inputs.everything());
    let radius = reach.smooth / reach.span / (4 * probe.around.inputs.len()) as f64;
    refine(probe, radius, POINTS[0] + 1, LEVELS[0]).map(Some)
}

fn limit(probe: &Probe, study: &Study) -> Limit {
    if study.refinement.levels() < 2 {
        return Limit::default();
    }
    let groups = 0..study.groups.len();
    let teeth = |group: usize| {
        let (sequence, convergence) = &study.groups[group];
        // An output that no input moves, however far and at whatever steps, has no teeth.
        if sequence.response == 0.0 && sequence.widths.iter().all(|&width| width == 0.0) {
            return [0.0; 2];
        }
        let at_x0 = study.refinement.tooth_at_x0(probe, group);
        // A first-order error may be one tooth, whose edge is just beside `x0`.
        let first_order = convergence
            .rate()
            .filter(|rate| rate.order.round() == 1.0)
            .map_or(0.0, |_| sequence.changes[0]);
        [at_x0.max(first_order), at_x0.max(study.refinement.tooth(group, 0))]
    };
    let order = |(sequence, convergence): &(Sequence, Convergence)| {
        convergence
            .rate()
            .map(|rate| rate.order)
            .filter(|&order| order > 0.0 && !sequence.is_erratic())
    };
    let usual_error = |group: usize| {
        let at_x0: Vec<Projection> = study.refinement.at_x0(group);
        let [before, finest] = [2, 1].map(|back| at_x0[at_x0.len() - back]);
        // Richardson's extrapolation, where the changes follow an order.
        let beyond = order(&study.groups[group]).map_or(0.0, |order| 1.0 / (order.exp2() - 1.0));
        let error = at_x0[0].less(1.0, &finest.less(beyond, &before.less(1.0, &finest))).norm();
        // An adaptive solver's noise is its error, and no rounding.
        let is_real =
            error > study.groups[group].0.floors[0] || probe.runs.resolutions.is_adaptive();
        if is_real { error / study.size(group) } else { 0.0 }
    };
    let has_limit = |(sequence, convergence): &(Sequence, Convergence)| match convergence {
        Convergence::Diverges(_) | Convergence::Forgets => false,
        Convergence::Undecided => sequence.settles() && !sequence.is_swamped(),
        _ => true,
    };
    let exists = study.groups.iter().all(has_limit);
    Limit {
        teeth: groups.clone().map(teeth).collect(),
        order: study.groups.iter().filter_map(order).reduce(f64::min),
        usual_error: groups
            .filter(|_| exists)
            .map(|g| (usual_error(g), g))
            .max_by(|a, b| a.0.total_cmp(&b.0)),
    }
}
