//! The `minimises` claim.

use approx::assert_relative_eq;
use rstest::rstest;

use crate::check::read::files::Origin;
use crate::check::run::Pending;
use crate::check::{ClaimReport, FixtureReport, Qualifier, Standing, Status};

const ZHANG: &str = "{model: zhang, output: cost}";
/// The runs from 2.8 and 2.9 are trapped at the jump at 1.746056; the others reach 0.517747.
const FOUR: &str = "from: {list: [2, 2.29, 2.8, 2.9]}, minimiser: lbfgs-1989, truth: 0.517747, success: {within: 0.01}";
const TWIN: &str = "twin: {}, success: {within: 0.01}, expect: [{statistic: failures, is: 0}]";

fn convection(keys: &str) -> String {
    format!("{{model: {{convection: {{columns: synthetic-columns.csv, {keys}}}}}}}")
}

/// Runs a claim as if its file lay among the built-in fixtures.
fn run(subject: &str, claim: &str) -> FixtureReport {
    let text = format!("format: 1\ntitle: t\nsubject: {subject}\nclaims:\n  - {claim}\n");
    let origin =
        Origin { name: "t".into(), path: "fixtures/assimilation/t.yaml".into(), built_in: true };
    Pending::load(Ok(text.into()), &origin).run(0)
}

fn judge(subject: &str, keys: &str) -> ClaimReport {
    let mut report = run(subject, &format!("minimises: {{{keys}}}"));
    assert_eq!(report.error, None);
    report.claims.remove(0)
}

/// Why the claim could not be loaded or judged.
fn refusal(subject: &str, keys: &str) -> String {
    let report = run(subject, &format!("minimises: {{{keys}}}"));
    assert_eq!(report.status, Status::Error, "{report}");
    report.error.map_or_else(|| report.claims[0].observed.clone(), |error| error.message)
}

#[rstest]
#[case("successes", 2.0)]
#[case("failures", 2.0)]
#[case("false-convergences", 0.0)]
#[case("mean", 1.1319)]
#[case("sum-of-squares", 1.5087)]
#[case("standard-deviation", 0.6142)]
#[case("mean-error", 0.6142)]
#[case("largest-error", 1.2283)]
#[case("largest-cost", 0.49)]
fn each_statistic_passes_at_its_value_and_fails_off_it(
    #[case] statistic: &str,
    #[case] value: f64,
) {
    let report = |is: f64| {
        judge(
            ZHANG,
            &format!("{FOUR}, expect: [{{statistic: {statistic}, is: {is}, within: 0.003}}]"),
        )
    };
    assert_eq!(report(value).status, Status::Pass, "{}", report(value).observed);
    assert_eq!(report(value + 0.01).status, Status::Fail);
}

#[test]
fn a_gradient_that_misses_the_switch_fails_the_claim_that_a_sound_one_passes() {
    let keys = "from: {grid: {between: [2, 6], step: 0.25}}, truth: 3, success: {within: 1e-3}, \
                expect: [{statistic: successes, is: 17}]";
    let sliding = "{model: zheng-dai, scheme: rk4, switch: located, linearization: generalized, output: cost}";
    assert_eq!(judge(sliding, keys).status, Status::Pass);
    let snapped = judge("{model: zheng-dai, output: cost}", keys);
    assert_eq!(snapped.status, Status::Fail);
    assert_eq!((snapped.input[0].name.as_str(), snapped.input[0].value.0), ("q0", 2.0));
    assert!(snapped.tables[1].title.starts_with("The first 12 of 1"), "{:?}", snapped.tables);
}

#[rstest]
#[case::sound("heun", "{every: 2}", Status::Pass)]
#[case::wrong_adjoint("misprinted-heun", "{every: 2}", Status::Fail)]
#[case::too_few_observations("heun", "{every: 16}", Status::Fail)]
fn a_twin_needs_a_true_adjoint_and_enough_observations(
    #[case] scheme: &str,
    #[case] twin: &str,
    #[case] status: Status,
) {
    let subject = format!(
        "{{model: burgers, scheme: {scheme}, output: {{times: [0.05, 0.1, 0.15, 0.2, 0.25]}}}}"
    );
    let keys = TWIN.replace("{}", twin) + ", from: {scatter: {count: 2, size: 0.1}}";
    assert_eq!(judge(&subject, &keys).status, status);
}

#[test]
fn the_results_do_not_depend_on_the_number_of_threads() {
    let keys = "from: {grid: {between: [0, 10], step: 0.1}}, truth: 3, success: {within: 0.1}, \
                expect: [{statistic: sum-of-squares, is: 0}], show: [ends: e]";
    let with = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| judge("{model: zheng-dai, output: cost}", keys))
    };
    let alone = with(1);
    assert_eq!(alone.plots[0].series[0].points.len(), 101);
    assert_eq!(alone, with(5));
}

