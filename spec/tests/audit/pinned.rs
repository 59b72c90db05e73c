//! Pins what the audit says and spends on the awkward subjects, so that a change to a tolerance,
//! a stopping rule or a message is seen and accepted on purpose. `INSTA_UPDATE=always` accepts it.

use std::fmt::Write;

use saltus::{Number, Question, Report};

use crate::subjects::audit;

/// Subjects that call the system's mathematical library round differently on other systems.
const NOT_PORTABLE: [&str; 6] = ["sin", "tanh", "exp()", "pendulum", "one_switched_cell", "lorenz"];

fn short(number: Number) -> String {
    // Anything smaller is the rounding error of a fit.
    if number.0.abs() < 1e-13 { "0".into() } else { format!("{:.2e}", number.0) }
}

fn digest(report: &Report, text: &mut String) -> std::fmt::Result {
    for &question in Question::ALL.iter().filter(|question| report.judged().contains(question)) {
        let (cost, summary) = (report.cost[question], &report.summaries[question]);
        let detects = report.detectable[question].map_or("-".into(), short);
        writeln!(text, "  {summary} | {detects} | {} runs, {} steps", cost.runs, cost.steps)?;
    }
    for finding in &report.findings {
        let evidence: Vec<_> = finding.evidence.values().map(|&value| short(value)).collect();
        writeln!(text, "  {}: {}", finding.id, finding.message)?;
        writeln!(text, "    {:?} {:?} {}", finding.inputs, finding.outputs, evidence.join(" "))?;
    }
    for plot in &report.plots {
        let first = |series: &saltus::plot::Series| {
            let point = series.points.first().map(|point| point.map(short).join(" "));
            format!("{} from {}", series.points.len(), point.unwrap_or_default())
        };
        writeln!(text, "  plot: {}", plot.series.iter().map(first).collect::<Vec<_>>().join("; "))?;
    }
    Ok(())
}

#[test]
fn the_reports_are_as_last_accepted() {
    let mut text = String::new();
    for (name, source, mut subject) in crate::awkward::subjects() {
        if !NOT_PORTABLE.iter().any(|call| source.replace("single", "").contains(call)) {
            writeln!(text, "{name}").unwrap();
            digest(&audit(&mut subject, 0), &mut text).unwrap();
        }
    }
    insta::assert_snapshot!(text);
}
