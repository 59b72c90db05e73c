//! What a measured number must be, for the claims that take a list of expectations.

use super::printed::Printed;
use crate::check::read::values::Positive;
use crate::check::results::{ClaimReport, Status};
use crate::digits::exact;

/// The keys that every `expect` shares. Each declares them itself, since a flattened struct would
/// lose the line of an error.
pub(crate) struct Bounds<'a> {
    pub is: Option<f64>,
    pub within: Option<Positive>,
    pub at_least: Option<f64>,
    pub at_most: Option<f64>,
    pub because: Option<&'a String>,
    pub published: Option<&'a Printed>,
}

impl Bounds<'_> {
    pub fn validate(&self) -> Result<(), String> {
        if self.is.or(self.at_least).or(self.at_most).is_none() && self.published.is_none() {
            Err("an `expect` needs `is`, `at-least`, `at-most` or `published`".into())
        } else if self.within.is_some() && self.is.is_none() {
            Err("`within` is a distance from `is`; add that".into())
        } else {
            Ok(())
        }
    }

    pub fn judge(&self, name: &str, value: f64) -> ClaimReport {
        let within = self.within.map_or(0.0, |within| within.0);
        let bounds = [
            self.is.map(|is| ((value - is).abs() <= within, exact(is))),
            self.at_least.map(|least| (value >= least, format!("at least {}", exact(least)))),
            self.at_most.map(|most| (value <= most, format!("at most {}", exact(most)))),
        ];
        let (met, texts): (Vec<_>, Vec<_>) = bounds.into_iter().flatten().unzip();
        let wanted = if texts.is_empty() { "as published".into() } else { texts.join(" and ") };
        let tolerance = [self.within.map(|within| exact(within.0)), self.because.cloned()];
        let mut report = ClaimReport {
            status: Status::of(!met.contains(&false)),
            expected: format!("{name} {wanted}"),
            observed: format!("{name} {}", exact(value)),
            tolerance: tolerance.into_iter().flatten().collect::<Vec<_>>().join(": "),
            ..ClaimReport::default()
        };
        if let Some(printed) = self.published {
            printed.set_beside(value, &mut report);
        }
        report
    }
}

/// One report from those of several expectations, in the words of the gravest.
pub(crate) fn gravest(reports: &[ClaimReport]) -> ClaimReport {
    let status = reports.iter().map(|report| report.status).max().unwrap_or(Status::Error);
    let join = |text: fn(&ClaimReport) -> &str| {
        let gravest = reports.iter().filter(|report| report.status == status);
        gravest.map(text).filter(|text| !text.is_empty()).collect::<Vec<_>>().join("; ")
    };
    ClaimReport {
        status,
        expected: join(|report| &report.expected),
        observed: join(|report| &report.observed),
        tolerance: join(|report| &report.tolerance),
        published: reports.iter().flat_map(|report| report.published.clone()).collect(),
        ..ClaimReport::default()
    }
}
