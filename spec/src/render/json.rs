//! The JSON report.

use std::borrow::Cow;
use std::collections::BTreeMap;

use schemars::generate::SchemaSettings;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::Serialize;

use super::record::{Outcome, Record, Task, VERSION};
use crate::check::{FixtureReport, Status};
use crate::report::{PerQuestion, verdict_keys};
use crate::{Finding, Number, Question, Report, Verdict};

const FORMAT: u32 = 1;

/// The report that `saltus check` and `saltus audit` write for `--json`.
#[derive(Serialize, JsonSchema)]
#[schemars(title = "Saltus report")]
struct Document<'a> {
    /// The version of Saltus that wrote it.
    version: &'static str,
    /// The command that repeats the run, quoted for a POSIX shell.
    command: &'a str,
    /// How the run came out. It decides the exit status.
    status: Status,
    /// What kept the run as a whole from a result.
    error: Option<String>,
    /// The time that the run took.
    seconds: f64,
    #[serde(flatten)]
    results: Results<'a>,
}

#[derive(Serialize, JsonSchema)]
#[serde(untagged)]
enum Results<'a> {
    /// From `saltus check`.
    Check {
        /// The version of the JSON format.
        format: u32,
        /// The seed of the draws.
        seed: u64,
        /// The fixtures, in the order of their paths.
        fixtures: &'a [FixtureReport],
    },
    /// From `saltus audit`.
    Audit {
        /// The verdicts that decide the status.
        required: &'a [Question],
        /// The verdicts that are declared to fail, each with its reason.
        known_failures: &'a BTreeMap<Question, String>,
        #[serde(flatten)]
        report: &'a Report,
    },
    /// From an audit that could not run.
    #[schemars(extend("not" = {"required": ["summaries"]}))]
    StoppedAudit {
        /// The version of the JSON format.
        format: u32,
        /// The subject as the command line names it.
        subject: &'a str,
        /// The seed of the random directions.
        seed: u64,
        /// All `inconclusive`.
        #[serde(flatten)]
        verdicts: verdict_keys::Keys,
        /// Empty.
        #[schemars(length(max = 0))]
        findings: &'a [Finding],
    },
}

impl JsonSchema for Number {
    fn schema_name() -> Cow<'static, str> {
        "Number".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({
            "description": "A float. JSON has no non-finite numbers, so those are strings.",
            "anyOf": [{"type": "number"}, {"enum": ["NaN", "Infinity", "-Infinity"]}],
        })
    }
}

/// The JSON Schema of what [`render`] writes.
pub(crate) fn schema() -> serde_json::Value {
    let generator = SchemaSettings::draft2020_12().for_serialize().into_generator();
    let mut schema = generator.into_root_schema_for::<Document<'_>>().to_value();
    schema.sort_all_objects();
    schema
}

pub(crate) fn render(record: &Record) -> String {
    let (format, seed) = (FORMAT, record.request.seed);
    let results = match (&record.outcome, &record.request.task) {
        (Outcome::Checked(report), _) => {
            Results::Check { format, seed, fixtures: &report.fixtures }
        }
        (Outcome::Audited(report, gate), _) => Results::Audit {
            required: &gate.required,
            known_failures: &gate.known_failures,
            report,
        },
        (Outcome::Stopped(_), Task::Check) => Results::Check { format, seed, fixtures: &[] },
        (Outcome::Stopped(_), Task::Audit { subject, .. }) => {
            let verdicts = PerQuestion::from_fn(|_| Verdict::Inconclusive).into();
            Results::StoppedAudit { format, subject, seed, verdicts, findings: &[] }
        }
    };
    let document = Document {
        version: VERSION,
        command: &record.request.command,
        status: record.status(),
        error: record.error(),
        seconds: record.seconds,
        results,
    };
    serde_json::to_string_pretty(&document).expect("every key of a report is a string") + "\n"
}
