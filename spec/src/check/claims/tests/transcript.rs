//! Claims and their reports as text for a snapshot.

use crate::check::ClaimReport;
use crate::check::claims::Kind;
use crate::digits::significant;
use crate::plot::{Axis, Plot};

/// What the loader asks of a claim before it runs.
pub(super) fn plan(kind: &dyn Kind) -> String {
    let variations: Vec<_> =
        kind.variations().into_iter().map(|(subject, at)| (subject.label(), at)).collect();
    let (draws, opens, work) = (kind.draws(), kind.opens_subject(), kind.work(3, 10));
    format!("  draws {draws}, opens {opens}, work {work}, varies {variations:?}\n")
}

pub(super) fn report(report: &ClaimReport) -> String {
    let ClaimReport { claim, expected, observed, tolerance, .. } = report;
    let mut lines = vec![format!("{}: {claim}", report.status)];
    let texts = [("expected", expected), ("observed", observed), ("tolerance", tolerance)];
    let given = texts.into_iter().filter(|(_, text)| !text.is_empty());
    lines.extend(given.map(|(name, text)| format!("{name}: {text}")));
    lines.extend(report.input.iter().map(|input| format!("at {} = {}", input.name, input.value.0)));
    for number in &report.published {
        let (ours, standing) = (number.ours.map(|ours| ours.0), number.shown_standing());
        lines.push(format!(
            "{} printed {}, ours {ours:?}: {standing}, {}",
            number.label, number.printed, number.grounds
        ));
    }
    for table in &report.tables {
        lines.push(format!("table {}", table.title));
        let rows = [&table.header].into_iter().chain(&table.rows);
        lines.extend(rows.map(|row| format!("  {}", row.join(" | "))));
    }
    lines.extend(report.plots.iter().flat_map(plot));
    // The audit's own words and numbers are pinned by its own tests.
    if let Some(audit) = &report.audit {
        let (seed, budget, plots) = (audit.seed, audit.budget, !audit.plots.is_empty());
        lines.push(format!(
            "audit of {:?}, seed {seed}, budget {budget}, plots {plots}",
            audit.judged()
        ));
    }
    lines.iter().map(|line| format!("  {}\n", rounded(line))).collect()
}

/// Each series by its ends, and by sums that any other point would change.
fn plot(plot: &Plot) -> Vec<String> {
    let axis = |axis: &Axis| format!("{}{}", axis.label, if axis.log { " (log)" } else { "" });
    let head = format!(
        "plot {}: {} against {}. {}",
        plot.title,
        axis(&plot.y),
        axis(&plot.x),
        plot.caption
    );
    let series = plot.series.iter().map(|series| {
        let points: Vec<_> =
            series.points.iter().map(|point| point.map(|number| number.0)).collect();
        let drawn = || points.iter().filter(|point| point[1].is_finite());
        let sums = [0, 1].map(|axis| drawn().map(|point| point[axis]).sum::<f64>());
        let ends: Vec<_> = points.first().into_iter().chain(points.last()).collect();
        let (label, style, count) = (&series.label, series.style, drawn().count());
        format!(
            "  {label}, {style:?}: {count} of {} drawn, ends {ends:?}, sums {sums:?}",
            points.len()
        )
    });
    [head].into_iter().chain(series).collect()
}

/// Cuts long numbers to seven digits, and rounding errors to 0, since both depend on the
/// platform's libm. Later lines of a message are left out: they quote the model's own output.
fn rounded(line: &str) -> String {
    let is_numeric = |c: char| c.is_ascii_digit() || ".e-".contains(c);
    let cut = |part: &str| {
        let number = part.trim_end_matches(|c| !is_numeric(c));
        match number.parse::<f64>() {
            Ok(value) if value != 0.0 && value.abs() < 5e-15 => {
                format!("0{}", &part[number.len()..])
            }
            Ok(value) if number.len() > 10 => significant(value, 7) + &part[number.len()..],
            _ => part.into(),
        }
    };
    let line = line.lines().next().unwrap_or_default();
    line.split_inclusive(|c| !is_numeric(c)).map(cut).collect::<String>().trim_end().into()
}
