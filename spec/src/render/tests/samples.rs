//! Made-up results, so that the snapshots change only when a renderer does.

use serde_json::{Value, from_value, json};

use crate::check::{CheckReport, ClaimReport, Status};
use crate::plot::{Axis, Plot, Style};
use crate::render::record::{Gate, Outcome, Record, Request, Task};
use crate::report::{Finding, PerQuestion};
use crate::{Question, Report, Verdict};

/// Text that would be markup or a command in every format, were it not escaped.
pub const UNRULY: &str =
    "</style><script>é & \"q\" ]]> | ``` [a](b) 100%0A\x1b[2J\0\r\n  ::error::x ##[error]y";

pub fn report(verdicts: [Verdict; 3]) -> Report {
    let mut report: Report = from_value(json!({
        "format": 1, "subject": "model.py", "seed": 7,
        "verdicts": {"scheme": verdicts[0], "code": verdicts[1], "equation": verdicts[2]},
        "summaries": {"scheme": "order 1.01", "code": "the slopes agree", "equation": "gap 36%"},
        "detectable": {"scheme": null, "code": 2.34e-9, "equation": 0.004},
        "order": {"measured": 1.012, "low": 0.97, "high": 1.054, "declared": 1},
        "findings": [], "warnings": [], "budget": 1_000_000, "plots": [],
        "cost": PerQuestion::from_fn(|_| json!({"runs": 40, "steps": 12_000})),
    }))
    .unwrap();
    let points = [(0.1, 0.0), (0.01, f64::NAN), (0.001, f64::INFINITY), (1e-4, 0.1 + 0.2)];
    let plot = Plot::new("Error", Axis::log("Δt"), Axis::log("error"));
    report.plots.push(plot.with("measured", Style::LinePoints, points));
    if report.verdicts.equation == Verdict::Fail {
        report.findings = vec![finding("snapped", "fault"), finding("kink", "note")];
    }
    report
}

pub fn finding(id: &str, severity: &str) -> Finding {
    from_value(json!({
        "id": id, "question": "equation", "severity": severity,
        "message": "The output jumps where a switch moves from one time level to the next, and \
                    the adjoint does not see those jumps.",
        "remedy": "Interpolate the switch time, or gate on `--require scheme,equation`.",
        "inputs": ["a", "b", "c", "d", "e", "f", "g", "h"], "outputs": ["cost"],
        "first_step": 18, "evidence": {"adjoint": 0.256_912_34, "gap": "NaN"},
    }))
    .unwrap()
}

pub fn audit(report: Report, required: &[Question], known: &[Question]) -> Record {
    let known = known.iter().map(|&question| (question, "the switch is snapped".into())).collect();
    let gate = Gate::new(&report, required, known);
    record(audit_task(), Outcome::Audited(Box::new(report), gate))
}

pub fn stopped(reason: &str) -> Record {
    record(audit_task(), Outcome::Stopped(reason.into()))
}

fn audit_task() -> Task {
    Task::Audit { subject: "model.py".into(), file: Some("model.py".into()) }
}

fn record(task: Task, outcome: Outcome) -> Record {
    let command = match task {
        Task::Check => "saltus check spec --seed 7",
        Task::Audit { .. } => "saltus audit model.py --seed 7",
    };
    Record { request: Request { task, command: command.into(), seed: 7 }, seconds: 1.5, outcome }
}

fn claim(line: usize, status: Status, text: &str) -> ClaimReport {
    let known = matches!(status, Status::KnownFailure | Status::UnexpectedPass);
    let number = |standing| json!({"label": text, "printed": "0.25", "ours": 0.251, "standing": standing, "grounds": "1%"});
    let qualified = |standing, qualifier: &str| {
        let mut number = number(standing);
        number["qualifier"] = qualifier.into();
        number
    };
    let published = json!([
        number("reproduced"),
        number("not-reproduced"),
        qualified("reproduced", "calibrated"),
        qualified("not-reproduced", "no-data"),
    ]);
    let plot = Plot::new(text, Axis::linear(text), Axis::linear(text)).caption(text);
    ClaimReport {
        line,
        kind: "converges".into(),
        claim: text.into(),
        subject: "xu, euler".into(),
        source: Some("Xu (1997)".into()),
        status,
        known_failure: known.then(|| "a misprint".into()),
        expected: "order 1".into(),
        observed: "order 0.02".into(),
        tolerance: "0.25".into(),
        input: from_value(json!([{"name": "x0", "value": 0.1 + 0.2}])).unwrap(),
        plots: vec![plot.with(text, Style::Line, [(0.0, 1.0), (1.0, 2.0)])],
        tables: from_value(json!([{"title": text, "header": ["k"], "rows": [[text]]}])).unwrap(),
        published: from_value(published).unwrap(),
        ..ClaimReport::default()
    }
}

/// A fixture for each list of statuses, with `text` wherever a user's words can go.
/// An empty list stands for a file that could not be loaded.
pub fn check(fixtures: &[&[Status]], text: &str) -> Record {
    let worst = |statuses: &[Status]| statuses.iter().copied().max().unwrap_or(Status::Error);
    let fixture = |(index, statuses): (usize, &&[Status])| -> Value {
        let claims: Vec<_> = (10..).zip(*statuses).map(|(at, &s)| claim(at, s, text)).collect();
        json!({
            "name": format!("f{index}"), "path": format!("spec/f{index}.yaml"), "built_in": false,
            "title": text, "source": "Xu (1997)", "status": worst(statuses), "claims": claims,
            "error": statuses.is_empty().then(|| json!({"line": 3, "column": 5, "message": text})),
            "repeat": format!("saltus check spec/f{index}.yaml --seed 7"), "seconds": 0.5,
        })
    };
    let report: CheckReport = from_value(json!({
        "format": 1, "seed": 7, "seconds": 1.5,
        "status": fixtures.iter().map(|statuses| worst(statuses)).max(),
        "fixtures": fixtures.iter().enumerate().map(fixture).collect::<Vec<_>>(),
    }))
    .unwrap();
    record(Task::Check, Outcome::Checked(report))
}
