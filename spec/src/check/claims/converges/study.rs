//! Measuring a quantity's error on a ladder of resolutions.

use std::collections::BTreeMap;

use super::order::{ObservedOrder, Rung};
use crate::check::claims::expect::reference::{Pair, Reference};
use crate::check::claims::expect::tolerance::distance;
use crate::check::claims::kind::Context;
use crate::check::draw::{Point, Sample, inputs};
use crate::check::error::ClaimError;
use crate::check::limits;
use crate::check::read::values::Positive;
use crate::check::results::{ClaimReport, Status};
use crate::check::subject::{Measured, Quantity};
use crate::check::vectors::largest;
use crate::digits::brief;
use crate::plot::{Axis, Plot, Style};

/// The multiples of the subject's steps that are run, unless the claim lists its own.
pub(super) const REFINEMENTS: [f64; 8] = [1.0, 2.0, 3.0, 4.0, 6.0, 8.0, 12.0, 16.0];
/// How often an undecided study is repeated with more draws and shorter steps.
const RETRIES: usize = 3;
/// Halving the step divides an error of order 6 by this, and it should stay above rounding.
const ROOM_TO_REFINE: f64 = 64.0;

/// Lists of equal length. Their first entries are set together, then their second, and so on.
pub(super) type Ladder = BTreeMap<String, Vec<Positive>>;

pub(super) struct Study<'a> {
    pair: Pair<'a>,
    quantity: Quantity,
    /// The name of what the order is measured in.
    leading: String,
    /// The settings of each rung.
    ladder: Vec<Point>,
    /// Whether the claim leaves the steps to us.
    may_refine: bool,
    pub declared_order: Option<f64>,
}

/// The errors at one rung, gathered over the draws.
#[derive(Clone, Default)]
struct Errors {
    /// For each group of numbers, the sum of its mean square errors, and its largest reference.
    groups: Vec<(f64, f64)>,
    rounding: f64,
    /// For each group, the largest error of a computed reference.
    doubts: Vec<f64>,
}

impl Errors {
    fn add(&mut self, observed: &Measured, expected: &[f64]) {
        self.rounding = observed.rounding;
        self.groups.resize(observed.groups.len(), (0.0, 0.0));
        self.doubts.resize(observed.groups.len(), 0.0);
        for (doubt, group) in self.doubts.iter_mut().zip(&observed.groups) {
            *doubt = group.clone().map(|index| observed.error(index)).fold(*doubt, f64::max);
        }
        for ((squares, size), group) in self.groups.iter_mut().zip(&observed.groups) {
            let square = |index: usize| distance(observed.values[index], expected[index]).powi(2);
            *squares += group.clone().map(square).sum::<f64>() / group.len().max(1) as f64;
            *size = size.max(largest(&expected[group.clone()]));
        }
    }

    fn relative_doubt(&self) -> f64 {
        let relative = |(doubt, &(_, size)): (&f64, _)| doubt / if size > 0.0 { size } else { 1.0 };
        self.doubts.iter().zip(&self.groups).map(relative).fold(0.0, f64::hypot)
    }

    /// At one point the error of a switched model is a sawtooth in Δt; its rms is not.
    fn relative_rms(&self, draws: usize) -> f64 {
        let relative = |&(squares, size): &(f64, f64)| {
            (squares / draws as f64).sqrt() / if size > 0.0 { size } else { 1.0 }
        };
        self.groups.iter().map(relative).fold(0.0, f64::hypot)
    }
}

impl<'a> Study<'a> {
    pub fn new(
        context: &Context<'a>,
        quantity: Quantity,
        to: &'a Reference,
        over: &Ladder,
    ) -> Result<Self, ClaimError> {
        let mut pair = to.beside(&context.subject, context.origin)?;
        let own = pair.cache.at(&context.sample.fixed)?;
        let (declared_order, may_refine) = (own.description.order, over.is_empty());
        let mut over = over.clone();
        if may_refine {
            let steps = REFINEMENTS.map(|factor| Positive(factor * own.run.steps as f64));
            over.insert("steps".into(), steps.into());
        }
        let leading = over.get_key_value("steps").or(over.first_key_value());
        let (leading, values) = leading.expect("the ladder has a list");
        let rung = |n: usize| over.iter().map(|(name, list)| (name.clone(), list[n].0)).collect();
        let ladder = (0..values.len()).map(rung).collect();
        Ok(Self { pair, quantity, leading: leading.clone(), ladder, may_refine, declared_order })
    }

    pub fn skip_coarsest(&mut self, rungs: usize) {
        self.ladder.drain(..rungs);
    }

