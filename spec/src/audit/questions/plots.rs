//! The evidence as curves.

use super::equation::Trial;
use crate::audit::experiments::{Derivative, Line, Probe, Reading, Source};
use crate::audit::rules::convergence::Sequence;
use crate::audit::rules::gap::{Gap, Segment};
use crate::audit::rules::ladder::Ladder;
use crate::audit::rules::slope::{Sample, through};
use crate::audit::runs::Attempt;
use crate::plot::{Axis, Plot, Style};
use crate::rate::Rate;

/// Enough points to draw a dozen teeth.
const SLICE_POINTS: usize = 64;

fn spacing(probe: &Probe) -> Axis {
    let is_adaptive = probe.runs.resolutions.is_adaptive();
    Axis::log(if is_adaptive { "tolerance" } else { "Δt, as a fraction of the window" })
}

/// The changes of one output group against Δt, relative to its `size`.
pub(super) fn refinement(
    probe: &Probe,
    sequence: &Sequence,
    rate: Option<Rate>,
    size: f64,
) -> Plot {
    let levels = || (0..sequence.changes.len()).map(|level| 0.5_f64.powi(level as i32));
    let dt = |h: f64| probe.runs.resolutions.spacing(h.recip() as usize);
    let of = if probe.runs.resolutions.is_adaptive() { "the tolerance" } else { "Δt" };
    let against_dt =
        |values: &[f64]| levels().map(dt).zip(values.iter().map(|v| v / size)).collect::<Vec<_>>();
    let mut plot =
        Plot::new(format!("Error against {of}"), spacing(probe), Axis::log("relative change"))
            .caption("The rms, over x0 and points around it, of the change on refining once.")
            .with("change on refining", Style::LinePoints, against_dt(&sequence.changes));
    // Far below the curve, the bound would only flatten it.
    if sequence.changes.iter().zip(&sequence.floors).any(|(change, floor)| *change < 100.0 * floor)
    {
        plot = plot.with("rounding bound", Style::Dashed, against_dt(&sequence.floors));
    }
    let Some(rate) = rate else { return plot };
    let pivot = 0.5_f64.powf(sequence.changes.len() as f64 - 2.5);
    let line = |order: f64| {
        levels().map(move |h| (dt(h), rate.at(pivot) / size * (h / pivot).powf(order)))
    };
    let bounds = line(rate.low()).chain([(f64::NAN, f64::NAN)]).chain(line(rate.high()));
    plot.with(format!("order {:.2}", rate.order), Style::Line, line(rate.order)).with(
        format!("95% interval, ± {:.2}", rate.margin),
        Style::Dashed,
        bounds,
    )
}

pub(super) fn ladder(probe: &mut Probe, line: Line, ladder: &Ladder) -> Option<Plot> {
    let derivative = probe.derivatives()[0];
    let claimed = probe.claim(derivative, line, probe.run(1)).ok()??;
    let size = claimed
        .abs()
        .max(ladder.measured()?.size())
        .max(ladder.tolerance.response)
        .max(f64::MIN_POSITIVE);
    let difference = |rung: &[Option<Sample>; 2]| {
        let ahead = rung[1]?;
        Some((ahead.t, through(&[rung[0].unwrap_or(ladder.centre), ahead])))
    };
    let curve = || ladder.rungs.iter().filter_map(difference);
    let caption = format!(
        "For a right {derivative} the distance falls as h² until it meets the noise. A level \
         stretch is a wrong slope, or steps that span many jumps."
    );
    let plot = Plot::new(
        "Taylor ladder",
        Axis::log("step h, as a part of the reach"),
        Axis::log("relative distance"),
    )
    .with(
        format!("difference from {derivative}"),
        Style::LinePoints,
        curve().map(|(h, (slope, _))| (h, (slope - claimed).abs() / size)),
    )
    .with("noise floor", Style::Dashed, curve().map(|(h, (_, noise))| (h, noise / size)));
    Some(plot.caption(caption))
}

/// The two slopes against Δt, and the output along the segment at the usual steps.
pub(super) fn gap(probe: &mut Probe, derivative: Derivative, trial: &Trial) -> Attempt<Vec<Plot>> {
    let Some(usual) = trial.history.first() else { return Ok(Vec::new()) };
    let (line, gap, h) = (trial.line, Gap::of(&trial.history), trial.half_width);
    let mut curve: Vec<_> = usual.samples.iter().map(|sample| (sample.t, sample.value)).collect();
    if gap.is_significant() || usual.slope().shape() > usual.claimed.abs() / 100.0 || trial.exact {
        let behind = if usual.samples.len() == 5 { h } else { 0.0 };
        let t = |index: usize| (behind + h) * index as f64 / SLICE_POINTS as f64 - behind;
        let wanted: Vec<_> =
            (0..=SLICE_POINTS).map(|i| (line, t(i), Source::Forward(probe.run(1)))).collect();
        let value = |reading: Option<Reading>| {
            reading.map_or(f64::NAN, |r| r[line.group()].sample(0.0).value)
        };
        curve = wanted
            .iter()
            .map(|call| call.1)
            .zip(probe.read(&wanted)?.into_iter().map(value))
            .collect();
    }
    curve.sort_by(|a, b| a.0.total_cmp(&b.0));

    // Where the line follows one input or one output, the axis is in the user's units.
    let around = &probe.around;
    let (input, x, per_step) = around
        .inputs
        .single(line.inputs)
        .map_or(("distance along a random direction".into(), 0.0, 1.0), |i| {
            (probe.input_name(i), probe.point(line.origin)[i], around.direction[i])
        });
    let (output, y, unit) = around
        .outputs
        .single(line.outputs)
        .map_or(("weighted sum of outputs".into(), 0.0, 1.0), |j| {
            (probe.output_name(j), around.y0[j], 1.0 / around.weights[j])
        });
    let point = |(t, value): (f64, f64)| (x + t * per_step, y + value * unit);
    let slopes = |of: fn(&Segment) -> f64| {
        let point =
            |s: &Segment| (probe.runs.resolutions.spacing(s.multiple), of(s) * unit / per_step);
        trial.history.iter().map(point).collect::<Vec<_>>()
    };
    let wide =
        if trial.exact { "wide difference of the exact solution" } else { "wide difference" };
    let meeting = Plot::new(format!("The {derivative} beside the wide difference"), spacing(probe), Axis::linear(format!("slope of {output}")))
        .caption("The claimed slope, and the slope across a segment. They must meet at fine resolution, to the left.")
        .with(derivative.to_string(), Style::LinePoints, slopes(|segment| segment.claimed))
        .with(wide, Style::LinePoints, slopes(|segment| segment.slope().value));
    let centre = curve.iter().min_by(|a, b| a.0.abs().total_cmp(&b.0.abs())).map_or(0.0, |at| at.1);
    let tangent = |slope: f64| [curve[0].0, h].map(|t| point((t, centre + slope * t)));
    let slice = Plot::new("A slice of the output", Axis::linear(input), Axis::linear(output))
        .caption("A snapped switch makes a sawtooth: the code's slope follows a tooth, and the equation's follows the saw.")
        .with(probe.runs.resolutions.name(1), Style::Line, curve.iter().copied().map(point))
        .with(format!("slope from the {derivative}"), Style::Dashed, tangent(usual.claimed))
        .with("slope of the limit", Style::Dashed, tangent(gap.actual.value));
    Ok(vec![meeting, slice])
}
