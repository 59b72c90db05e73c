//! Asks the three questions in turn, and assembles the report.

use fastrand::Rng;

use super::experiments::Probe;
use super::finding::{Judgement, Kind};
use super::neighbourhood::{Groups, Neighbourhood};
use super::questions::{code, coverage, equation, forward, scheme};
use super::runs::{Attempt, Call, Halt, Runs, all_finite};
use super::unfinished::{cut_short, out_of_time};
use super::{Announce, AuditError, Ending, default_budget};
use crate::description::names_cover;
use crate::report::{Extent, PerQuestion, UsualError};
use crate::{Description, Question, Report, Run, Verdict};

/// A budget that ran out is too small by at most this factor, as a rule: two more levels of
/// refinement, each on a segment of two lengths.
const SHORTFALL: u64 = 16;

const RUNNING: &str = "the audit has not finished";

/// The questions in the order in which they are asked, with what each takes for most sound
/// subjects, in runs at the usual steps: once, and again for each group of inputs.
const ORDER: [(Question, [u64; 2]); 3] =
    [(Question::Code, [25, 25]), (Question::Scheme, [60, 0]), (Question::Equation, [30, 6])];

#[derive(Default)]
struct Proceedings<'a> {
    subject: String,
    seed: u64,
    usual_steps: Option<usize>,
    lacks: PerQuestion<Option<&'static str>>,
    asked: PerQuestion<bool>,
    answers: PerQuestion<Option<Judgement>>,
    announce: Option<&'a mut Announce<'a>>,
    announced: PerQuestion<Option<Verdict>>,
    /// The worst answers at the points of `more_x0`, where they are no pass.
    elsewhere: PerQuestion<Option<Judgement>>,
    passive_inputs: Vec<String>,
    warnings: Vec<String>,
    neighbourhood: Vec<Extent>,
    usual_error: UsualError,
}

pub(super) fn conduct(
    mut runs: Runs,
    mut description: Description,
    only: &[Question],
    seed: u64,
    announce: &mut Announce<'_>,
) -> Ending {
    let lacks = PerQuestion::from_fn(|question| lack(&description, only, question));
    let usual = description.steps;
    let mut proceedings = Proceedings {
        subject: description.name.clone(),
        seed,
        usual_steps: usual,
        lacks,
        asked: PerQuestion::from_fn(|question| lacks[question].is_none()),
        announce: Some(announce),
        warnings: std::mem::take(&mut description.warnings),
        passive_inputs: crate::description::passive_names(&description),
        ..Proceedings::default()
    };
    let groups = Groups::of_inputs(&description.x0, &description.inputs).len() as u64;
    for (question, [once, each]) in ORDER.into_iter().filter(|&(q, _)| proceedings.asked[q]) {
        runs.pace.usual[question] = (once + each * groups) * usual.unwrap_or(1) as u64;
    }
    (runs.bounds, runs.tolerance) =
        (crate::description::bounds(&description), description.tolerance);
    let asked = proceedings.ask_elsewhere(&mut runs, &mut description, seed);
    let halt = asked.and_then(|()| proceedings.ask(&mut runs, description, seed)).err();
    proceedings.announce(&mut runs);
    let (report, error) = match halt {
        None => (proceedings.report(&runs, |q| cut_short(q, RUNNING)), None),
        Some(Halt::Budget { steps }) => {
            let spent = |q| out_of_budget(q, &runs, steps, default_budget(usual));
            (proceedings.report(&runs, spent), None)
        }
        Some(Halt::Stopped) if runs.stop.is_interrupted() => {
            (proceedings.report(&runs, |q| cut_short(q, "the audit was interrupted")), None)
        }
        Some(Halt::Stopped) => {
            let (limit, left) = (runs.stop.limit(), runs.pace.guess(&runs.cost));
            (proceedings.report(&runs, |q| out_of_time(q, limit, left)), None)
        }
        Some(Halt::Error(error)) => {
            (proceedings.report(&runs, |q| cut_short(q, "a run of the model failed")), Some(error))
        }
    };
    Ending { report, error }
}

/// Whether `question` is among `only`, or is needed by one that is.
pub(crate) fn asks(only: &[Question], question: Question) -> bool {
    // `equation` speaks of the limit, which only `scheme` can show to exist.
    only.contains(&question) || (question == Question::Scheme && only.contains(&Question::Equation))
}

fn gravity(answer: Option<&Judgement>) -> u8 {
    match answer.map(Judgement::verdict) {
        Some(Verdict::Fail) => 2,
        Some(Verdict::Inconclusive) => 1,
        _ => 0,
    }
}

