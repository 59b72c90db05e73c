//! How far the tangent holds: the relative difference RD of Xu, Gao and Gu (1998), which is the
//! norm of the tangent's error over that of the true change, against the amplitude.

use super::inputs_name;
use crate::audit::experiments::{Line, Origin, Probe, Source};
use crate::audit::rules::ladder::SIGNIFICANCE;
use crate::audit::runs::Attempt;
use crate::plot::{Axis, Plot, Style};
use crate::report::LinearRange;

/// The tangent holds while RD is under this.
const LIMIT: f64 = 0.1;

/// The factor from one amplitude to the next, until two lie on either side of the limit.
const STRIDE: f64 = 4.0;

/// Amplitudes go this many reaches out, but only where the RD so far points to the limit.
const FARTHEST: f64 = 8.0;

/// A tangent that holds neither at the first amplitude nor this many strides down never does.
const DESCENTS: usize = 4;

/// Two amplitudes are close enough to interpolate between if RD differs by less than the first
/// factor, as on a smooth curve, or they themselves by less than the second, as at a jump.
const CLOSE: [f64; 2] = [6.0, 1.2];

/// More curves than this cannot be told apart.
const CURVES: usize = 6;

/// Points `(amplitude, RD)`, in the order of their amplitudes.
type Curve = Vec<(f64, f64)>;

pub(in crate::audit) fn measure(probe: &mut Probe) -> Attempt<(Vec<LinearRange>, Plot)> {
    let groups = probe.around.inputs.split(probe.around.inputs.everything());
    let lines: Vec<_> = groups.into_iter().map(|group| probe.line(Origin::X0, group)).collect();
    let mut curves = vec![Curve::new(); lines.len()];
    let mut limits: Vec<_> = lines.iter().map(|&line| room(probe, line)[1].min(FARTHEST)).collect();
    loop {
        let due = (0..lines.len()).filter_map(|index| {
            let first = probe.around.reach_of(lines[index].inputs).smooth;
            Some((index, next(&curves[index], first, limits[index])?))
        });
        let due: Vec<_> = due.collect();
        if due.is_empty() {
            break;
        }
        let wanted: Vec<_> = due.iter().map(|&(index, t)| (lines[index], t)).collect();
        for ((index, t), found) in due.into_iter().zip(differences(probe, &wanted)?) {
            limits[index] = if found.is_some() { limits[index] } else { 0.0 };
            curves[index].extend(found.map(|difference| (t, difference)));
            curves[index].sort_by(|a, b| a.0.total_cmp(&b.0));
        }
    }
    let mut plot = Plot::new("How far the tangent holds", Axis::log("amplitude, in the input's unit"), Axis::log("relative difference RD"))
        .caption("The tangent's error over the true change, at the usual resolution, on the worse side of x0.");
    let mut ranges = Vec::new();
    for (line, curve) in lines.iter().zip(curves).filter(|(_, curve)| !curve.is_empty()) {
        let steps =
            probe.around.inputs.members(line.inputs).map(|i| probe.around.direction[i].abs());
        let (unit, input, (t, reached)) =
            (steps.fold(0.0, f64::max), inputs_name(probe, line.inputs), crossing(&curve));
        let points: Vec<_> =
            curve.iter().filter(|point| point.1 > 0.0).map(|&(t, rd)| (t * unit, rd)).collect();
        if plot.series.len() < CURVES && !points.is_empty() {
            plot = plot.with(&input, Style::LinePoints, points);
        }
        ranges.push(LinearRange { input, amplitude: (t * unit).into(), reached });
    }
    Ok((ranges, plot))
}

/// Where the model's response turns is where the tangent stops holding, so that is no limit here.
fn room(probe: &Probe, line: Line) -> [f64; 2] {
    let reach = probe.around.reach_of(line.inputs);
    [0, 1].map(|side| if reach.closed[side] { FARTHEST } else { reach.room[side] })
}

