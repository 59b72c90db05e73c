//! `converges` and `does-not-converge`: the order at which a quantity nears its reference.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::Deserialize;

use super::compare::distance;
use super::published::Printed;
use super::quantity::Quantity;
use super::reference::{Pair, Reference};
use super::{Context, Kind, Trouble};
use crate::check::bench::largest;
use crate::check::draw::{Point, inputs};
use crate::check::values::{Positive, brief, show};
use crate::check::{ClaimReport, Status, limits};
use crate::plot::{Axis, Plot, Style};
use crate::rate::Rate;

/// Half of the way to the next half order, so that p and p - 0.5 can never both pass.
const BAND: f64 = 0.25;
const CONFIDENCE: f64 = 0.95;
/// The multiples of the subject's steps that are run, unless the claim lists its own.
const REFINEMENTS: [f64; 5] = [1.0, 2.0, 4.0, 8.0, 16.0];

/// Lists of equal length. Their first entries are set together, then their second, and so on.
type Ladder = BTreeMap<String, Vec<Positive>>;

/// A quantity converges to a reference at an order.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Converges {
    /// What to measure.
    #[serde(default)]
    quantity: Quantity,
    /// What it converges to.
    #[serde(default)]
    to: Reference,
    /// The order; by default, the one that the subject declares.
    order: Option<Positive>,
    /// What is refined; by default `steps`, doubled four times.
    #[serde(default)]
    over: Ladder,
    /// A published order, to set beside the fitted one.
    published: Option<Printed>,
}

/// A quantity stays away from a reference.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct DoesNotConverge {
    /// What to measure.
    #[serde(default)]
    quantity: Quantity,
    /// What it stays away from.
    #[serde(default)]
    to: Reference,
    /// What is refined; by default `steps`, doubled four times.
    #[serde(default)]
    over: Ladder,
}

impl Kind for Converges {
    fn describe(&self) -> String {
        let order = self.order.map_or("its declared order".into(), |p| format!("order {}", p.0));
        format!("the {} converges to {} at {order}", self.quantity, self.to)
    }

    fn validate(&self) -> Result<(), String> {
        validate(&self.over)
    }

    fn draws(&self) -> bool {
        true
    }

    fn work(&self, draws: usize, steps: usize) -> f64 {
        work(&self.over, draws, steps)
    }

    fn judge(&self, context: &Context<'_>) -> Result<ClaimReport, Trouble> {
        let mut study = Study::new(context, self.quantity, &self.to, &self.over)?;
        let order = self.order.map(|order| order.0).or(study.declared_order);
        let order = order.ok_or("the subject declares no order; give the claim an `order`")?;
        let (mut report, trend) = study.judge(context, |trend| trend.has_order(order))?;
        report.expected = format!("order {order}");
        report.tolerance = format!("the order's 95% interval lies within {BAND} of it");
        if let Some(printed) = &self.published {
            let fitted = if let Trend::Fitted(rate) = trend { rate.order } else { f64::NAN };
            printed.set_beside(fitted, &mut report);
        }
        Ok(report)
    }
}

impl Kind for DoesNotConverge {
    fn describe(&self) -> String {
        format!("the {} does not converge to {}", self.quantity, self.to)
    }

    fn validate(&self) -> Result<(), String> {
        validate(&self.over)
    }

    fn draws(&self) -> bool {
        true
    }

    fn work(&self, draws: usize, steps: usize) -> f64 {
        work(&self.over, draws, steps)
    }

    fn judge(&self, context: &Context<'_>) -> Result<ClaimReport, Trouble> {
        let mut study = Study::new(context, self.quantity, &self.to, &self.over)?;
        let (mut report, _) = study.judge(context, Trend::stays_away)?;
        report.expected = "an error that levels off or grows".into();
        report.tolerance = format!("the order's 95% interval lies below {BAND}");
        Ok(report)
    }
}

fn validate(over: &Ladder) -> Result<(), String> {
    let Some(leading) = over.get("steps").or(over.values().next()) else { return Ok(()) };
    let mut distinct: Vec<_> = leading.iter().map(|value| value.0.to_bits()).collect();
    distinct.sort_unstable();
    distinct.dedup();
    if distinct.len() < leading.len() || !(3..=64).contains(&leading.len()) {
        Err("an order and its interval need 3 to 64 different values in `over`".into())
    } else if over.values().any(|values| values.len() != leading.len()) {
        Err("the lists in `over` go together, so give them the same length".into())
    } else if over.get("steps").into_iter().flatten().any(|n| n.0 > limits::STEPS as f64) {
        Err(format!("`steps` in `over` may be at most {}", limits::STEPS))
    } else {
        Ok(())
    }
}