#[test]
fn cases_are_compared_guess_by_guess() {
    let report = judge(
        ZHANG,
        &format!(
            "{FOUR}, show: [failed-ends: f], \
         cases: [{{name: a}}, {{name: b, success: {{within: 2}}}}, {{name: c, success: {{within: 1e-12}}}}], \
         expect: [{{statistic: failures-in-all, is: 0}}, {{statistic: failures-in-all, of: [a, c], is: 2}}, \
                  {{statistic: failures-in-any, of: [a, b], is: 2}}, {{statistic: failures, is: 6}}, \
                  {{statistic: failures, of: c, over: a, is: 2}}, {{statistic: false-convergences, is: 2}}]"
        ),
    );
    assert_eq!(report.status, Status::Pass, "{}", report.observed);
    assert_eq!(report.plots[0].series.len(), 3);
}

/// Ours are 35 failures of 300 at 4.5 and 1 at 3.5. The p-values are SciPy's.
#[rstest]
#[case("failures", "[35, 1]", Standing::Reproduced, "equal")]
#[case("failures", "[37, 13]", Standing::Consistent, "p = 0.145")]
#[case("failures", "[50, 13]", Standing::NotReproduced, "p = 0.00613")]
#[case("{failure-trend: sink}", "[37, 13]", Standing::Consistent, "p = 0.255")]
#[case("{failure-trend: sink}", "[13, 37]", Standing::NotReproduced, "p = 8.32e-11")]
fn published_counts_get_the_standing_that_the_test_gives(
    #[case] statistic: &str,
    #[case] printed: &str,
    #[case] standing: Standing,
    #[case] grounds: &str,
) {
    for declared in ["", ", not-reproduced: why"] {
        let report = judge(
            ZHANG,
            &format!(
                "from: {{grid: {{between: [0.01, 3], step: 0.01}}}}, minimiser: lbfgs-1989, \
             success: {{cost-within: 1e-4}}, cases: [at: {{sink: 4.5}}, at: {{sink: 3.5}}], \
             expect: [{{statistic: {statistic}, consistent: {{label: l, printed: {printed}{declared}}}}}]"
            ),
        );
        assert_eq!(report.published[0].standing, standing);
        assert!(report.published[0].grounds.contains(grounds), "{:?}", report.published);
        let as_declared = declared.is_empty() != (standing == Standing::NotReproduced);
        assert_eq!(report.status, Status::of(as_declared));
    }
}

#[test]
fn a_history_sets_the_cases_side_by_side() {
    let report = judge(
        &convection("column: 130"),
        &format!(
            "{TWIN}, from: {{columns: 85}}, show: [history: h, descent: d, states: s, iterates: i], \
         cases: [{{name: a, minimiser: lbfgs-1989}}, {{name: b, minimiser: bundle}}], \
         out-of-reach: {{because: no data, numbers: [[J, '8.613']]}}"
        ),
    );
    assert_eq!(report.status, Status::Fail);
    let [results, failures, history] = &report.tables[..] else { panic!("{:?}", report.tables) };
    assert_eq!(results.rows[1][..3], ["b", "1", "0"]);
    assert_eq!(failures.header[3..], ["error in T", "error in q", "cloud", "true cloud", "stop"]);
    assert_eq!(failures.rows[0][6], "levels 4-10");
    assert_eq!(history.title, "h, from column 85");
    assert_eq!(history.header[..4], ["iteration", "calls, a", "calls, b", "rms T, a"]);
    assert_eq!((&history.rows[0][1], &history.rows[0][7]), (&"1".into(), &history.rows[0][8]));
    assert_eq!(report.plots.len(), 1 + 2 + 4);
    assert_eq!(report.plots[0].series[0].points[0], [0.0.into(), 1.0.into()]);
    assert_eq!(report.plots[1].series[1].points[9][1].0, 10.0);
    assert_eq!(
        (report.published[0].ours, report.published[0].standing),
        (None, Standing::NotReproduced)
    );
    assert_eq!(report.published[0].qualifier, Some(Qualifier::NoData));
}

#[test]
fn scales_set_the_length_of_the_first_step() {
    let keys = "from: {list: 0}, scales: 0.25, success: {cost-within: 1e-8}, show: [paths: p], \
                expect: [{statistic: mean, is: 0.517747, within: 1e-5}]";
    let report = judge(ZHANG, keys);
    assert_eq!(report.status, Status::Pass);
    let [landscape, path, _] = &report.plots[0].series[..] else { panic!("{:?}", report.plots) };
    assert_eq!(path.points[1][0].0, 0.25);
    assert_relative_eq!(landscape.points[0][0].0, -0.0517747, epsilon = 1e-6);
}

#[rstest]
#[case("iterations: 1", "1 iteration limit")]
#[case("evaluations: 2", "1 evaluation limit")]
#[case("minimiser: {lbfgs-b: {decrease: 10}}", "1 small decrease")]
#[case("minimiser: {lbfgs-1989: {tolerance: 100, memory: 3}}", "1 stationary")]
#[case("minimiser: {bundle: {tolerance: 100, size: 4, locality: 1}}", "1 stationary")]
#[case("minimiser: {space-dilation: {tolerance: 100, dilation: 2}}", "1 stationary")]
fn settings_reach_the_minimiser(#[case] setting: &str, #[case] stops: &str) {
    let keys = format!(
        "{setting}, success: {{cost-within: 1e-3, minimum: 1.952224}}, expect: [{{statistic: successes, is: 1}}]"
    );
    let report = judge("{model: {nonsmooth: cb2}}", &keys);
    assert_eq!(
        (report.status, report.tables[0].rows[0].last().unwrap().as_str()),
        (Status::Fail, stops)
    );
}