/// RD at each line's step, on the worse side that the model allows.
fn differences(probe: &mut Probe, wanted: &[(Line, f64)]) -> Attempt<Vec<Option<f64>>> {
    let (derivative, run) = (probe.derivatives()[0], probe.run(1));
    let sides = |&(line, t): &(Line, f64)| {
        [t, if t <= room(probe, line)[0] { -t } else { t }].map(|t| (line, t, Source::Forward(run)))
    };
    let calls: Vec<_> = wanted.iter().flat_map(sides).collect();
    let mut found = Vec::new();
    for (&(line, t, _), reading) in calls.iter().zip(probe.read(&calls)?) {
        let parts: Vec<_> = probe.by_output(line).into_iter().map(|part| (part, run)).collect();
        let claims: Option<Vec<_>> = probe.claims(derivative, 1.0, &parts)?.into_iter().collect();
        found.push(reading.zip(claims).map(|(reading, claims)| {
            let (mut error, mut change) = (0.0_f64, 0.0_f64);
            for (sample, claim) in reading.iter().map(|part| part.sample(t)).zip(claims) {
                let noise = SIGNIFICANCE * sample.noise;
                error = error.hypot(((t * claim - sample.value).abs() - noise).max(0.0));
                change = change.hypot(sample.value.abs().max(noise));
            }
            error / change.max(f64::EPSILON)
        }));
    }
    Ok(found.chunks(2).map(|sides| sides.iter().flatten().copied().reduce(f64::max)).collect())
}

/// The next amplitude to try, up to `last`, if any is needed.
fn next(curve: &Curve, first: f64, last: f64) -> Option<f64> {
    let wanted = match (curve.iter().position(|point| point.1 >= LIMIT), curve.last()) {
        (_, None) => first.min(last),
        (Some(0), _) => (curve.len() <= DESCENTS).then_some(curve[0].0 / STRIDE)?,
        (Some(index), _) => {
            let [under, over] = [curve[index - 1], curve[index]];
            let is_close = over.1 < CLOSE[0] * under.1 || over.0 < CLOSE[1] * under.0;
            (!is_close).then_some((under.0 * over.0).sqrt())?
        }
        (None, Some(&(t, _))) if t < 1.0 => (STRIDE * t).min(1.0),
        // RD grows in proportion, so a little past the amplitude that this foretells is enough.
        (None, Some(&(t, difference))) => 1.3 * t * LIMIT / difference,
    };
    Some(wanted).filter(|&t| t > 0.0 && t <= last)
}

/// Where RD first reaches the limit and `true`, or else the largest amplitude and `false`.
fn crossing(curve: &Curve) -> (f64, bool) {
    match curve.iter().position(|point| point.1 >= LIMIT) {
        None => (curve[curve.len() - 1].0, false),
        Some(0) => (0.0, true),
        Some(index) => {
            let [under, over] = [curve[index - 1], curve[index]];
            (under.0 + (over.0 - under.0) * (LIMIT - under.1) / (over.1 - under.1), true)
        }
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[rstest]
    #[case::within_the_reach(|t| 0.3 * t, 1.0 / 3.0, true)]
    #[case::beyond_the_reach(|t| 0.025 * t, 4.0, true)]
    #[case::nearly_linear(|t| 1e-3 * t, 1.0, false)]
    #[case::linear(|_| 0.0, 1.0, false)]
    #[case::a_jump(|t| if t > 0.05 { 0.5 } else { 0.0 }, 0.05, true)]
    #[case::a_wrong_tangent(|_| 0.5, 0.0, true)]
    fn the_search_finds_the_limit(
        #[case] difference: fn(f64) -> f64,
        #[case] amplitude: f64,
        #[case] reached: bool,
    ) {
        let mut curve = Curve::new();
        while let Some(t) = next(&curve, 1.0, FARTHEST) {
            curve.push((t, difference(t)));
            curve.sort_by(|a, b| a.0.total_cmp(&b.0));
        }
        let found = crossing(&curve);
        assert!((found.0 - amplitude).abs() <= (CLOSE[1] - 1.0) * amplitude, "{found:?}");
        assert!(found.1 == reached && curve.len() <= 8, "{curve:?}");
    }
}
