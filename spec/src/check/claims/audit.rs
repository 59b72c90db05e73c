//! `audit`: the audit gives these verdicts and findings.

use std::time::Duration;

use schemars::JsonSchema;
use serde::Deserialize;

use super::audit_copies::Copies;
use super::kind::{Context, Kind};
use crate::audit::Ending;
use crate::check::draw::inputs;
use crate::check::error::ClaimError;
use crate::check::read::values::Positive;
use crate::check::read::yaml;
use crate::check::results::{ClaimReport, Status};
use crate::check::subject::{Amended, HeldFleet};
use crate::pool::MOST_COPIES;
use crate::{Audit, Description, Question, Report, Verdict};

/// What the audit of a smooth model costs, for the limit on a claim's work.
const USUAL_RUNS: f64 = 500.0;

/// The audit gives these verdicts and findings. With no verdict named, all that apply must pass.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Verdicts {
    /// Whether the forward model is repeatable, and converges at its declared order.
    scheme: Option<Verdict>,
    /// Whether the tangent and the adjoint are the derivative of the code.
    code: Option<Verdict>,
    /// Whether that derivative converges to the derivative of the limit.
    equation: Option<Verdict>,
    /// The ids of findings that the report must have.
    #[serde(default)]
    findings: Vec<String>,
    /// Whether to judge the Hessian, from the second-order adjoint, in place of the first derivatives.
    #[serde(default, rename = "second-order")]
    second_order: bool,
    /// The cap on the time steps of all runs together.
    budget: Option<u64>,
    /// The seconds that the audit may take. What is still open is then inconclusive.
    #[serde(rename = "time-limit")]
    time_limit: Option<Positive>,
    /// How many copies of a Python file or a program share the runs; 1 by default.
    jobs: Option<usize>,
}

impl Verdicts {
    fn named(&self) -> Vec<(Question, Verdict)> {
        let given = Question::ALL.iter().zip([self.scheme, self.code, self.equation]);
        given.filter_map(|(&question, verdict)| Some((question, verdict?))).collect()
    }

    fn wanted(&self) -> String {
        let named = self.named();
        let verdicts = if named.is_empty() { "only passes".into() } else { list(&named) };
        with_findings(verdicts, self.findings.iter())
    }

    fn status(&self, report: &Report) -> Status {
        let mut expected = self.named();
        if expected.is_empty() {
            expected = report.judged().iter().map(|&question| (question, Verdict::Pass)).collect();
        }
        let each = expected.iter().map(|&(question, verdict)| match report.verdicts[question] {
            found if found == verdict => Status::Pass,
            Verdict::Inconclusive => Status::Inconclusive,
            _ => Status::Fail,
        });
        match each.max().unwrap_or(Status::Inconclusive) {
            Status::Pass => Status::of(self.findings.iter().all(|id| report.finding(id).is_some())),
            graver => graver,
        }
    }
}

fn list(verdicts: &[(Question, Verdict)]) -> String {
    let each = verdicts.iter().map(|(question, verdict)| format!("{question} {verdict}"));
    each.collect::<Vec<_>>().join(", ")
}

fn with_findings<'a>(verdicts: String, ids: impl Iterator<Item = &'a String>) -> String {
    let ids: Vec<_> = ids.map(String::as_str).collect();
    if ids.is_empty() { verdicts } else { format!("{verdicts}; finding {}", ids.join(", ")) }
}

impl Kind for Verdicts {
    fn describe(&self) -> String {
        let audit = if self.second_order { "second-order audit" } else { "audit" };
        format!("the {audit} gives {}", self.wanted())
    }

    fn validate(&self) -> Result<(), String> {
        if self.jobs.is_some_and(|jobs| !(1..=MOST_COPIES).contains(&jobs)) {
            return Err(format!("`jobs` is a whole number from 1 to {MOST_COPIES}"));
        }
        let known = crate::audit::finding_ids();
        let stranger = self.findings.iter().find(|id| !known.contains(&id.as_str()));
        stranger.map_or(Ok(()), |id| Err(yaml::unknown("finding", id, &known)))
    }

    fn work(&self, _: usize, steps: usize) -> f64 {
        (USUAL_RUNS * steps as f64).min(self.budget.map_or(f64::INFINITY, |budget| budget as f64))
    }

    fn judge(&self, context: &Context<'_>) -> Result<ClaimReport, ClaimError> {
        let mut audit = Audit::new().seed(context.seed);
        let asked: Vec<_> = self.named().iter().map(|&(question, _)| question).collect();
        if !asked.is_empty() {
            audit = audit.only(&asked);
        }
        if self.second_order {
            audit = audit.second_order();
        }
        if let Some(steps) = self.budget {
            audit = audit.budget(steps);
        }
        if let Some(limit) = self.time_limit.and_then(|t| Duration::try_from_secs_f64(t.0).ok()) {
            audit = audit.time_limit(limit);
        }
        let point = &context.sample.fixed;
        let ended = if let Some(launch) = context.subject.launch()? {
            let copies = Copies { launch: launch.directory(context.origin.folder()), context };
            let file = context.subject.equation(context.origin)?;
            let fleet = HeldFleet::around(Box::new(copies), file, self.second_order)?;
            audit.run_fleet(&*fleet, self.jobs.unwrap_or(1), &context.subject.label())
        } else if self.jobs.is_some() {
            return Err("`jobs` is for a `python` file or a `command`; leave it out".into());
        } else {
            let mut cache = context.cache();
            let instance = cache.at(point)?;
            let (steps, name) =
                (instance.description.steps.map(|_| instance.run.steps), context.subject.label());
            let description =
                Description { name, x0: instance.x, steps, ..instance.description.clone() };
            let report = audit.run(&mut Amended { subject: instance.subject, description });
            report.map(|report| Ending { report, error: None })
        };
        let Ending { mut report, error } = ended.map_err(|error| error.to_string())?;
        if let Some(error) = error {
            let is_decided =
                |&q: &Question| matches!(report.verdicts[q], Verdict::Pass | Verdict::Fail);
            let audit = Question::ALL.iter().any(is_decided).then_some(report);
            let (status, observed) = (Status::Error, error.to_string());
            return Ok(ClaimReport { status, observed, audit, ..ClaimReport::default() });
        }
        let status = self.status(&report);
        let shown = if asked.is_empty() { Question::ALL } else { &asked };
        let found: Vec<_> = shown.iter().map(|&asked| (asked, report.verdicts[asked])).collect();
        // The curves of hundreds of audits that went as expected would swamp a report.
        if status == Status::Pass && context.one_of_many {
            report.plots.clear();
        }
        Ok(ClaimReport {
            status,
            expected: self.wanted(),
            observed: with_findings(list(&found), report.findings.iter().map(|found| &found.id)),
            input: if status == Status::Pass { Vec::new() } else { inputs(point) },
            audit: Some(report),
            ..ClaimReport::default()
        })
    }
}
