//! What a report says of each variable: the table of pairs, the tangent's range, and `transpose`.

use rstest::rstest;
use saltus::{Audit, Model, Question, Report, Variable, Verdict};

use crate::dual::{Dual, with_adjoint, with_tangent};
use crate::subjects::{audit, snapped};

fn failing(report: &Report) -> Vec<String> {
    assert!(report.pairs.iter().all(|pair| pair.code != Verdict::Inconclusive), "{report:#}");
    let failing = report.pairs.iter().filter(|pair| pair.code == Verdict::Fail);
    failing.map(|pair| format!("{}>{}", pair.input, pair.output)).collect()
}

/// Three fields of 20 cells. Cloud water is 0 in half of them, under a floor, and its share in the
/// heating is a millionth. Each factor skews the derivative of one term.
fn column([by_cloud, of_rain]: [f64; 2]) -> Model<'static> {
    let cells = |first: f64, step: f64| (0..20).map(move |k| first + step * f64::from(k));
    let x0: Vec<_> = cells(280.0, 0.5)
        .chain(cells(0.01, -4e-4))
        .chain(cells(-9e-6, 1e-6).map(|c| c.max(0.0)))
        .collect();
    let forward = move |x: &[Dual], _| {
        let cloud = |k: usize| x[40 + k].max(1e-15);
        let heating =
            (0..20).map(|k| (x[k] / 300.0).sin() + x[20 + k] + cloud(k).skewed(by_cloud) * 0.1);
        let rain = (0..20).map(|k| (x[k] * x[20 + k] * cloud(k)).skewed(of_rain));
        heating.chain(rain).collect()
    };
    with_adjoint(&x0, forward)
        .inputs([("T", 20), ("q", 20), ("cloud", 20)])
        .outputs([("heating", 20), ("rain", 20)])
}

#[rstest]
#[case::sound([1.0, 1.0], &[])]
#[case::a_weak_term([1.5, 1.0], &["cloud>heating"])]
#[case::one_output([1.0, 900.0], &["T>rain", "q>rain", "cloud>rain"])]
fn the_table_fails_just_the_pairs_at_fault(#[case] skews: [f64; 2], #[case] expected: &[&str]) {
    let report = audit(&mut column(skews), 0);
    assert_eq!(report.pairs.len(), 6);
    assert_eq!(failing(&report), expected, "{report:#}");
    assert_eq!(report.to_string().contains("code by variable"), !expected.is_empty());
}

#[test]
fn beyond_the_cap_a_failing_group_is_split() {
    let skew = |k: usize| if k == 77 || k == 150 { 1.1 } else { 1.0 };
    let forward = move |x: &[Dual], _| {
        vec![
            x.iter().enumerate().fold(Dual::from(0.0), |sum, (k, x)| sum + x.sin().skewed(skew(k))),
        ]
    };
    let names =
        (0..200).map(|k| Variable::new(format!("layers.{}.{}", k / 2, ["w", "b"][k % 2]), 1));
    let report = audit(&mut with_adjoint(&[0.5; 200], forward).inputs(names).outputs(["loss"]), 0);
    assert_eq!(failing(&report), ["layers.38.b>loss", "layers.75.w>loss"]);
}

#[test]
fn the_runs_grow_with_the_logarithm_of_a_field() {
    let runs = |len: usize| {
        let forward = |x: &[f64], _| x.iter().map(|x| x.sin()).collect();
        let tangent = move |x: &[f64], dx: &[f64], _| {
            (0..len).map(|k| x[k].cos() * dx[k] * if k == len / 3 { 2.0 } else { 1.0 }).collect()
        };
        let report = audit(
            &mut Model::new(vec![0.5; len], forward).tangent(tangent).inputs([("u", len)]),
            0,
        );
        assert_eq!(report.findings[0].inputs, [format!("u[{}]", len / 3)]);
        report.cost.code.runs
    };
    assert!(runs(1 << 12) < 3 * runs(1 << 6));
}