fn work(over: &Ladder, draws: usize, steps: usize) -> f64 {
    let listed = over.get("steps").map(|list| list.iter().map(|steps| steps.0).sum());
    draws as f64 * listed.unwrap_or(steps as f64 * REFINEMENTS.iter().sum::<f64>())
}

/// The error at one rung of the ladder.
#[derive(Clone, Copy)]
struct Rung {
    h: f64,
    error: f64,
    rounding: f64,
}

/// What the errors do as the ladder is climbed.
#[derive(Clone, Copy)]
enum Trend {
    Exact,
    NotFinite,
    /// Too few errors stand above rounding to fit a line.
    Unclear,
    Fitted(Rate),
}

impl Trend {
    fn of(rungs: &[Rung]) -> Self {
        let above = rungs.iter().filter(|rung| rung.error > rung.rounding);
        let errors: Vec<_> = above.map(|rung| (rung.h, rung.error)).collect();
        if errors.is_empty() {
            Self::Exact
        } else if errors.iter().any(|(_, error)| error.is_infinite()) {
            Self::NotFinite
        } else {
            Rate::fit(&errors, CONFIDENCE).map_or(Self::Unclear, Self::Fitted)
        }
    }

    fn has_order(self, order: f64) -> Status {
        // An order below the band's width must not let a level error pass.
        let (low, high) = ((order - BAND).max(order / 2.0), order + BAND);
        match self {
            Self::Exact => Status::Pass,
            Self::NotFinite => Status::Fail,
            Self::Fitted(rate) if low < rate.low() && rate.high() < high => Status::Pass,
            Self::Fitted(rate) if rate.high() < low || high < rate.low() => Status::Fail,
            Self::Fitted(_) | Self::Unclear => Status::Inconclusive,
        }
    }

    fn stays_away(self) -> Status {
        match self {
            Self::Exact => Status::Fail,
            Self::NotFinite => Status::Pass,
            Self::Fitted(rate) if rate.high() < BAND => Status::Pass,
            Self::Fitted(rate) if rate.low() > BAND => Status::Fail,
            Self::Fitted(_) | Self::Unclear => Status::Inconclusive,
        }
    }

    fn describe(self, rungs: &[Rung]) -> String {
        let errors: Vec<_> = rungs.iter().map(|rung| brief(rung.error)).collect();
        let trend = match self {
            Self::Exact => "exact to rounding".into(),
            Self::NotFinite => "values that are not finite".into(),
            Self::Unclear => "fewer than three errors above rounding; start coarser".into(),
            Self::Fitted(rate) => {
                format!("order {:.2} ({:.2} to {:.2})", rate.order, rate.low(), rate.high())
            }
        };
        format!("{trend}; relative rms errors {}", errors.join(", "))
    }
}

struct Study<'a> {
    pair: Pair<'a>,
    quantity: Quantity,
    /// The name of what the order is measured in.
    leading: String,
    /// The settings of each rung.
    ladder: Vec<Point>,
    declared_order: Option<f64>,
}

/// The mean square error of one group of numbers at one draw, and the size of its reference.
struct Misfit {
    square: f64,
    size: f64,
}

impl<'a> Study<'a> {
    fn new(
        context: &Context<'a>,
        quantity: Quantity,
        to: &'a Reference,
        over: &Ladder,
    ) -> Result<Self, Trouble> {
        let mut pair = to.beside(&context.subject, context.origin)?;
        let own = pair.bench.at(&context.sample.fixed)?;
        let (declared_order, mut over) = (own.description.order, over.clone());
        if over.is_empty() {
            let steps = REFINEMENTS.map(|factor| Positive(factor * own.run.steps as f64));
            over.insert("steps".into(), steps.into());
        }
        let leading = over.get_key_value("steps").or(over.first_key_value());
        let (leading, values) = leading.expect("the ladder has a list");
        let rung = |n: usize| over.iter().map(|(name, list)| (name.clone(), list[n].0)).collect();
        let ladder = (0..values.len()).map(rung).collect();
        Ok(Self { pair, quantity, leading: leading.clone(), ladder, declared_order })
    }

