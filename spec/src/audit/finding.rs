//! The kinds of finding. Their remedies and explanations are the manual's own text.

use crate::report::{Order, Severity};
use crate::{Finding, Number, Question, Verdict, plot::Plot};

const MANUAL: &str = include_str!(concat!(env!("OUT_DIR"), "/findings.md"));
const REMEDY: &str = "**Remedy.** ";

macro_rules! kinds {
    ($($kind:ident $id:literal $severity:ident,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(super) enum Kind {
            $($kind,)*
        }

        impl Kind {
            const ALL: &[Self] = &[$(Self::$kind,)*];

            pub fn id(self) -> &'static str {
                match self {
                    $(Self::$kind => $id,)*
                }
            }

            fn severity(self) -> Severity {
                match self {
                    $(Self::$kind => Severity::$severity,)*
                }
            }
        }
    };
}

kinds! {
    ForwardNotFinite "forward-not-finite" Fault,
    ForwardNotRepeatable "forward-not-repeatable" Fault,
    NoConvergence "no-convergence" Fault,
    OrderBelowDeclared "order-below-declared" Fault,
    WrongLimit "wrong-limit" Fault,
    DerivativeNotFinite "derivative-not-finite" Fault,
    DerivativeNotRepeatable "derivative-not-repeatable" Fault,
    DerivativeNotLinear "derivative-not-linear" Fault,
    TransposeMismatch "transpose-mismatch" Fault,
    HessianNotSymmetric "hessian-not-symmetric" Fault,
    ForgottenConjugate "forgotten-conjugate" Fault,
    WrongSlope "wrong-slope" Fault,
    WrongAtExactValue "wrong-at-exact-value" Fault,
    CoarseGrainAdjoint "coarse-grain-adjoint" Fault,
    SnappedSwitch "snapped-switch" Fault,
    WrongLimitSlope "wrong-limit-slope" Fault,
    SlopeDoesNotSettle "slope-does-not-settle" Fault,
    BudgetSpent "budget-spent" Doubt,
    TimeSpent "time-spent" Doubt,
    Unfinished "unfinished" Doubt,
    Blocked "blocked" Doubt,
    ConvergenceUnclear "convergence-unclear" Doubt,
    OrderFades "order-fades" Doubt,
    SensitiveWindow "sensitive-window" Doubt,
    TooNoisy "too-noisy" Doubt,
    SwitchInSolver "switch-in-solver" Doubt,
    NoRoom "no-room" Doubt,
    JumpInLimit "jump-in-limit" Doubt,
    GapUnclear "gap-unclear" Doubt,
    StepsIgnored "steps-ignored" Doubt,
    FinerStepsRefused "finer-steps-refused" Doubt,
    MisspeltDerivative "misspelt-derivative" Doubt,
    UsualStepsTooCoarse "usual-steps-too-coarse" Note,
    RightToTolerance "right-to-tolerance" Note,
    UnderAFloor "under-a-floor" Note,
    ContinuousAdjoint "continuous-adjoint" Note,
    NotSmoothAtX0 "not-smooth-at-x0" Note,
    TroubleNearby "trouble-nearby" Note,
    LostInRounding "lost-in-rounding" Note,
}

/// The manual's section on the finding `id`, as Markdown.
pub(crate) fn explain(id: &str) -> Option<&'static str> {
    let start = MANUAL.match_indices("\n## ").map(|(at, _)| at + 1).find(|&at| {
        MANUAL[at..].lines().next().is_some_and(|heading| heading["## ".len()..].trim() == id)
    })?;
    let section = &MANUAL[start..];
    Some(section[..section.find("\n## ").unwrap_or(section.len())].trim_end())
}

/// What follows `lead` in its paragraph of the section on the finding `id`, as one line.
pub(super) fn paragraph(id: &str, lead: &str) -> Option<String> {
    let (_, rest) = explain(id)?.split_once(lead)?;
    Some(rest.lines().take_while(|line| !line.is_empty()).collect::<Vec<_>>().join(" "))
}

/// Every finding id.
#[cfg_attr(not(feature = "fixtures"), allow(dead_code))]
pub(crate) fn finding_ids() -> Vec<&'static str> {
    Kind::ALL.iter().map(|kind| kind.id()).collect()
}

impl Kind {
    fn remedy(self) -> String {
        paragraph(self.id(), REMEDY).unwrap_or_default()
    }

    pub fn found(self, question: Question, message: String) -> Finding {
        Finding {
            id: self.id().to_owned(),
            question,
            severity: self.severity(),
            message,
            remedy: self.remedy(),
            inputs: Vec::new(),
            outputs: Vec::new(),
            first_step: None,
            evidence: Default::default(),
        }
    }
}

impl Finding {
    pub(super) fn with(mut self, name: &str, value: f64) -> Self {
        self.evidence.insert(name.to_owned(), Number(value));
        self
    }

    pub(super) fn involve(&mut self, input: Option<String>, output: Option<String>) {
        for (names, name) in [(&mut self.inputs, input), (&mut self.outputs, output)] {
            let fresh = name.filter(|name| !names.contains(name));
            names.extend(fresh);
        }
    }

    pub(super) fn is(&self, kind: Kind) -> bool {
        self.id == kind.id()
    }
}

/// What was concluded about one question. It starts as inconclusive: a pass needs a bound.
#[derive(Clone, Default)]
pub(super) struct Judgement {
    pub summary: String,
    pub findings: Vec<Finding>,
    pub detectable: Option<f64>,
    pub order: Option<Order>,
    pub plots: Vec<Plot>,
}

impl Judgement {
    pub fn passed(summary: String, detectable: f64) -> Self {
        Self { summary, detectable: Some(detectable), ..Self::default() }
    }

