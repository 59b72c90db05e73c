//! One line of what an audit found and spent, for tests that pin many audits.

use saltus::{Question, Report};

/// Whether audits round here as they did where the pinned lines were accepted.
pub const IS_PINNED_PLATFORM: bool =
    cfg!(all(target_os = "linux", target_env = "gnu", target_arch = "x86_64"));

/// Each verdict's summary with its bound, runs and steps, the reaches, and what the findings name.
pub fn digest(report: &Report) -> String {
    let verdict = |question: Question| {
        let (cost, summary) = (report.cost[question], &report.summaries[question]);
        let bound = report.detectable[question].map_or(String::new(), |b| format!(" {:.1e}", b.0));
        format!("{}{bound} {} {}: {summary}", report.verdicts[question], cost.runs, cost.steps)
    };
    let mut parts: Vec<_> = report.judged().into_iter().map(verdict).collect();
    let ends = report.neighbourhood.first().zip(report.neighbourhood.last());
    parts.extend(ends.map(|(first, last)| format!("{:.1e} {:.1e}", first.above.0, last.below.0)));
    parts.extend(report.findings.iter().map(|finding| {
        let named = finding.inputs.iter().chain(&finding.outputs).cloned();
        let numbers = finding.evidence.values().map(|number| format!("{:.1e}", number.0));
        let step = finding.first_step.map(|step| format!("step {step}"));
        let words: Vec<_> = named.chain(numbers).chain(step).collect();
        format!("{} {}", finding.id, words.join(" "))
    }));
    parts.join(" | ")
}
