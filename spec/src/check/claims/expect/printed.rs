//! A number as a paper prints it.

use schemars::JsonSchema;
use serde::Deserialize;

use crate::check::read::values::Positive;
use crate::check::results::{ClaimReport, Published, Qualifier, Standing, Status};
use crate::digits::{brief, exact};

/// A published number, and how it stands to ours.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Printed {
    /// What the number is.
    label: String,
    /// The number as printed, in quotes.
    printed: Digits,
    /// How near ours must be to reproduce it; by default, half a unit of its last digit.
    within: Option<Positive>,
    /// Why that near, and no nearer.
    because: Option<String>,
    /// What was chosen to fit this number. An agreement then stands as `calibrated`.
    calibrated: Option<String>,
    /// Why ours differs. The claim then fails if the two agree.
    not_reproduced: Option<String>,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(try_from = "String")]
struct Digits {
    text: String,
    value: f64,
    last_unit: f64,
}

impl TryFrom<String> for Digits {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let plain = text.replace(['d', 'D', 'E'], "e");
        let value = plain.parse().ok().filter(|value: &f64| value.is_finite());
        let value = value.ok_or(format!("found `{text}`; write a number, such as \"4e-3\""))?;
        let (digits, exponent) = plain.split_once('e').unwrap_or((&plain, "0"));
        let decimals = digits.split_once('.').map_or(0, |(_, decimals)| decimals.len());
        let last_unit = 10.0_f64.powf(exponent.parse().unwrap_or(0.0) - decimals as f64);
        Ok(Self { text, value, last_unit })
    }
}

impl Printed {
    /// Adds the number to `report`, and fails the report unless it stands as the fixture says.
    pub fn set_beside(&self, ours: f64, report: &mut ClaimReport) {
        let Digits { text, value, last_unit } = &self.printed;
        let within = self.within.map_or(last_unit / 2.0, |within| within.0);
        let agrees = (ours - value).abs() <= within;
        let calibration = self.calibrated.as_ref().filter(|_| agrees);
        let default = self.within.is_none().then_some("half a unit of the last digit");
        let reason = self.because.as_deref().or(default).map(|reason| format!(": {reason}"));
        let tolerance = format!("within {}{}", brief(within), reason.unwrap_or_default());
        let grounds = match (agrees, calibration, &self.not_reproduced) {
            (true, Some(choice), _) => format!("{choice} ({tolerance})"),
            (true, None, _) => tolerance,
            (false, _, None) => format!("not {tolerance}"),
            (false, _, Some(cause)) if self.within.is_none() => cause.clone(),
            (false, _, Some(cause)) => format!("{cause} (not {tolerance})"),
        };
        if agrees == self.not_reproduced.is_some() || !ours.is_finite() {
            let stated = if agrees { "not reproduced" } else { "a value that stands as stated" };
            report.status = Status::Fail;
            report.expected += &format!("; for {}, printed as {text}: {stated}", self.label);
            report.observed += &format!("; for {}: {}, {grounds}", self.label, exact(ours));
        }
        let (label, printed) = (self.label.clone(), text.clone());
        report.published.push(Published {
            label,
            printed,
            ours: Some(ours.into()),
            standing: if agrees { Standing::Reproduced } else { Standing::NotReproduced },
            qualifier: calibration.map(|_| Qualifier::Calibrated),
            grounds,
        });
    }
}
