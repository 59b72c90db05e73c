//! Looks for a regime around `x0` that is far narrower than the segment.
//!
//! A pressure of 1e5 Pa that moves by 50 Pa in the window meets its switch from a twentieth of a
//! percent of its values. On a segment of ±5% even a large fault there is a tiny gap.

use super::sweep::{Half, Segment, Sweep, sweep};
use super::trial::{MULTIPLES, Trial};
use crate::audit::lab::{Lab, Line};
use crate::audit::meter::Attempt;

/// No regime is looked for that is narrower than this many scales, or whose jumps add up to less
/// than the output changes over as many.
pub(super) const NARROWEST: f64 = 1e-7;

/// With this many steps, a gap of 2% in a regime that the window crosses is several teeth.
const STEPS_AMONG_TEETH: usize = 2000;

/// A stretch around `x0` on which a gap shows.
pub(super) struct Regime {
    pub reach: f64,
    /// The least slope against which a gap counts there.
    pub least_slope: f64,
}

/// Closes in on `x0` at one resolution, for as long as the gap or its error bar could hide a
/// regime. Returns the stretch on which a gap takes its largest share, if that is `least` or more.
pub(super) fn narrow_regime(
    lab: &mut Lab,
    line: &mut Line,
    trial: &Trial,
    least: f64,
) -> Attempt<Option<Regime>> {
    let Some(mut wide) = first_sweep(lab, line, trial)? else { return Ok(None) };
    let run = lab.refined(wide.multiple);
    // A cost is far steeper and rougher 5% away, which must not excuse a gap at `x0`. Only the
    // code's own derivative can be held to that, since it has no error but the gap.
    let own = lab.matches_code;
    let tooth = if own { trial.own_tooth } else { trial.tooth } / wide.multiple as f64;
    let flatness = |sweep: &Sweep| if own { sweep.flatness() } else { 1.0 };
    let least_slope = trial.least_slope * flatness(&wide);
    let share = |sweep: &Sweep, of: &dyn Fn(&Half) -> f64| {
        let least_variation = sweep.segment.reach * least_slope;
        let each = sweep.halves.iter().map(|half| of(half) / half.variation.max(least_variation));
        each.fold(0.0, f64::max)
    };
    let certain = |half: &Half| half.gap().abs() - 3.0 * half.error - tooth;
    let possible = |half: &Half| half.gap().abs() + half.error - 2.0 * half.rounding - tooth;
    // The error of a derivative that is only right in the limit takes the same share at any reach.
    let telling = least.max(3.0 * share(&wide, &|half| half.gap().abs()));
    loop {
        let Segment { centre, reach: before } = wide.segment;
        let hidden = share(&wide, &possible) * before / flatness(&wide);
        let mut reach = before / 4.0;
        if hidden.min(reach) < NARROWEST {
            return Ok(None);
        }
        while hidden < least * reach / 4.0 {
            reach /= 4.0;
        }
        let segment = Segment { centre: centre * reach / before, reach };
        let Some(near) = sweep(lab, line, trial.target, segment, run)? else { return Ok(None) };
        // While the segment holds all of a regime, its share grows fourfold at each step.
        let peak = share(&wide, &certain);
        if peak >= telling && share(&near, &certain) < 2.5 * peak {
            return Ok(Some(Regime { reach: before, least_slope }));
        }
        wide = near;
    }
}

/// The trial's second sweep, which is cheap, or a finer one if that shows teeth. The code's own
/// derivative misses all teeth or none, but another may miss a small part of each.
fn first_sweep(lab: &mut Lab, line: &mut Line, trial: &Trial) -> Attempt<Option<Sweep>> {
    let Some(second) = trial.history.get(1) else { return Ok(None) };
    if lab.matches_code {
        return Ok(Some(second.clone()));
    }
    let (tooth, doubt) =
        (trial.tooth_at(second.multiple), second.total(|h| h.gap().abs() + h.error));
    let enough = |&multiple: &usize| lab.refined(multiple).steps >= STEPS_AMONG_TEETH;
    match MULTIPLES.into_iter().find(enough) {
        Some(multiple)
            if multiple > second.multiple && (0.01 * tooth..100.0 * tooth).contains(&doubt) =>
        {
            sweep(lab, line, trial.target, second.segment, lab.refined(multiple))
        }
        _ => Ok(Some(second.clone())),
    }
}