/// Why `question` is skipped, if it is.
fn lack(description: &Description, only: &[Question], question: Question) -> Option<&'static str> {
    if !asks(only, question) {
        Some("not asked")
    } else if question != Question::Code && description.tolerance.is_some() {
        Some("an adaptive solver is judged only at its usual tolerance")
    } else if question != Question::Code && description.steps.is_none() {
        Some("the subject has no `steps`")
    } else if question != Question::Scheme
        && !(description.has_adjoint
            || description.has_tangent
            || description.misspelt_derivative.is_some())
    {
        Some("the subject has no tangent or adjoint")
    } else {
        None
    }
}

impl Proceedings<'_> {
    /// Audits the points of `more_x0` first, so that a verdict is final once `x0` has one.
    fn ask_elsewhere(
        &mut self,
        runs: &mut Runs,
        description: &mut Description,
        seed: u64,
    ) -> Attempt<()> {
        for (index, x0) in std::mem::take(&mut description.more_x0).into_iter().enumerate() {
            let mut there = Proceedings { asked: self.asked, ..Proceedings::default() };
            let asked = there.ask(runs, Description { x0, ..description.clone() }, seed);
            for &question in Question::ALL {
                let worse = |answer: &Judgement| {
                    gravity(Some(answer)) > gravity(self.elsewhere[question].as_ref())
                };
                let Some(mut answer) = there.answers[question].take().filter(worse) else {
                    continue;
                };
                let place = format!("point {} of more_x0", index + 1);
                answer.summary += &format!(", at {place}");
                for finding in &mut answer.findings {
                    finding.message = format!("Here x0 is {place}. {}", finding.message);
                }
                self.elsewhere[question] = Some(answer);
            }
            asked?;
        }
        Ok(())
    }

    fn ask(&mut self, runs: &mut Runs, mut description: Description, seed: u64) -> Attempt<()> {
        runs.question = if self.asked.code { Question::Code } else { Question::Scheme };
        let (x0, run) = (&description.x0, Run::new(description.steps.unwrap_or(1)));
        let y0 = runs.insist(Call::forward(x0.clone(), run))?;
        names_cover(&description.outputs, y0.len(), "output")
            .map_err(|why| Halt::Error(AuditError::Invalid(why)))?;
        self.warnings.extend(runs.undeclared(&description, [x0, &y0], run));
        if let Some(slip) = description
            .misspelt_derivative
            .as_ref()
            .filter(|_| !(description.has_adjoint || description.has_tangent))
        {
            for question in [Question::Code, Question::Equation] {
                let finding = Kind::MisspeltDerivative.found(question, slip.clone());
                let asked = std::mem::take(&mut self.asked[question]);
                self.answers[question] =
                    asked.then(|| Judgement::because("the derivative's name is misspelt", finding));
            }
        }
        // Where `scheme` is not judged, a broken forward model must still fail something.
        let owner = if self.asked.scheme { Question::Scheme } else { Question::Code };
        if !self.asked[owner] {
            return Ok(());
        }
        if !all_finite(&y0) {
            self.block_the_rest(
                owner,
                forward::not_finite(runs, &description, owner, [x0, &y0], 1)?,
            );
            return Ok(());
        }
        let mut rng = Rng::with_seed(seed);
        let around = Neighbourhood::measure(runs, &mut description, y0, run, &mut rng)?;
        let probe = &mut Probe::new(runs, description, around, rng);
        self.neighbourhood = coverage::neighbourhood(probe);
        if let Some(fault) = forward::repeat(probe, owner)? {
            self.block_the_rest(owner, fault);
            return Ok(());
        }
        let mut wrong_slope = None;
        if self.asked.code {
            let (judgement, witness) = code::judge(probe)?;
            (self.answers.code, wrong_slope) = (Some(judgement), witness);
        }
        self.warnings.extend(coverage::hidden_rounding(probe));
        self.announce(probe.runs);
        if self.asked.scheme {
            self.refine(probe)?;
        }
        if let (Some(code), Some(Verdict::Fail)) =
            (&mut self.answers.code, self.answers.equation.as_ref().map(Judgement::verdict))
        {
            code.findings.retain(|finding| !finding.is(Kind::ContinuousAdjoint));
        }
        let passed =
            self.answers.equation.as_ref().filter(|equation| equation.verdict() == Verdict::Pass);
        if let (Some(code), Some(witness), Some(Some(detectable))) =
            (&mut self.answers.code, wrong_slope, passed.map(|e| e.detectable))
        {
            code::recognise_coarse_grain(code, &witness, detectable);
        }
        Ok(())
    }

    /// Asks the two questions about the limit.
    fn refine(&mut self, probe: &mut Probe) -> Attempt<()> {
        probe.runs.question = Question::Scheme;
        let (mut judgement, limit) = scheme::judge(probe)?;
        if judgement.has(Kind::ForwardNotRepeatable) {
            self.block_the_rest(Question::Scheme, judgement);
            return Ok(());
        }
        let ignored = judgement.has(Kind::StepsIgnored);
        let output =
            limit.usual_error.filter(|_| !ignored && !judgement.has(Kind::SensitiveWindow));
        self.usual_error.output = output.map(|(error, _)| error.into());
        judgement.findings.extend(
            output.and_then(|(error, group)| coverage::too_coarse(probe, error, Some(group))),
        );
        let has_limit = output.is_some();
        self.answers.scheme = Some(judgement);
        self.announce(probe.runs);
        if !self.asked.equation {
            return Ok(());
        }
        let code = self.answers.code.as_ref();
        let unusable =
            [Kind::DerivativeNotFinite, Kind::DerivativeNotRepeatable, Kind::DerivativeNotLinear];
        let obstacle = match () {
            () if ignored => Some("the outputs do not depend on `steps`"),
            () if !has_limit => Some("the forward model shows no limit"),
            () if code.is_some_and(|code| unusable.iter().any(|&kind| code.has(kind))) => {
                Some("the derivative gives no usable slope")
            }
            () => None,
        };
        if let Some(obstacle) = obstacle {
            self.answers.equation = Some(blocked(Question::Equation, obstacle));
            return Ok(());
        }
        probe.runs.question = Question::Equation;
        let suspect = code.is_some_and(|code| code.verdict() == Verdict::Fail)
            || self.answers.scheme.as_ref().is_some_and(|scheme| scheme.has(Kind::WrongLimit));
        let (mut judgement, slope) = equation::judge(probe, &limit, suspect)?;
        self.usual_error.slope = slope.map(Into::into);
        let noted = self
            .answers
            .scheme
            .as_ref()
            .is_some_and(|scheme| scheme.has(Kind::UsualStepsTooCoarse));
        if judgement.verdict() == Verdict::Pass && !noted {
            judgement
                .findings
                .extend(slope.and_then(|error| coverage::too_coarse(probe, error, None)));
        }
        self.answers.equation = Some(judgement);
        Ok(())
    }

    fn block_the_rest(&mut self, owner: Question, fault: Judgement) {
        for &question in Question::ALL.iter().filter(|&&question| self.asked[question]) {
            self.answers[question] = Some(blocked(question, &fault.summary));
        }
        self.answers[owner] = Some(fault);
    }

    /// Hands over the verdicts that are new.
    fn announce(&mut self, runs: &mut Runs) {
        for (question, _) in ORDER {
            let verdict = self.answers[question].as_ref().map(Judgement::verdict);
            if std::mem::replace(&mut self.announced[question], verdict) != verdict {
                runs.pace.usual[question] = 0;
                let report = self.report(runs, |open| cut_short(open, RUNNING));
                self.announce.iter_mut().for_each(|tell| tell(question, &report));
            }
        }
    }

    /// The report as it stands. `open` speaks for the questions that have no answer.
    fn report(&self, runs: &Runs, open: impl Fn(Question) -> Judgement) -> Report {
        let mut answers = PerQuestion::from_fn(|question| {
            let (here, elsewhere) = (self.answers[question].clone(), &self.elsewhere[question]);
            let here = here.or_else(|| self.asked[question].then(|| open(question)));
            if gravity(elsewhere.as_ref()) > gravity(here.as_ref()) {
                elsewhere.clone()
            } else {
                here
            }
        });
        let mut report = Report {
            format: 1,
            subject: self.subject.clone(),
            seed: self.seed,
            verdicts: PerQuestion::from_fn(|q| {
                answers[q].as_ref().map_or(Verdict::Skipped, Judgement::verdict)
            }),
            summaries: PerQuestion::from_fn(|q| self.lacks[q].unwrap_or_default().to_owned()),
            detectable: PerQuestion::default(),
            order: None,
            findings: Vec::new(),
            warnings: [self.warnings.clone(), runs.crew.warnings()].concat(),
            neighbourhood: self.neighbourhood.clone(),
            passive_inputs: self.passive_inputs.clone(),
            finest_steps: self.usual_steps.map(|usual| runs.finest.max(usual)),
            usual_error: self.usual_error,
            cost: runs.cost,
            budget: runs.budget,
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
        report
    }
}

fn out_of_budget(question: Question, runs: &Runs, next_run: u64, default: u64) -> Judgement {
    let needed = (runs.steps_spent() + next_run).saturating_mul(SHORTFALL).max(default);
    let message = format!(
        "The budget of {} model steps ran out before the evidence decided. A budget of {needed} \
         should be enough.",
        runs.budget
    );
    let finding = Kind::BudgetSpent
        .found(question, message)
        .with("budget", runs.budget as f64)
        .with("needed", needed as f64);
    Judgement::because("the budget ran out", finding)
}

fn blocked(question: Question, obstacle: &str) -> Judgement {
    let finding =
        Kind::Blocked.found(question, format!("`{question}` cannot be judged: {obstacle}."));
    Judgement::because(obstacle, finding)
}
