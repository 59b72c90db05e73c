//! The evidence for `equation` as curves.

use super::diagnose::singles;
use super::sweep::{Half, Sweep};
use super::trial::Trial;
use crate::audit::lab::{Lab, Line};
use crate::audit::meter::Attempt;
use crate::plot::{Axis, Plot, Style};

/// Enough points to draw a dozen teeth, and enough for a smooth curve.
const WITH_TEETH: usize = 160;
const SMOOTH: usize = 16;

/// Converts a line's weighted units to the user's, where it follows one input or one output.
struct Units {
    input: String,
    output: String,
    /// `x = x_at_zero + t · x_per_t`, and likewise for `y`.
    x: (f64, f64),
    y: (f64, f64),
}

impl Units {
    fn of(lab: &Lab, line: &Line, group: usize) -> Self {
        let (input, output) = singles(lab, line, group);
        Self {
            input: input.map_or("distance along a random direction".into(), |i| lab.input_name(i)),
            output: output.map_or("weighted sum of outputs".into(), |i| lab.output_name(i)),
            x: input.map_or((0.0, 1.0), |i| (lab.inputs.x0[i], lab.inputs.direction[i])),
            y: output.map_or((0.0, 1.0), |i| (lab.outputs.y0[i], 1.0 / lab.outputs.weights[i])),
        }
    }

    fn point(&self, t: f64, value: f64) -> (f64, f64) {
        (self.x.0 + t * self.x.1, self.y.0 + value * self.y.1)
    }

    fn mean_slope(&self, sweep: &Sweep, of: fn(&Half) -> f64) -> f64 {
        mean_slope(sweep, of) * self.y.1 / self.x.1
    }
}

fn mean_slope(sweep: &Sweep, of: fn(&Half) -> f64) -> f64 {
    sweep.halves.iter().map(of).sum::<f64>() / (2.0 * sweep.segment.reach)
}

pub(super) fn of(lab: &mut Lab, line: &mut Line, trial: &Trial) -> Attempt<Vec<Plot>> {
    let Some(finest) = trial.history.last() else { return Ok(Vec::new()) };
    let units = Units::of(lab, line, trial.target.group);
    let derivative = trial.target.derivative.to_string();
    let series = |of: fn(&Half) -> f64| {
        let point =
            |s: &Sweep| (1.0 / lab.refined(s.multiple).steps as f64, units.mean_slope(s, of));
        trial.history.iter().map(point).collect::<Vec<_>>()
    };
    let wide = if trial.target.exact {
        "wide difference of the exact solution"
    } else {
        "wide difference"
    };
    let (x, y) = (
        Axis::log("Δt, as a fraction of the window"),
        Axis::linear(format!("mean slope of {}", units.output)),
    );
    let slopes = Plot::new(format!("The {derivative} beside the wide difference"), x, y)
        .caption(
            "Mean slopes over one segment through x0. They must meet as Δt falls, to the left.",
        )
        .with(&derivative, Style::LinePoints, series(|half| half.integral))
        .with(wide, Style::LinePoints, series(|half| half.change));
    Ok([Some(slopes), slice(lab, line, trial, finest, &units)?].into_iter().flatten().collect())
}

/// The output along the line at the usual resolution, with the claimed and the true slope.
fn slice(
    lab: &mut Lab,
    line: &mut Line,
    trial: &Trial,
    finest: &Sweep,
    units: &Units,
) -> Attempt<Option<Plot>> {
    let (group, centre) = (trial.target.group, finest.segment.centre);
    let toothed =
        trial.history.iter().any(|s| s.total(Half::gap) > 10.0 * s.total(|half| half.error));
    // Aim at about eight teeth, whose spacing is one jump over the gap per unit length.
    let spacing = trial.tooth * finest.segment.reach
        / finest.total(Half::gap).max(0.3 * finest.total(|h| h.variation));
    let wanted = if toothed && spacing > 0.0 { 4.0 * spacing } else { finest.segment.reach };
    let reach = wanted.clamp(finest.segment.reach / 100.0, 4.0 * finest.segment.reach);
    let count = if toothed { WITH_TEETH } else { SMOOTH };

    let mut curve = Vec::new();
    for index in 0..=count {
        let t = centre + reach * (2.0 * index as f64 / count as f64 - 1.0);
        let value = lab.read(line, t, lab.run)?.map_or(f64::NAN, |reading| reading[group].value());
        curve.push((t, value));
    }
    let middle = curve[count / 2].1;
    let Some(claimed) = lab.slope(line, trial.target.derivative, group, centre, lab.run)? else {
        return Ok(None);
    };
    let through_middle =
        |slope: f64| [-reach, reach].map(|t| units.point(centre + t, middle + slope * t));
    let plot = Plot::new("A slice of the output", Axis::linear(&units.input), Axis::linear(&units.output))
        .caption("A snapped switch makes a sawtooth: the code's slope follows a tooth, and the equation's follows the saw.")
        .with(format!("{} steps", lab.run.steps), Style::Line, curve.iter().map(|&(t, value)| units.point(t, value)))
        .with(format!("slope from the {}", trial.target.derivative), Style::Dashed, through_middle(claimed.value))
        .with("slope of the limit", Style::Dashed, through_middle(mean_slope(finest, |half| half.change)));
    Ok(Some(plot))
}