/// The amplitudes are those at which |tangent - change| = |change| / 10 on the worse side.
#[rstest]
#[case::square(3.0, |x: Dual| x * x, 0.545)]
#[case::sine(1.0, Dual::sin, 0.116)]
#[case::kink(288.0, |x: Dual| x.min(288.5.into()), 0.55)]
fn the_tangent_holds_up_to_the_amplitude_reported(
    #[case] x0: f64,
    #[case] f: fn(Dual) -> Dual,
    #[case] amplitude: f64,
) {
    let report = audit(&mut with_tangent(&[x0], move |x: &[Dual], _| vec![f(x[0])]), 0);
    let range = &report.linear_ranges[0];
    assert!(range.reached && (range.amplitude.0 / amplitude - 1.0).abs() < 0.15, "{report:#}");
    assert!(report.plots.iter().any(|plot| plot.title == "How far the tangent holds"));
}

#[test]
fn a_linear_model_holds_as_far_as_it_was_tried() {
    let report = audit(&mut with_tangent(&[2.0], |x: &[Dual], _| vec![x[0] * 3.0]), 0);
    let range = &report.linear_ranges[0];
    assert!(!range.reached && range.amplitude == report.neighbourhood[0].above, "{report:#}");
}

#[test]
fn a_snapped_switch_holds_within_one_tooth() {
    let report = audit(&mut snapped(0.203, -0.5, 100), 0);
    let range = &report.linear_ranges[0];
    assert!(range.reached && (range.amplitude.0 / 0.003 - 1.0).abs() < 0.2, "{report:#}");
}

fn damped(in_tangent: f64, in_adjoint: f64) -> Model<'static> {
    Model::new([0.9, 2.0], |x, _| vec![x[0] * x[1]])
        .tangent(move |x, dx, _| vec![in_tangent * x[1] * dx[0] + x[0] * dx[1]])
        .adjoint(move |x, ybar, _| vec![in_adjoint * x[1] * ybar[0], x[0] * ybar[0]])
}

#[rstest]
#[case::exact(1.0, 1.0, Verdict::Pass, Verdict::Pass)]
#[case::damped_alike(0.3, 0.3, Verdict::Fail, Verdict::Pass)]
#[case::damped_in_one(0.3, 1.0, Verdict::Fail, Verdict::Fail)]
#[case::nearly_alike(0.3, 0.300_001, Verdict::Fail, Verdict::Fail)]
fn transposes_are_judged_whatever_the_slope(
    #[case] tangent: f64,
    #[case] adjoint: f64,
    #[case] code: Verdict,
    #[case] transpose: Verdict,
) {
    let report = audit(&mut damped(tangent, adjoint), 0);
    assert_eq!([report.verdicts.code, report.verdicts.transpose], [code, transpose], "{report:#}");
    let json = serde_json::to_value(&report).unwrap();
    assert_eq!(
        (&json["transpose"], json["verdicts"].as_object().unwrap().len()),
        (&transpose.to_string().into(), 3)
    );

    let alone =
        Audit::new().only(&[Question::Transpose]).run(&mut damped(tangent, adjoint)).unwrap();
    assert_eq!((alone.judged(), alone.verdicts.transpose), (vec![Question::Transpose], transpose));
    assert_eq!(alone.finding("transpose-mismatch").is_some(), transpose == Verdict::Fail);
}

#[test]
fn a_mismatch_that_x0_hides_fails_transpose_beside_a_wrong_slope() {
    let mut model = damped(0.3, 0.3).adjoint(|_, ybar, _| vec![0.6 * ybar[0], 0.9 * ybar[0]]);
    assert_eq!(audit(&mut model, 0).verdicts.transpose, Verdict::Fail);
}

#[test]
fn one_derivative_has_no_transpose() {
    assert_eq!(audit(&mut column([1.0; 2]), 0).verdicts[Question::Transpose], Verdict::Skipped);
}
