//! Asks the questions in turn, and assembles the report.

use fastrand::Rng;

use super::experiments::Probe;
use super::finding::{Judgement, Kind};
use super::neighbourhood::{Groups, Neighbourhood};
use super::questions::{code, coverage, equation, forward, linear_range, scheme};
use super::runs::{Attempt, Call, Halt, Runs, all_finite};
use super::unfinished::{cut_short, out_of_time};
use super::{Announce, AuditError, Ending, default_budget};
use crate::description::names_cover;
use crate::plot::Plot;
use crate::report::{Extent, LinearRange, Pair, PerQuestion, UsualError};
use crate::{Description, Finding, Question, Report, Verdict};

/// A budget that ran out is too small by at most this factor, as a rule: two more levels of
/// refinement, each on a segment of two lengths.
const SHORTFALL: u64 = 16;

const RUNNING: &str = "the audit has not finished";

/// The questions in the order in which they are asked, with what each takes for most sound
/// subjects, in runs at the usual steps: once, and again for each group of inputs.
const ORDER: [(Question, [u64; 2]); 4] = [
    (Question::Code, [25, 25]),
    (Question::Transpose, [0, 0]),
    (Question::Scheme, [60, 0]),
    (Question::Equation, [30, 6]),
];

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
    pairs: Vec<Pair>,
    /// Whether to measure how far the tangent holds, which only a whole audit does.
    is_whole: bool,
    linear_ranges: Vec<LinearRange>,
    plots: Vec<Plot>,
}

pub(super) fn conduct(
    mut runs: Runs,
    mut description: Description,
    only: Option<&[Question]>,
    seed: u64,
    announce: &mut Announce<'_>,
) -> Ending {
    let lacks = PerQuestion::from_fn(|question| {
        lack(&description, only.unwrap_or(Question::ALL), question)
    });
    let usual = description.steps;
    let mut proceedings = Proceedings {
        subject: description.name.clone(),
        seed,
        usual_steps: usual,
        lacks,
        asked: PerQuestion::from_fn(|question| lacks[question].is_none()),
        announce: Some(announce),
        is_whole: only.is_none(),
        warnings: std::mem::take(&mut description.warnings),
        passive_inputs: crate::description::passive_names(&description),
        ..Proceedings::default()
    };
    let groups = Groups::of_inputs(&description.x0, &description.inputs).len() as u64;
    for (question, [once, each]) in ORDER.into_iter().filter(|&(q, _)| proceedings.asked[q]) {
        runs.pace.usual[question] = (once + each * groups) * usual.unwrap_or(1) as u64;
    }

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
    let includer = match question {
        Question::Scheme => Question::Equation,
        Question::Transpose => Question::Code,
        _ => question,
    };
    only.contains(&question) || only.contains(&includer)
}

fn gravity(answer: Option<&Judgement>) -> u8 {
    answer.map_or(0, |answer| answer.verdict().gravity())
}

