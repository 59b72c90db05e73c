//! What an audit must say of a subject.

use saltus::{Description, Question, Report, Verdict};

/// The work of a whole audit of a sound smooth model, in runs at the usual steps: so much for the
/// model, and so much for each input beyond the second.
const WORK: [u64; 2] = [200, 40];

/// How far the tangent holds is no verdict, and takes two amplitudes on both sides of each input.
const LINEAR_RANGE: u64 = 4;

/// What one verdict must be, where the subject offers enough to ask the question.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Must {
    Pass,
    /// Fail, with the finding of this id.
    Fail(&'static str),
    NotFail,
    BeInconclusive,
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
    finding: Option<&'static str>,
    witness: Option<[f64; 2]>,
}

impl Expect {
    /// Sound, smooth and well conditioned: everything passes, and cheaply.
    pub const SMOOTH: Self = Self { smooth: true, ..Self::SOUND };
    /// Sound and well conditioned, with switches or kinks away from x0: everything passes.
    pub const SOUND: Self = Self {
        musts: [Must::Pass; 3],
        smooth: false,
        input: None,
        first_step: None,
        finding: None,
        witness: None,
    };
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

    /// `question` must be inconclusive.
    pub fn leaving_open(self, question: Question) -> Self {
        self.with(question, Must::BeInconclusive)
    }

    /// `question` has no one right answer.
    pub fn ignoring(self, question: Question) -> Self {
        self.with(question, Must::BeAnything)
    }

    /// The report must have this finding.
    pub fn noting(self, finding: &'static str) -> Self {
        Self { finding: Some(finding), ..self }
    }

    /// The first finding must quote these slopes, which come from a closed form.
    pub fn quoting(self, claimed: f64, actual: f64) -> Self {
        Self { witness: Some([claimed, actual]), ..self }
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

    /// Whether `question` has a right answer.
    pub fn binds(&self, question: Question) -> bool {
        self.must(question) != Must::BeAnything
    }

    /// Whether the evidence on `question` may go either way between a pass and a doubt.
    pub fn may_be_open(&self, question: Question) -> bool {
        self.must(question) == Must::NotFail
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
                Must::BeInconclusive => verdict == Verdict::Inconclusive,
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
        let steps: u64 = Question::ALL.iter().map(|&question| report.cost[question].steps).sum();
        let work = steps / description.steps.unwrap_or(1) as u64;
        let inputs = report.neighbourhood.len() as u64;
        let most = WORK[0] + WORK[1] * inputs.saturating_sub(2) + LINEAR_RANGE * inputs;
        if self.smooth && work >= most {
            found.push(format!("the audit took the work of {most} runs or more"));
        }
        if let Some(id) = self.finding.filter(|id| report.finding(id).is_none()) {
            found.push(format!("there is no finding {id}"));
        }
        let quoted = |name: &str| {
            report.findings.first().and_then(|f| f.evidence.get(name)).map_or(f64::NAN, |x| x.0)
        };
        if let Some([claimed, actual]) = self.witness
            && !is_true([quoted("claimed"), quoted("actual")], [claimed, actual])
        {
            found.push(format!("the witness is not {claimed} against {actual}"));
        }
        found
    }
}

/// Whether a finding's claimed and actual slope are each within a tenth of their difference of
/// the true ones.
pub fn is_true(quoted: [f64; 2], truth: [f64; 2]) -> bool {
    (0..2).all(|k| (quoted[k] - truth[k]).abs() <= (quoted[0] - quoted[1]).abs() / 10.0)
}

fn position(question: Question) -> usize {
    Question::ALL.iter().position(|&q| q == question).expect("every question is listed")
}