#[rstest]
#[case("expect: []", "nothing is claimed")]
#[case("expect: [{statistic: mean}]", "needs `is`")]
#[case("expect: [{statistic: mean, of: bundel, is: 0}], cases: [name: bundle]", "bundle")]
#[case("expect: [{statistic: mean, is: 0}], cases: [name: a, name: a]", "two cases are called `a`")]
#[case("expect: [{statistic: mean, consistent: {label: l, printed: 1}}]", "goes with `failures`")]
#[case("expect: [{statistic: failures, consistent: {label: l, printed: [1, 2]}}]", "needs 1 count")]
#[case("expect: [{statistic: failures, consistent: {label: l, printed: 5}}]", "5 of 4 runs")]
#[case("expect: [{statistic: {failure-trend: sink}, is: 0}]", "different values of `sink`")]
#[case("expect: [{statistic: wrong-branches, is: 0}]", "`model: convection`")]
#[case("cases: [{name: a, at: {snik: 1}, expect: [{statistic: mean, is: 0}]}]", "a: unknown input")]
fn a_meaningless_expectation_is_refused(#[case] keys: &str, #[case] expected: &str) {
    let message = refusal(ZHANG, &format!("{FOUR}, {keys}"));
    assert!(message.contains(expected), "{message}");
}

#[rstest]
#[case(ZHANG, "success: {}", "`success` needs")]
#[case(ZHANG, "success: {within: 1}", "add `truth` or `twin`")]
#[case(ZHANG, "truth: [1, 2]", "`truth` has 2 number(s); write 1")]
#[case(ZHANG, "truth: 1, success: {within: [1, 2]}", "`within` has 2 numbers")]
#[case(ZHANG, "from: {grid: {between: [0.1, 0.9], step: 1}}", "gives 0 first guesses")]
#[case(ZHANG, "from: {grid: {between: [0, 1], step: 1e-300}}", "ask for 1 to 10000")]
#[case(ZHANG, "from: {list: [[1, 2]]}", "first guess 1 has 2 number(s)")]
#[case(ZHANG, "from: {list: 1e300}", "no first guess can be evaluated")]
#[case(ZHANG, "from: other-columns", "need `model: convection`")]
#[case(ZHANG, "from: column-pairs", "needs `twin`")]
#[case(ZHANG, "twin: {}", "would be the truth")]
#[case(ZHANG, "twin: {weights: 0}, truth: 1", "must be above 0")]
#[case(ZHANG, "scales: [1, 2]", "`scales` has 2 numbers")]
#[case(ZHANG, "minimiser: {lbfgs-1989: {decrease: 1}}", "no test on the `decrease`")]
#[case(ZHANG, "minimiser: {space-dilation: {dilation: 1}}", "must be above 1")]
#[case(
    ZHANG,
    "from: {grid: {between: [0, 1], step: 0.1}}, show: [paths: p]",
    "at most 8 first guesses"
)]
#[case("{model: burgers}", "iterations: 1", "16 outputs; add `twin`")]
#[case("{model: {nonsmooth: cb2}}", "show: [paths: p]", "one input")]
#[case("{model: {nonsmooth: cb2}}", "show: [ends: p]", "one input")]
#[case("{model: {nonsmooth: cb2}, scheme: rk4}", "iterations: 1", "takes no time steps")]
#[case(&convection("column: 999"), "iterations: 1", "synthetic-columns.csv: there is no column 999")]
fn a_meaningless_experiment_is_refused(
    #[case] subject: &str,
    #[case] keys: &str,
    #[case] expected: &str,
) {
    let success = if keys.contains("success") { "" } else { "success: {cost-within: 1}," };
    let message =
        refusal(subject, &format!("{keys}, {success} expect: [{{statistic: failures, is: 0}}]"));
    assert!(message.contains(expected), "{message}");
}

#[rstest]
#[case("profile", "audit: {code: pass}")]
#[case("change", "audit: {code: pass}")]
#[case(
    "budget",
    "equals: {quantity: gradient, to: {values: 0}, tolerance: {absolute: 1e-16, because: rounding}}"
)]
fn every_form_of_convection_has_a_true_adjoint(#[case] gives: &str, #[case] claim: &str) {
    let report = run(&convection(&format!("column: 85, time-step: 600, gives: {gives}")), claim);
    assert_eq!(report.status, Status::Pass, "{report}");
}

#[test]
fn a_plain_sum_is_not_what_convection_conserves() {
    assert_eq!(run(&convection("column: 130"), "conserves: {of: q}").status, Status::Fail);
}
