//! What an audit must say of a subject.

use saltus::{Description, Question, Report, Verdict};

/// The most runs that `code` may take on a sound smooth model.
const CODE_RUNS: u64 = 100;

/// What one verdict must be, where the subject offers enough to ask the question.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Must {
    Pass,
    /// Fail, with the finding of this id.
    Fail(&'static str),
    NotFail,
    /// A fault elsewhere leaves this question without a right answer.
    BeAnything,
}

/// The verdicts and findings that a subject deserves.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Expect {
    musts: [Must; 3],
    pub(crate) smooth: bool,
    pub(crate) input: Option<&'static str>,
    pub(crate) first_step: Option<usize>,
}

impl Expect {
    /// Sound, smooth and well conditioned: everything passes, and `code` does so cheaply.
    pub const SMOOTH: Self = Self { smooth: true, ..Self::SOUND };
    /// Sound and well conditioned, with switches or kinks away from x0: everything passes.
    pub const SOUND: Self =
        Self { musts: [Must::Pass; 3], smooth: false, input: None, first_step: None };
    /// Sound, but the evidence may not decide: nothing fails.
    pub const AWKWARD: Self = Self { musts: [Must::NotFail; 3], ..Self::SOUND };

    /// A fault of the forward model, whose derivatives may then be anything.
    pub const fn scheme(finding: &'static str) -> Self {
        Self { musts: [Must::Fail(finding), Must::BeAnything, Must::BeAnything], ..Self::SOUND }
    }

    /// A fault of a derivative of a sound forward model.
    pub const fn code(finding: &'static str) -> Self {
        Self { musts: [Must::Pass, Must::Fail(finding), Must::BeAnything], ..Self::SOUND }
    }

    /// Derivatives that are right for the code and wrong for the equation.
    pub const fn equation(finding: &'static str) -> Self {
        Self { musts: [Must::Pass, Must::Pass, Must::Fail(finding)], ..Self::SOUND }
    }

    /// `question` must pass too.
    pub fn passing(self, question: Question) -> Self {
        self.with(question, Must::Pass)
    }

    /// `question` must fail too.
    pub fn failing(self, question: Question, finding: &'static str) -> Self {
        self.with(question, Must::Fail(finding))
    }

    /// `question` may be inconclusive.
    pub fn doubting(self, question: Question) -> Self {
        self.with(question, Must::NotFail)
    }

    /// The first fault's finding must name this input.
    pub fn at(self, input: &'static str) -> Self {
        Self { input: Some(input), ..self }
    }

    /// The first fault's finding must name this step, counted from 1.
    pub fn from_step(self, step: usize) -> Self {
        Self { first_step: Some(step), ..self }
    }

    fn with(mut self, question: Question, must: Must) -> Self {
        self.musts[position(question)] = must;
        self
    }

    pub(crate) fn must(&self, question: Question) -> Must {
        self.musts[position(question)]
    }

    /// Every way in which `report` falls short for the subject that `description` describes.
    pub fn mismatches(&self, description: &Description, report: &Report) -> Vec<String> {
        let mut found = Vec::new();
        let mut place = (self.input, self.first_step);
        for &question in Question::ALL {
            let (verdict, must) = (report.verdicts[question], self.must(question));
            let findings: Vec<_> =
                report.findings.iter().filter(|f| f.question == question).collect();
            let asked = question == Question::Code || description.steps.is_some();
            let is_right = match must {
                _ if !asked => verdict == Verdict::Skipped,
                Must::Pass => verdict == Verdict::Pass,
                Must::NotFail => matches!(verdict, Verdict::Pass | Verdict::Inconclusive),
                Must::BeAnything => true,
                Must::Fail(id) => {
                    let fault = findings.iter().find(|f| f.id == id);
                    let (input, step) = std::mem::take(&mut place);
                    if let (Some(fault), Some(input)) = (fault, input)
                        && !fault.inputs.iter().any(|name| name == input)
                    {
                        found.push(format!("{id} names {:?}, not {input}", fault.inputs));
                    }
                    if let Some(fault) = fault.filter(|f| step.is_some() && f.first_step != step) {
                        found.push(format!(
                            "{id} starts at step {:?}, not {step:?}",
                            fault.first_step
                        ));
                    }
                    verdict == Verdict::Fail && fault.is_some()
                }
            };
            if !is_right {
                let ids: Vec<_> = findings.iter().map(|finding| &finding.id).collect();
                found.push(format!("{question} must {must:?}, but is {verdict} with {ids:?}"));
            }
        }
        if self.smooth && report.cost.code.runs > CODE_RUNS {
            found.push(format!("code took more than {CODE_RUNS} runs"));
        }
        found
    }
}

fn position(question: Question) -> usize {
    Question::ALL.iter().position(|&q| q == question).expect("every question is listed")
}
