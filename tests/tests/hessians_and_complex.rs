//! The zoo's subjects with second derivatives, and those with complex values.
//!
//! `SALTUS_ZOO_SEEDS` sets the number of seeds.

use rstest::rstest;
use saltus::Question::{Code, Equation, Scheme};
use saltus::{Audit, AuditError, Model, Report, Run, Subject, Verdict};
use saltus_tests::zoo::complex::*;
use saltus_tests::zoo::hessians::*;
use saltus_tests::{Expect, is_true};

type Build = fn(bool) -> Model<'static>;

const WRONG_SLOPE: Expect = Expect::code("wrong-slope");
const CONJUGATE: Expect = Expect::code("forgotten-conjugate");

/// The reports for each seed, which must all be as `expect`ed.
fn audits(build: impl Fn() -> Model<'static>, second_order: bool, expect: Expect) -> Vec<Report> {
    let seeds = std::env::var("SALTUS_ZOO_SEEDS").map_or(3, |n| n.parse().expect("a count"));
    let audit = |seed| {
        let audit = Audit::new().seed(seed);
        let report = if second_order { audit.second_order() } else { audit }.run(&mut build());
        let report = report.unwrap();
        let mismatches = expect.mismatches(&build().describe(), &report);
        assert!(mismatches.is_empty(), "{mismatches:#?}\n\n{report:#}");
        report
    };
    (0..seeds).map(audit).collect()
}

/// The central difference of `f` along input `i`, which is good to about 1e-9 on these subjects.
fn difference(x: &[f64], i: usize, mut f: impl FnMut(&[f64]) -> Vec<f64>) -> Vec<f64> {
    let h = 1e-5 * x[i].abs();
    let [above, below] = [h, -h].map(|step| {
        let mut moved = x.to_vec();
        moved[i] += step;
        f(&moved)
    });
    above.iter().zip(below).map(|(above, below)| (above - below) / (2.0 * h)).collect()
}

fn unit(len: usize, index: usize) -> Vec<f64> {
    (0..len).map(|i| f64::from(i == index)).collect()
}

#[rstest]
#[case(gauss_newton, WRONG_SLOPE.failing(Equation, "wrong-limit-slope"))]
#[case(one_sided_cross_term, Expect::code("hessian-not-symmetric"))]
#[case(weak_output, WRONG_SLOPE)]
#[case(one_flat_cell, WRONG_SLOPE.at("T[2,1]"))]
#[case(adjoint_left_in, Expect::code("derivative-not-linear"))]
#[case(kinked_relaxation, Expect::equation("snapped-switch").quoting(0.0, -3.0 * (-1.8_f64).exp()))]
fn a_wrong_hessian_shows_only_at_second_order(#[case] build: Build, #[case] expect: Expect) {
    audits(|| build(true), false, Expect::SOUND);
    audits(|| build(false), true, Expect::SOUND);
    for report in audits(|| build(true), true, expect) {
        let findings = report.findings.iter().map(|finding| &finding.message);
        for text in findings.chain([Scheme, Code, Equation].map(|q| &report.summaries[q])) {
            let of_first_order = ["tangent", "the adjoint", "forward model", "dgradient"];
            assert!(!of_first_order.iter().any(|words| text.contains(words)), "{text}");
        }
        assert!(
            report.summaries.code.contains("Hessian")
                || report.summaries.code.contains("second-order")
        );
    }
}

#[rstest]
#[case(at_the_minimum, Expect::SOUND)]
#[case(softened_relaxation, Expect::SOUND)]
#[case(linear_oscillator, Expect::SOUND.doubting(Equation))]
fn a_sound_hessian_does_not_fail(#[case] build: fn() -> Model<'static>, #[case] expect: Expect) {
    for report in audits(build, true, expect) {
        assert_eq!(report.verdicts.transpose, Verdict::Pass);
        assert!(report.summaries.transpose.starts_with("the Hessian is symmetric"), "{report}");
    }
}