/// Why `question` is skipped, if it is.
fn lack(description: &Description, only: &[Question], question: Question) -> Option<&'static str> {
    if !asks(only, question) {
        Some("not asked")
    } else if question == Question::Transpose {
        let has_both = description.has_adjoint && description.has_tangent;
        (!has_both).then_some("it needs both a tangent and an adjoint")
    } else if question != Question::Code
        && description.steps.is_none()
        && description.tolerance.is_none()
    {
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
            self.merge_pairs(std::mem::take(&mut there.pairs));
            for &question in Question::EVERY {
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

    /// Keeps the worse verdict on each pair.
    fn merge_pairs(&mut self, mut pairs: Vec<Pair>) {
        pairs.retain_mut(|pair| {
            let mut known = self
                .pairs
                .iter_mut()
                .filter(|known| known.input == pair.input && known.output == pair.output);
            let Some(known) = known.next() else { return true };
            if pair.code.gravity() > known.code.gravity() {
                std::mem::swap(known, pair);
            }
            false
        });
        self.pairs.extend(pairs);
    }

    fn ask(&mut self, runs: &mut Runs, mut description: Description, seed: u64) -> Attempt<()> {
        runs.question =
            if self.asked.code || self.asked.transpose { Question::Code } else { Question::Scheme };
        let (x0, run) = (&description.x0, runs.resolutions.run(1));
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
        let mut owners = Question::EVERY.iter().copied();
        let Some(owner) = owners.find(|&question| self.asked[question]) else { return Ok(()) };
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
        if self.asked.code || self.asked.transpose {
            let answers = code::judge(probe, self.asked.code)?;
            // `code` includes `transpose`, so it cannot pass while that is open.
            let is_open = self.asked.transpose
                && answers.transpose.verdict().gravity() > answers.code.verdict().gravity();
            let code = if is_open { answers.transpose.clone() } else { answers.code };
            self.answers.code = self.asked.code.then_some(code);
            self.answers.transpose = self.asked.transpose.then_some(answers.transpose);
            wrong_slope = answers.witness;
            self.merge_pairs(answers.pairs);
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
        if self.is_whole && !self.pairs.is_empty() {
            self.announce(probe.runs);
            probe.runs.question = Question::Code;
            // It gates nothing, so whatever stops it only leaves it out.
            match linear_range::measure(probe) {
                Ok((ranges, plot)) => {
                    self.linear_ranges = ranges;
                    self.plots.extend(Some(plot).filter(|plot| !plot.series.is_empty()));
                }
                Err(Halt::Error(error)) => self
                    .warnings
                    .push(format!("The range of the tangent was not measured: {error}")),
                Err(Halt::Budget { .. } | Halt::Stopped) => {}
            }
        }
        Ok(())
    }

    /// Asks the two questions about the limit.
    fn refine(&mut self, probe: &mut Probe) -> Attempt<()> {
        probe.runs.question = Question::Scheme;
        if let Some(why) = probe.doubt_about_exact()? {
            for question in [Question::Scheme, Question::Equation] {
                self.answers[question] = self.asked[question].then(|| untrusted(question, &why));
            }
            return Ok(());
        }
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
            () if ignored => Some("refining does not change the outputs"),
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
        let wrong_limit = self.answers.scheme.as_ref().is_some_and(|s| s.has(Kind::WrongLimit));
        let suspect = wrong_limit || code.is_some_and(|code| code.verdict() == Verdict::Fail);
        let (mut judgement, slope) = equation::judge(probe, &limit, suspect)?;
        // The exact slope is then not that of the model's limit.
        let slope = slope.filter(|_| !wrong_limit);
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
        self.pairs.clear();
        for &question in Question::EVERY.iter().filter(|&&question| self.asked[question]) {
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
            second_order: None,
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
            finest_steps: self.usual_steps.map(|_| runs.finest.steps),
            finest_tolerance: runs.finest.tolerance().map(Into::into),
            pairs: self.pairs.clone(),
            linear_ranges: self.linear_ranges.clone(),
            usual_error: self.usual_error,
            cost: runs.cost,
            budget: runs.budget,
            plots: Vec::new(),
        };
        for &question in Question::EVERY {
            let Some(judgement) = answers[question].take() else { continue };
            let passed = report.verdicts[question] == Verdict::Pass;
            report.summaries[question] = judgement.summary;
            report.detectable[question] = judgement.detectable.filter(|_| passed).map(Into::into);
            report.order = report.order.or(judgement.order);
            report.plots.extend(judgement.plots);
            // Where `code` is judged, it owns the findings of `transpose`.
            if question != Question::Transpose || !self.asked.code {
                report.findings.extend(
                    judgement.findings.into_iter().map(|found| Finding { question, ..found }),
                );
            }
        }
        report.plots.extend(self.plots.iter().cloned());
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

/// `why` is a summary, a colon, and the details.
fn untrusted(question: Question, why: &str) -> Judgement {
    Judgement { summary: why.split(": ").next().unwrap_or(why).into(), ..blocked(question, why) }
}

fn blocked(question: Question, obstacle: &str) -> Judgement {
    let finding =
        Kind::Blocked.found(question, format!("`{question}` cannot be judged: {obstacle}."));
    Judgement::because(obstacle, finding)
}