    fn judge(
        &mut self,
        context: &Context<'_>,
        verdict: impl Fn(Trend) -> Status,
    ) -> Result<(ClaimReport, Trend), Trouble> {
        let draws = context.sample.draws(context.seed);
        let rungs = self.climb(&draws.iter().map(|draw| &draw.point).collect::<Vec<_>>())?;
        let trend = Trend::of(&rungs);
        let mut report = ClaimReport {
            status: verdict(trend),
            observed: trend.describe(&rungs),
            plots: self.plot(&rungs, trend).into_iter().collect(),
            ..ClaimReport::default()
        };
        if report.status == Status::Fail {
            // The verdict rests on all the draws; this is the simplest that also fails alone.
            let mut fails = |point: &Point| {
                self.climb(&[point]).is_ok_and(|rungs| verdict(Trend::of(&rungs)) == Status::Fail)
            };
            if let Some(draw) = draws.into_iter().find(|draw| fails(&draw.point)) {
                report.input = inputs(&draw.shrink(fails));
            }
        }
        Ok((report, trend))
    }

    fn climb(&mut self, points: &[&Point]) -> Result<Vec<Rung>, Trouble> {
        (0..self.ladder.len()).map(|rung| self.rung(rung, points)).collect()
    }

    /// The rms error over `points`, with each group of numbers relative to its largest reference.
    /// At one point the error of a switched model is a sawtooth in Δt; the rms is not.
    fn rung(&mut self, rung: usize, points: &[&Point]) -> Result<Rung, Trouble> {
        let (mut groups, mut rounding) = (Vec::<Misfit>::new(), 0.0);
        for &point in points {
            let point: Point = point.clone().into_iter().chain(self.ladder[rung].clone()).collect();
            let measured = self.pair.measure(self.quantity, &point);
            let (observed, expected) = measured.map_err(|trouble| trouble.at(&point))?;
            rounding = observed.rounding;
            groups.resize_with(observed.groups.len(), || Misfit { square: 0.0, size: 0.0 });
            for (total, group) in groups.iter_mut().zip(observed.groups) {
                let square =
                    |index: usize| distance(observed.values[index], expected[index]).powi(2);
                total.square += group.clone().map(square).sum::<f64>() / group.len().max(1) as f64;
                total.size = total.size.max(largest(&expected[group]));
            }
        }
        let relative = |group: &Misfit| {
            (group.square / points.len() as f64).sqrt()
                / if group.size > 0.0 { group.size } else { 1.0 }
        };
        let value = self.ladder[rung][&self.leading];
        let h = if self.leading == "steps" { value.recip() } else { value };
        Ok(Rung { h, error: groups.iter().map(relative).fold(0.0, f64::hypot), rounding })
    }

    fn plot(&self, rungs: &[Rung], trend: Trend) -> Option<Plot> {
        let Trend::Fitted(rate) = trend else { return None };
        let along = if self.leading == "steps" { "Δt / window" } else { &self.leading };
        let title = format!("Error of the {}", self.quantity);
        let fit = format!(
            "order {} ± {}",
            show((rate.order * 100.0).round() / 100.0),
            brief(rate.margin)
        );
        let plot = Plot::new(title, Axis::log(along), Axis::log("relative rms error"))
            .with("measured", Style::Points, rungs.iter().map(|rung| (rung.h, rung.error)))
            .with(fit, Style::Dashed, rungs.iter().map(|rung| (rung.h, rate.at(rung.h))));
        Some(plot)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// Errors of `order`, each off by its share of `noise`.
    fn trend(order: f64, noise: &[f64]) -> Trend {
        let rung = |(level, noise): (i32, &f64)| {
            let h = 0.5_f64.powi(level);
            Rung { h, error: h.powf(order) * (1.0 + noise), rounding: 1e-15 }
        };
        Trend::of(&(0..).zip(noise).map(rung).collect::<Vec<_>>())
    }

    proptest! {
        #[test]
        fn an_order_passes_and_its_neighbours_fail(
            order in 0.5..5.0,
            noise in prop::collection::vec(-0.05..0.05, 5),
        ) {
            prop_assert_eq!(trend(order, &noise).has_order(order), Status::Pass);
            for other in [order - 0.5, order + 0.5, 0.0, -order] {
                prop_assert_eq!(trend(other, &noise).has_order(order), Status::Fail);
            }
            prop_assert_eq!(trend(order, &noise).stays_away(), Status::Fail);
            prop_assert_eq!(trend(0.0, &noise).stays_away(), Status::Pass);
            prop_assert_eq!(trend(-order, &noise).stays_away(), Status::Pass);
        }
    }

    #[test]
    fn scattered_errors_decide_nothing() {
        let scattered = trend(1.0, &[0.0, 4.0, -0.8, 4.0, 0.0]);
        assert_eq!(scattered.has_order(1.0), Status::Inconclusive);
    }

    #[test]
    fn a_level_error_has_no_order_however_low() {
        assert_eq!(trend(0.0, &[0.01, 0.0, 0.01, 0.0, 0.01]).has_order(0.1), Status::Fail);
    }
}