    pub fn judge(
        &mut self,
        context: &Context<'_>,
        verdict: impl Fn(ObservedOrder) -> Status,
    ) -> Result<(ClaimReport, ObservedOrder), ClaimError> {
        let (mut sample, mut retries) = (context.sample.clone(), 0..RETRIES);
        let (draws, rungs, order) = loop {
            let draws = sample.draws(context.seed);
            let rungs = self.climb(&draws.iter().map(|draw| &draw.point).collect::<Vec<_>>())?;
            let order = ObservedOrder::of(&rungs);
            let decided = verdict(order) != Status::Inconclusive;
            if decided || retries.next().is_none() || !self.sharpen(&mut sample, &rungs) {
                break (draws, rungs, order);
            }
        };
        let mut report = ClaimReport {
            status: verdict(order),
            observed: order.describe(&rungs),
            plots: self.plot(&rungs, order).into_iter().collect(),
            ..ClaimReport::default()
        };
        if report.status == Status::Fail {
            // The verdict rests on all the draws; this is the simplest that also fails alone.
            let mut fails = |point: &Point| {
                self.climb(&[point])
                    .is_ok_and(|rungs| verdict(ObservedOrder::of(&rungs)) == Status::Fail)
            };
            if let Some(draw) = draws.into_iter().find(|draw| fails(&draw.point)) {
                report.input = inputs(&draw.shrink(fails));
            }
        }
        Ok((report, order))
    }

    /// More draws quieten the sawtooth, and shorter steps the terms of higher order.
    /// Returns whether either was possible.
    fn sharpen(&mut self, sample: &mut Sample, rungs: &[Rung]) -> bool {
        let before = sample.len();
        sample.count = (2 * sample.count).min(limits::DRAWS);
        let refine = self.may_refine && rungs.iter().all(has_room);
        if refine {
            self.ladder.iter_mut().flat_map(Point::values_mut).for_each(|steps| *steps *= 2.0);
        }
        refine || sample.len() > before
    }

    fn climb(&mut self, points: &[&Point]) -> Result<Vec<Rung>, ClaimError> {
        let mut all = vec![Errors::default(); self.ladder.len()];
        for &point in points {
            for (rung, errors) in self.ladder.iter().zip(&mut all) {
                let point: Point = point.clone().into_iter().chain(rung.clone()).collect();
                let measured = self.pair.measure(self.quantity, &point);
                let (observed, expected) = measured.map_err(|error| error.at(&point))?;
                errors.add(&observed, &expected);
            }
        }
        let rung = |(settings, errors): (&Point, Errors)| {
            let value = settings[&self.leading];
            let h = if self.leading == "steps" { value.recip() } else { value };
            Rung {
                h,
                error: errors.relative_rms(points.len()),
                rounding: errors.rounding,
                doubt: errors.relative_doubt(),
            }
        };
        Ok(self.ladder.iter().zip(all).map(rung).collect())
    }

    fn plot(&self, rungs: &[Rung], order: ObservedOrder) -> Option<Plot> {
        let ObservedOrder::Fitted(rate) = order else { return None };
        let along = if self.leading == "steps" { "Δt / window" } else { &self.leading };
        let title = format!("Error of the {}", self.quantity);
        let fit = format!("order {:.2} ± {}", rate.order, brief(rate.margin));
        let plot = Plot::new(title, Axis::log(along), Axis::log("relative rms error"))
            .with("measured", Style::Points, rungs.iter().map(|rung| (rung.h, rung.error)))
            .with(fit, Style::Dashed, rungs.iter().map(|rung| (rung.h, rate.at(rung.h))));
        Some(plot)
    }
}

/// Whether half the step would still be allowed, and still err by more than rounding.
fn has_room(rung: &Rung) -> bool {
    rung.error > ROOM_TO_REFINE * rung.floor() && 2.0 / rung.h <= limits::STEPS as f64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn refining_stops_short_of_rounding_and_of_the_limit_on_steps() {
        let rung = |h, error| Rung { h, error, rounding: 1e-15, doubt: 0.0 };
        let rungs = [rung(1e-3, 1e-6), rung(1e-3, 2e-15), rung(1e-7, 1e-6)];
        assert_eq!(rungs.each_ref().map(has_room), [true, false, false]);
        let at_the_edges = [rung(1e-3, 64.0 * 1e-15), rung(1e-3, 65e-15), rung(2.1e-7, 1e-6)];
        assert_eq!(at_the_edges.each_ref().map(has_room), [false, true, true]);
    }
}
