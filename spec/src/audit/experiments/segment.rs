//! The claimed slope at a point, and the outputs along a segment through it.

use super::{Derivative, Line, Probe, Source};
use crate::Run;
use crate::audit::rules::gap::Segment;
use crate::audit::runs::Attempt;

/// A segment to measure: its line, which reads one output group, and its half-width.
#[derive(Clone, Copy, Debug)]
pub(in crate::audit) struct Plan {
    pub line: Line,
    pub half_width: f64,
    /// Whether it lies ahead of the point alone, although there is room behind.
    pub one_sided: bool,
    pub multiple: usize,
    pub run: Run,
    /// Whether the outputs are those of the exact solution.
    pub exact: bool,
}

/// Measures each plan, with `None` where the model refuses a part of it.
pub(in crate::audit) fn measure(
    probe: &mut Probe,
    derivative: Derivative,
    plans: &[Plan],
) -> Attempt<Vec<Option<Segment>>> {
    let steps = |plan: &Plan| {
        let h = plan.half_width;
        match !plan.one_sided && h <= probe.room(plan.line)[0] {
            true => vec![0.0, -h, h, -h / 2.0, h / 2.0],
            false => vec![0.0, h / 2.0, h, h / 4.0],
        }
    };
    let steps: Vec<_> = plans.iter().map(steps).collect();
    let mut wanted = Vec::new();
    for (plan, steps) in plans.iter().zip(&steps) {
        let source = if plan.exact { Source::Exact } else { Source::Forward(plan.run) };
        wanted.extend(steps.iter().map(|&t| (plan.line, t, source)));
    }
    let lines: Vec<_> = plans.iter().map(|plan| (plan.line, plan.run)).collect();
    probe.foresee(derivative, &lines)?;
    let mut readings = probe.read(&wanted)?.into_iter();
    let claims = probe.claims(derivative, 1.0, &lines)?;
    let segment = |((plan, steps), claimed): ((&Plan, Vec<f64>), Option<f64>)| {
        let sample = |t| Some(readings.next()??[plan.line.group()].sample(t));
        let samples: Vec<_> = steps.into_iter().map(sample).collect();
        let samples = samples.into_iter().collect::<Option<_>>()?;
        Some(Segment { multiple: plan.multiple, claimed: claimed?, samples })
    };
    Ok(plans.iter().zip(steps).zip(claims).map(segment).collect())
}