/// The finding's numbers are entries of the Hessian of ybar·y, for the ybar in the report.
#[rstest]
#[case(gauss_newton, ["prey", "predator"])]
#[case(weak_output, ["x[0]", "x[1]"])]
#[case(one_sided_cross_term, ["u", "k"])]
fn a_finding_quotes_the_hessian(#[case] build: Build, #[case] names: [&str; 2]) {
    let (mut model, run) = (build(true), Run::new(20));
    let report = Audit::new().second_order().only(&[Code]).run(&mut model).unwrap();
    let (finding, x0) = (&report.findings[0], model.describe().x0);
    let ybar: Vec<_> = report.second_order.as_ref().unwrap().ybar.iter().map(|w| w.0).collect();
    let index = |name: &str| names.iter().position(|known| name.ends_with(known)).unwrap();
    let (column, row) = (index(&finding.inputs[0]), index(&finding.outputs[0]));
    let mut claim = |along, of: usize| {
        Subject::second_order_adjoint(&mut model, &x0, &unit(2, along), &ybar, run).unwrap()[of]
    };
    let (entry, mirrored) = (claim(column, row), claim(row, column));
    let gradient = |x: &[f64]| Subject::adjoint(&mut model, x, &ybar, run).unwrap();
    let actual = difference(&x0, column, gradient)[row];
    let quoted = |keys: [&str; 2]| keys.map(|key| finding.evidence[key].0);
    let slopes = quoted(["claimed", "actual"]);
    assert!(is_true(slopes, [entry, actual]) || is_true(slopes, [mirrored, actual]), "{report:#}");
    if finding.id == "hessian-not-symmetric" {
        assert!(is_true(quoted(["entry", "mirrored"]), [entry, mirrored]), "{report:#}");
        let words = format!("along {} gives {entry:.3} for {}", names[column], names[row]);
        assert!(finding.message.contains(&words), "{words}\n{report:#}");
    } else {
        let words = format!("/d{} d{} = ", names[row], names[column]);
        assert!(finding.message.contains(&words), "{words}\n{report:#}");
    }
}

#[test]
fn an_asymmetry_says_which_call_gave_which_number() {
    let mut model = Model::new([2.0, 3.0], |x, _| vec![x[0] * x[1]])
        .adjoint(|x, ybar, _| vec![x[1] * ybar[0], x[0] * ybar[0]])
        .second_order_adjoint(|_, dx, ybar, _| vec![0.0, dx[0] * ybar[0]])
        .inputs(["a", "b"]);
    let report = Audit::new().second_order().run(&mut model).unwrap();
    let either_way = [
        "along a gives 1.00 for b, but along b it gives 0 for a. Differences of the gradient refute the second.",
        "along b gives 0 for a, but along a it gives 1.00 for b. Differences of the gradient refute the first.",
    ];
    assert!(either_way.iter().any(|words| report.findings[0].message.ends_with(words)), "{report}");
}

#[test]
fn copies_give_the_same_report_of_a_hessian() {
    let audit = || Audit::new().second_order();
    let alone = audit().run(&mut weak_output(true)).unwrap();
    assert_eq!(audit().run_copies(3, |_| weak_output(true)).unwrap(), alone);
}

#[test]
fn a_second_order_audit_keeps_to_its_budget() {
    for budget in [1, 100, 1000] {
        let report =
            Audit::new().second_order().budget(budget).run(&mut weak_output(false)).unwrap();
        assert!(report.finding("budget-spent").is_some(), "{report}");
        assert!(report.cost.code.steps <= budget);
    }
}

#[test]
fn a_model_without_second_derivatives_is_an_error_and_no_pass() {
    let error = Audit::new().second_order().run(&mut riccati(false)).unwrap_err();
    assert!(
        matches!(&error, AuditError::Invalid(why) if why.contains("no `second_order_adjoint`"))
    );
}

#[rstest]
#[case(riccati, CONJUGATE)]
#[case(other_convention, CONJUGATE)]
#[case(real_cost, CONJUGATE.at("z.imag"))]
#[case(plain_transpose, CONJUGATE)]
#[case(taken_for_holomorphic, WRONG_SLOPE)]
#[case(wrong_sign, Expect::code("transpose-mismatch"))]
fn only_a_conjugate_is_called_one(#[case] build: Build, #[case] expect: Expect) {
    audits(|| build(true), false, expect);
    audits(|| build(false), false, Expect::SOUND);
    // The subjects are what they claim, by plain differences.
    let [wrong, right] = [true, false].map(|faulty| {
        let mut model = build(faulty);
        let (x0, run) = (model.describe().x0, Run::new(40));
        let last = x0.len() - 1;
        let column = difference(&x0, last, |x| model.forward(x, run).unwrap());
        let claim =
            |j| Subject::adjoint(&mut model, &x0, &unit(column.len(), j), run).unwrap()[last];
        (0..column.len()).map(claim).zip(&column).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
    });
    assert!(wrong > 1e-2 && right < 1e-8, "{wrong} and {right}");
}
