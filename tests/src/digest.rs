//! One line of what an audit found and spent, for tests that pin many audits.

use saltus::{Question, Report};

/// Whether audits round here as they did where the pinned lines were accepted.
pub const IS_PINNED_PLATFORM: bool =
    cfg!(all(target_os = "linux", target_env = "gnu", target_arch = "x86_64"));

/// Each verdict with its runs and steps, the first input's reach, and the findings.
pub fn digest(report: &Report) -> String {
    let verdict = |&question: &Question| {
        let cost = report.cost[question];
        format!("{} {} {}", report.verdicts[question], cost.runs, cost.steps)
    };
    let mut parts: Vec<_> = Question::ALL.iter().map(verdict).collect();
    parts.extend(report.neighbourhood.first().map(|extent| format!("{:.1e}", extent.above.0)));
    parts.extend(report.findings.iter().map(|finding| finding.id.clone()));
    parts.join(" | ")
}
