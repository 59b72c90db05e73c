//! Asks the three questions in turn, and assembles the report.

use super::calibrate::calibrate;
use super::finding::{Judgement, Kind};
use super::lab::Lab;
use super::meter::{Attempt, Halt, Meter, all_finite};
use super::{AuditError, code, equation, forward, scheme};
use crate::report::PerQuestion;
use crate::{Description, Precision, Question, Report, Verdict};

/// The questions from the cheapest to the dearest, with what each takes for most sound subjects,
/// in runs at the usual resolution.
const ORDER: [(Question, u64); 3] =
    [(Question::Code, 200), (Question::Scheme, 1000), (Question::Equation, 5000)];

struct Proceedings {
    asked: PerQuestion<bool>,
    answers: PerQuestion<Option<Judgement>>,
    usual_steps: u64,
    warnings: Vec<String>,
}

pub(super) fn conduct(
    mut meter: Meter,
    mut description: Description,
    only: &[Question],
    seed: u64,
) -> Result<Report, AuditError> {
    let lacks = PerQuestion::from_fn(|question| lack(&description, only, question));
    let mut proceedings = Proceedings {
        asked: PerQuestion::from_fn(|question| lacks[question].is_none()),
        answers: PerQuestion::default(),
        usual_steps: description.steps.unwrap_or(1) as u64,
        warnings: std::mem::take(&mut description.warnings),
    };
    let subject = description.name.clone();
    meter.question = if proceedings.asked.code { Question::Code } else { Question::Scheme };
    let (meter, halt) = match calibrate(meter, description, seed) {
        Ok(mut lab) => {
            let halt = proceedings.ask(&mut lab).err();
            (lab.meter, halt)
        }
        Err(stopped) => (stopped.0, Some(stopped.1)),
    };
    match halt {
        Some(Halt::Error(error)) => return Err(error),
        Some(Halt::Budget { steps }) => proceedings.out_of_budget(&meter, steps),
        None => {}
    }

    let Proceedings { mut answers, warnings, .. } = proceedings;
    let mut report = Report {
        format: 1,
        subject,
        seed,
        verdicts: PerQuestion::from_fn(|q| {
            answers[q].as_ref().map_or(Verdict::Skipped, Judgement::verdict)
        }),
        summaries: PerQuestion::from_fn(|question| lacks[question].unwrap_or_default().to_owned()),
        detectable: PerQuestion::default(),
        order: None,
        findings: Vec::new(),
        warnings,
        cost: meter.cost,
        budget: meter.budget,
        plots: Vec::new(),
    };
    for &question in Question::ALL {
        let Some(judgement) = answers[question].take() else { continue };
        let passed = report.verdicts[question] == Verdict::Pass;
        report.summaries[question] = judgement.summary;
        report.detectable[question] = judgement.detectable.filter(|_| passed).map(Into::into);
        report.order = report.order.or(judgement.order);
        report.findings.extend(judgement.findings);
        report.plots.extend(judgement.plots);
    }
    report.findings.sort_by_key(|finding| finding.severity);
    Ok(report)
}

/// Why `question` is skipped, if it is.
fn lack(description: &Description, only: &[Question], question: Question) -> Option<&'static str> {
    // `equation` speaks of the limit, which only `scheme` can show to exist.
    let implied = question == Question::Scheme && only.contains(&Question::Equation);
    if !only.contains(&question) && !implied {
        Some("not asked")
    } else if question != Question::Code && description.steps.is_none() {
        Some("the subject has no `steps`")
    } else if question != Question::Scheme && !(description.has_adjoint || description.has_tangent)
    {
        Some("the subject has no tangent or adjoint")
    } else {
        None
    }
}

