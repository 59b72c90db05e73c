//! Pins what the audit says and spends on small subjects, so that a change to a tolerance,
//! a stopping rule or a message is seen and accepted on purpose. `INSTA_UPDATE=always` accepts it.

use std::fmt::Write;

use saltus::plot::Series;
use saltus::{Number, Question, Report, Verdict};

use crate::subjects::audit;

/// Subjects that call the system's mathematical library round differently on other systems.
const NOT_PORTABLE: [&str; 6] = ["sin", "tanh", "exp()", "pendulum", "one_switched_cell", "lorenz"];

fn short(number: Number) -> String {
    // Anything smaller is the rounding error of a fit.
    if number.0.abs() < 1e-13 { "0".into() } else { format!("{:.2e}", number.0) }
}

fn digest(report: &Report, text: &mut String) -> std::fmt::Result {
    for question in [Question::Scheme, Question::Code, Question::Transpose, Question::Equation] {
        let (cost, summary) = (report.cost[question], &report.summaries[question]);
        let detects = report.detectable[question].map_or("-".into(), short);
        writeln!(text, "  {summary} | {detects} | {} runs, {} steps", cost.runs, cost.steps)?;
    }
    for finding in &report.findings {
        let evidence = finding.evidence.values().map(|&value| short(value));
        let evidence: Vec<_> = evidence.chain(finding.first_step.map(|n| n.to_string())).collect();
        writeln!(text, "  {}: {}", finding.id, finding.message)?;
        writeln!(text, "    {:?} {:?} {}", finding.inputs, finding.outputs, evidence.join(" "))?;
    }
    let mut covers = Vec::new();
    covers.extend(report.neighbourhood.iter().take(4).flat_map(|e| [e.below, e.above]).map(short));
    covers.extend(
        [report.usual_error.output, report.usual_error.slope].into_iter().flatten().map(short),
    );
    covers.extend(report.order.iter().flat_map(|order| [order.low, order.high]).map(short));
    covers.extend(
        report
            .linear_ranges
            .iter()
            .take(4)
            .map(|r| short(r.amplitude) + if r.reached { "" } else { "+" }),
    );
    writeln!(text, "  covers: {} {:?}", covers.join(" "), report.finest_steps)?;
    for pair in report.pairs.iter().filter(|pair| pair.code != Verdict::Pass).take(4) {
        writeln!(
            text,
            "  {}>{} of {}: {} {:?}",
            pair.input,
            pair.output,
            report.pairs.len(),
            pair.code,
            pair.mismatch.map(short)
        )?;
    }
    report.warnings.iter().try_for_each(|warning| writeln!(text, "  warning: {warning}"))?;
    let mean = |series: &Series| {
        let of = |axis: usize| {
            series.points.iter().map(|point| point[axis].0).sum::<f64>()
                / series.points.len() as f64
        };
        format!("{} at {} {}", series.points.len(), short(of(0).into()), short(of(1).into()))
    };
    for plot in &report.plots {
        writeln!(
            text,
            "  plot: {}",
            plot.series.iter().take(4).map(mean).collect::<Vec<_>>().join("; ")
        )?;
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

#[test]
fn the_reports_of_each_feature_are_as_last_accepted() {
    let mut text = String::new();
    for (name, report) in crate::features::reports() {
        writeln!(text, "{name}").unwrap();
        digest(&report, &mut text).unwrap();
    }
    insta::assert_snapshot!(text);
}