    pub fn because(summary: impl Into<String>, finding: Finding) -> Self {
        Self { summary: summary.into(), findings: vec![finding], ..Self::default() }
    }

    pub fn verdict(&self) -> Verdict {
        match self.findings.iter().map(|finding| finding.severity).min() {
            Some(Severity::Fault) => Verdict::Fail,
            None | Some(Severity::Note) if self.detectable.is_some() => Verdict::Pass,
            _ => Verdict::Inconclusive,
        }
    }

    pub fn has(&self, kind: Kind) -> bool {
        self.findings.iter().any(|finding| finding.is(kind))
    }
}

/// Names an entry of the Jacobian.
pub(super) fn entry_name(input: &str, output: &str) -> String {
    if input == output {
        format!("d(output {output})/d(input {input})")
    } else {
        format!("d{output}/d{input}")
    }
}

/// A relative size as people say it: `36%`, `0.5%`, `2e-7`.
pub(super) fn relative(size: f64) -> String {
    match size {
        _ if !(1e-3..100.0).contains(&size) => format!("{size:.0e}"),
        0.0995.. => format!("{:.0}%", 100.0 * size),
        _ => format!("{:.1}%", 100.0 * size),
    }
}

/// How `claimed` compares with `actual`, to follow "the adjoint is".
pub(super) fn headline(claimed: f64, actual: f64) -> String {
    let ratio = claimed / actual;
    let factor = |factor: f64| match factor {
        ..9.95 => format!("{factor:.1}"),
        ..1e5 => format!("{factor:.0}"),
        _ => format!("{factor:.1e}"),
    };
    match ratio {
        _ if actual == 0.0 => "far from a slope of about zero".into(),
        0.0 => "zero where the slope is not".into(),
        ..0.0 => "of the wrong sign".into(),
        ..0.505 => format!("{} times too small", factor(ratio.recip())),
        ..1.0 => format!("{} too small", relative(1.0 - ratio)),
        ..1.98 => format!("{} too large", relative(ratio - 1.0)),
        _ => format!("{} times too large", factor(ratio)),
    }
}

/// The names of the first few non-finite `values`, and a phrase that describes them all.
pub(super) fn non_finite(values: &[f64], name: impl Fn(usize) -> String) -> (Vec<String>, String) {
    let mut indices = (0..values.len()).filter(|&index| !values[index].is_finite());
    let first: Vec<_> = indices.by_ref().take(4).collect();
    let others = first.len().saturating_sub(1) + indices.count();
    let mut phrase = first
        .first()
        .map_or_else(String::new, |&index| format!("{} for {}", values[index], name(index)));
    if others > 0 {
        phrase += &format!(" (and {others} more that are not finite)");
    }
    (first.into_iter().map(name).collect(), phrase)
}

/// Two numbers, with just enough digits to show how they differ.
pub(super) fn contrast(first: f64, second: f64) -> [String; 2] {
    let size = first.abs().max(second.abs());
    let shared = (size / (first - second).abs()).log10().clamp(0.0, 13.0) as i32;
    [first, second].map(|value| match value.abs() {
        0.0 => "0".to_owned(),
        magnitude @ 1e-3..1e5 => {
            format!("{value:.*}", (shared + 2 - magnitude.log10().floor() as i32).max(0) as usize)
        }
        _ => format!("{value:.*e}", shared as usize + 2),
    })
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[test]
    fn the_manual_has_a_section_and_a_remedy_for_every_kind_and_no_other() {
        let headings: Vec<_> = MANUAL.lines().filter_map(|line| line.strip_prefix("## ")).collect();
        assert_eq!(headings, finding_ids());
        for kind in Kind::ALL {
            assert!(kind.remedy().ends_with('.'), "{kind:?}: {:?}", kind.remedy());
            assert!(!explain(kind.id()).unwrap()[1..].contains("\n## "));
        }
        assert_eq!(explain("wrong"), None);
    }

    #[rstest]
    #[case(0.2569, 0.1642, ["0.257", "0.164"])]
    #[case(1.000_001, 1.0, ["1.00000100", "1.00000000"])]
    #[case(0.0, 1.0, ["0", "1.00"])]
    #[case(2e-11, 1e-11, ["2.00e-11", "1.00e-11"])]
    fn contrast_shows_the_difference(#[case] a: f64, #[case] b: f64, #[case] shown: [&str; 2]) {
        assert_eq!(contrast(a, b), shown);
    }

    #[rstest]
    #[case(900.0, 1.0, "900 times too large")]
    #[case(-0.25, -0.0626, "4.0 times too large")]
    #[case(1.1, 1.0, "10% too large")]
    #[case(0.999_999, 1.0, "1e-6 too small")]
    #[case(1e-3, 1e3, "1.0e6 times too small")]
    #[case(0.116, -0.023, "of the wrong sign")]
    #[case(0.0, -1.0, "zero where the slope is not")]
    #[case(1.0, 0.0, "far from a slope of about zero")]
    fn a_headline_comes_from_two_numbers(
        #[case] claimed: f64,
        #[case] actual: f64,
        #[case] text: &str,
    ) {
        assert_eq!(headline(claimed, actual), text);
    }

    #[test]
    fn a_verdict_starts_as_inconclusive() {
        assert_eq!(Judgement::default().verdict(), Verdict::Inconclusive);
    }

    #[rstest]
    #[case(0.364, "36%")]
    #[case(0.005, "0.5%")]
    #[case(2.2e-7, "2e-7")]
    fn sizes_read_naturally(#[case] size: f64, #[case] shown: &str) {
        assert_eq!(relative(size), shown);
    }
}
