//! `audit`: the audit gives these verdicts and findings.

use schemars::JsonSchema;
use serde::Deserialize;

use super::kind::{Context, Kind};
use crate::check::draw::inputs;
use crate::check::error::ClaimError;
use crate::check::read::yaml;
use crate::check::results::{ClaimReport, Status};
use crate::check::subject::Amended;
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
    /// The cap on the time steps of all runs together.
    budget: Option<u64>,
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
        format!("the audit gives {}", self.wanted())
    }

    fn validate(&self) -> Result<(), String> {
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
        if let Some(steps) = self.budget {
            audit = audit.budget(steps);
        }
        let (mut cache, point) = (context.cache(), &context.sample.fixed);
        let instance = cache.at(point)?;
        let steps = instance.description.steps.map(|_| instance.run.steps);
        let mut description = Description { x0: instance.x, steps, ..instance.description.clone() };
        if !context.subject.is_external() {
            description.name = context.subject.label();
        }
        let mut subject = Amended { subject: instance.subject, description };
        let mut report = audit.run(&mut subject).map_err(|error| error.to_string())?;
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