impl Proceedings {
    fn ask(&mut self, lab: &mut Lab) -> Attempt<()> {
        if !(self.asked.scheme || self.asked.code) {
            return Ok(());
        }
        if lab.is_single() && lab.meter.precision() != Precision::Single {
            let warning = "The model ignores changes that double precision resolves, so it was judged as single precision.";
            self.warnings.push(warning.to_owned());
        }
        // Where `scheme` is not judged, a broken forward model must still fail something.
        let owner = if self.asked.scheme { Question::Scheme } else { Question::Code };
        let broken = match all_finite(&lab.outputs.y0) {
            true => forward::repeat(lab, owner)?,
            false => Some(forward::not_finite(lab, owner, &lab.outputs.y0.clone(), 1)?),
        };
        if let Some(fault) = broken {
            self.block_the_rest(owner, fault);
            return Ok(());
        }

        let mut wrong_slope = None;
        if self.asked.code {
            let (judgement, place) = code::judge(lab)?;
            lab.matches_code = judgement.verdict() == Verdict::Pass;
            (self.answers.code, wrong_slope) = (Some(judgement), place);
        }
        if !self.asked.scheme {
            return Ok(());
        }
        lab.meter.question = Question::Scheme;
        let (judgement, texture) = scheme::judge(lab, self.asked.equation)?;
        if judgement.has(Kind::ForwardNotRepeatable) {
            self.block_the_rest(Question::Scheme, judgement);
            return Ok(());
        }
        self.answers.scheme = Some(judgement);
        if !self.asked.equation {
            return Ok(());
        }
        if let Some(obstacle) = self.obstacle_to_equation(texture) {
            self.answers.equation = Some(blocked(Question::Equation, obstacle));
            return Ok(());
        }
        lab.meter.question = Question::Equation;
        let equation = self.answers.equation.insert(equation::judge(lab, texture)?);
        if let (Some(code), Some(place), Some(smallest_gap)) =
            (&mut self.answers.code, wrong_slope, equation.detectable)
        {
            lab.meter.question = Question::Code;
            code::recognise_coarse_grain(lab, code, place, smallest_gap)?;
        }
        Ok(())
    }

    fn obstacle_to_equation(&self, texture: scheme::Texture) -> Option<&'static str> {
        let has = |question: Question, kinds: &[Kind]| {
            self.answers[question].as_ref().is_some_and(|j| kinds.iter().any(|&kind| j.has(kind)))
        };
        let no_limit = [Kind::ForwardNotFinite, Kind::NoConvergence, Kind::SensitiveWindow];
        if has(Question::Scheme, &no_limit) || !texture.settles {
            Some("the forward model shows no limit")
        } else if has(
            Question::Code,
            &[Kind::DerivativeNotFinite, Kind::DerivativeNotRepeatable, Kind::DerivativeNotLinear],
        ) {
            Some("the derivative gives no usable slope")
        } else {
            None
        }
    }

    fn block_the_rest(&mut self, owner: Question, fault: Judgement) {
        for &question in Question::ALL.iter().filter(|&&question| self.asked[question]) {
            self.answers[question] = Some(blocked(question, &fault.summary));
        }
        self.answers[owner] = Some(fault);
    }

    fn out_of_budget(&mut self, meter: &Meter, next_run: u64) {
        let open = ORDER.into_iter().filter(|&(q, _)| self.asked[q] && self.answers[q].is_none());
        let open: Vec<_> = open.collect();
        let spent = meter.steps_spent();
        let usual: u64 = open.iter().map(|(_, runs)| runs * self.usual_steps).sum();
        // Each further refinement costs about four times all that went before.
        let needed = (spent + usual).max((spent + next_run).saturating_mul(5));
        for (question, _) in open {
            let message = format!(
                "The budget of {} model steps ran out before the evidence decided. About {needed} \
                 would be needed.",
                meter.budget
            );
            let finding = Kind::BudgetSpent
                .found(question, message)
                .with("budget", meter.budget as f64)
                .with("needed", needed as f64);
            self.answers[question] = Some(Judgement::because("the budget ran out", finding));
        }
    }
}

fn blocked(question: Question, obstacle: &str) -> Judgement {
    let finding =
        Kind::Blocked.found(question, format!("`{question}` cannot be judged: {obstacle}."));
    Judgement::because(obstacle, finding)
}
