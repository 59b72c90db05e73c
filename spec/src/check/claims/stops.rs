//! `stops`: the run ends in a typed error, or the subject is refused.

use schemars::JsonSchema;
use serde::Deserialize;

use super::kind::{Context, Kind};
use crate::check::draw::inputs;
use crate::check::error::ClaimError;
use crate::check::read::values::Interval;
use crate::check::read::yaml;
use crate::check::results::{ClaimReport, Status};
use crate::digits::exact;

/// The errors in which a sound fixture of a built-in model can end.
const ERRORS: [&str; 8] = [
    "blow-up",
    "singular",
    "grazing",
    "endless-events",
    "double-sliding",
    "sliding",
    "beyond-reset",
    "refused",
];

/// The subject cannot be opened, or its run ends in an error.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Stops {
    /// The type of a built-in model's error, such as `grazing`.
    error: Option<String>,
    /// The model time at which it stops.
    between: Option<Interval>,
    /// Words that the message must have.
    saying: Option<String>,
}

impl Stops {
    fn wanted(&self) -> String {
        let error = self.error.as_ref().map_or("an error".into(), |kind| format!("`{kind}`"));
        let time = self.between.map(|t| format!(" at a time from {} to {}", t.low, t.high));
        let words = self.saying.as_ref().map(|words| format!(" that says \"{words}\""));
        error + &time.unwrap_or_default() + &words.unwrap_or_default()
    }
}

impl Kind for Stops {
    fn describe(&self) -> String {
        format!("the run ends in {}", self.wanted())
    }

    fn validate(&self) -> Result<(), String> {
        if let Some(error) = self.error.as_deref().filter(|error| !ERRORS.contains(error)) {
            return Err(yaml::unknown("type of error", error, &ERRORS));
        }
        // Any error at all would include a slip in the fixture itself.
        let specific = self.error.is_some() || self.saying.as_ref().is_some_and(|s| !s.is_empty());
        if specific { Ok(()) } else { Err("say which error, with `error` or `saying`".into()) }
    }

    fn opens_subject(&self) -> bool {
        false
    }

    fn judge(&self, context: &Context<'_>) -> Result<ClaimReport, ClaimError> {
        let (mut cache, point) = (context.cache(), &context.sample.fixed);
        let (message, typed) = match cache.at(point) {
            Err(refusal) => (Some(refusal), context.subject.refusal()),
            Ok(mut instance) => {
                let mut result = instance.outputs();
                // A contact may have a trajectory, and yet no derivative.
                if let Ok(outputs) = &result
                    && instance.description.has_adjoint
                    && instance.subject.last_error().is_none()
                {
                    result = instance.adjoint(&vec![1.0; outputs.len()]);
                }
                let typed = instance.subject.last_error().cloned();
                let message = typed.as_ref().map(ToString::to_string);
                (message.or(result.err().map(|error| error.message)), typed)
            }
        };
        let (kind, time) =
            (typed.as_ref().map(|e| e.kind()), typed.as_ref().and_then(|e| e.time()));
        let holds = self.error.as_deref().is_none_or(|wanted| kind == Some(wanted))
            && self
                .between
                .is_none_or(|t| time.is_some_and(|time| t.low <= time && time <= t.high))
            && message.as_ref().is_some_and(|m| self.saying.iter().all(|words| m.contains(words)));
        let observed = match (message, kind, time) {
            (None, ..) => "no error".into(),
            (Some(message), Some(kind), Some(time)) => {
                format!("`{kind}` at {}: {message}", exact(time))
            }
            (Some(message), ..) => message,
        };
        Ok(ClaimReport {
            status: Status::of(holds),
            expected: self.wanted(),
            observed,
            input: if holds { Vec::new() } else { inputs(point) },
            ..ClaimReport::default()
        })
    }
}
