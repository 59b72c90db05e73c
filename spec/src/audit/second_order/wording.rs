//! Puts a report on the map x → Jᵀ·ybar in terms of the gradient and the Hessian.

use super::QUOTED;
use super::gradient::PREFIX;
use crate::audit::finding::{Kind, contrast, paragraph};
use crate::description::name_of;
use crate::report::SecondOrder;
use crate::{Finding, Number, Question, Report, Variable};

const REMEDY: &str = "**For a Hessian.** ";

/// What the questions say of any map, and what that is here. Each is several words, so that it
/// cannot be the name of a variable. Where two begin at one place, the earlier wins.
const PHRASES: &[(&str, &str)] = &[
    ("the adjoint is the tangent's transpose", "the Hessian is symmetric"),
    ("the two are not transposes: the adjoint is", "the Hessian is not symmetric: an entry is"),
    ("the two are not transposes: the tangent is", "the Hessian is not symmetric: an entry is"),
    ("tangent and adjoint match the code, which", "the Hessian matches the gradient, which"),
    ("tangent and adjoint match the code", "the Hessian matches the code's gradient"),
    ("the tangent and the adjoint lets them", "the Hessian lets its two triangles"),
    (
        "It is the tangent that misses the code's slope",
        "Differences of the gradient refute the first",
    ),
    (
        "It is the adjoint that misses the code's slope",
        "Differences of the gradient refute the second",
    ),
    ("tends to the limit's slope", "tends to the limit's"),
    ("the code's slope", "the gradient's slope"),
    ("The code's slope", "The gradient's slope"),
    ("the limit's slope is", "the limit's is"),
    ("The rest comes as jumps,", "The rest comes as jumps of the gradient,"),
    ("where the slope is not", "where it should not be"),
    ("the forward model returns", "the adjoint returns"),
    ("change the outputs", "change the gradient"),
    ("the forward model", "the gradient"),
    ("the outputs do not", "the gradient does not"),
    ("the outputs are", "the gradient is"),
    (
        "The outputs converge, and the slope comes no nearer to theirs",
        "The gradient converges, and the Hessian comes no nearer to its slope",
    ),
    ("the result does", "the gradient does"),
    ("the limit jumps", "the limit's gradient jumps"),
    ("the limit has no derivative", "the limit has no Hessian"),
    ("the limit has a jump", "the limit's gradient has a jump"),
    ("as usual, the slope", "as usual, the Hessian"),
    ("of the adjoint at x0", "of the second-order adjoint at x0"),
    ("vectors the adjoint", "vectors the second-order adjoint"),
    ("the adjoint is not linear", "the second-order adjoint is not linear"),
    ("the adjoint returns", "the second-order adjoint returns"),
    ("the adjoint", "the Hessian"),
    ("The adjoint", "The Hessian"),
    ("the tangent", "the Hessian"),
    ("right adjoint", "right Hessian"),
    ("from adjoint", "from the Hessian"),
    ("the derivative", "the Hessian"),
    ("The derivative", "The Hessian"),
    ("the derivatives are", "the Hessian is"),
];

pub(super) struct Wording {
    /// The function whose Hessian is judged.
    cost: String,
    ybar: Vec<Number>,
}

impl Wording {
    pub fn new(outputs: &[Variable], ybar: &[f64]) -> Self {
        let cost = match ybar.len() {
            1 if outputs.is_empty() => "y".into(),
            1 => name_of(outputs, "y", 0),
            _ => "(ybar·y)".into(),
        };
        let quoted = if ybar.len() <= QUOTED { ybar } else { &[] };
        Self { cost, ybar: quoted.iter().copied().map(Number).collect() }
    }

    pub fn of(&self, mut report: Report) -> Report {
        report.second_order = Some(SecondOrder { ybar: self.ybar.clone() });
        for &question in Question::EVERY {
            self.reword(&mut report.summaries[question]);
        }
        report.findings.iter_mut().for_each(|finding| self.finding(finding));
        for plot in &mut report.plots {
            plot.series
                .iter_mut()
                .filter(|series| series.label == "adjoint")
                .for_each(|series| series.label = "Hessian".into());
            let labels = plot.series.iter_mut().map(|series| &mut series.label);
            labels.chain([&mut plot.title, &mut plot.caption]).for_each(|text| self.reword(text));
        }
        report
    }

    fn finding(&self, finding: &mut Finding) {
        // This one quotes the model's own error, which must stay as it is.
        if !finding.is(Kind::FinerStepsRefused) {
            self.reword(&mut finding.message);
        }
        if let Some(message) = asymmetry(finding) {
            finding.message = message;
        }
        if finding.is(Kind::TransposeMismatch) {
            let named = Kind::HessianNotSymmetric.found(finding.question, String::new());
            (finding.id, finding.remedy) = (named.id, named.remedy);
        }
        if let Some(remedy) = paragraph(&finding.id, REMEDY) {
            finding.remedy = remedy;
        }
    }

    fn reword(&self, text: &mut String) {
        let (mut rest, mut reworded) = (text.as_str(), String::new());
        let entry = format!("d{PREFIX}");
        while let Some(next) = rest.chars().next() {
            let phrase = |&(old, new): &(&str, &'static str)| {
                let ends_a_word = |after: &&str| !after.starts_with(char::is_alphanumeric);
                Some((new, rest.strip_prefix(old).filter(ends_a_word)?))
            };
            if let Some((new, after)) = PHRASES.iter().find_map(phrase) {
                reworded += new;
                rest = after;
            } else if let Some((row, after)) =
                rest.strip_prefix(&entry).and_then(|r| r.split_once("/d"))
            {
                reworded += &format!("d²{}/d{row} d", self.cost);
                rest = after;
            } else {
                reworded.push(next);
                rest = &rest[next.len_utf8()..];
            }
        }
        *text = reworded;
    }
}

/// If `finding` is of a failed dot-product test, renames its two numbers as those of the Hessian's
/// two triangles, and returns its message with a sentence that says which call gave which.
fn asymmetry(finding: &mut Finding) -> Option<String> {
    let (entry, mirrored) =
        (finding.evidence.remove("tangent")?, finding.evidence.remove("adjoint")?);
    finding.evidence.extend([("entry".into(), entry), ("mirrored".into(), mirrored)]);
    let (column, row) = (finding.inputs.first()?, finding.outputs.first()?.strip_prefix(PREFIX)?);
    let (place, rest) = finding.message.split_once(" the Hessian gives ")?;
    let (_, rest) = rest.split_once(", but the Hessian gives ")?;
    let rest = rest.split_once(". ").map_or("", |(_number, rest)| rest);
    let [entry, mirrored] = contrast(entry.0, mirrored.0);
    let message = format!(
        "{place} the second-order adjoint along {column} gives {entry} for {row}, but along {row} \
         it gives {mirrored} for {column}. {rest}"
    );
    Some(message.trim_end().to_owned())
}
