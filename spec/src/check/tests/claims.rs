//! Each kind of claim passes on a sound subject and fails on a wrong one.

use rstest::rstest;

use super::{judge, run};
use crate::check::{Check, STARTER, Standing, Status, built_in_subjects, open_built_in};

const DRAW: &str = "draw: {x0: {between: [0.01, 0.37]}}";

#[rstest]
#[case::equals("built-in: gtlm1, output: levels", "built-in: ctlm0, output: levels", "equals: {}")]
#[case::equals_gradient(
    "built-in: gtlm1, output: state",
    "built-in: ctlm1, output: state",
    "equals: {quantity: gradient}"
)]
#[case::equals_tangent(
    "built-in: gtlm1, output: state",
    "built-in: ctlm1, output: state",
    "equals: {quantity: tangent}"
)]
#[case::tolerance(
    "built-in: ctlm0, output: state, steps: 1000",
    "built-in: ctlm0, output: state",
    "equals: {tolerance: {absolute: 5e-4, because: G·Δt}}"
)]
#[case::relative(
    "built-in: ctlm0, output: state, steps: 1000",
    "built-in: ctlm0, output: state",
    "equals: {tolerance: {relative: 1e-3, because: G·Δt}}"
)]
#[case::converges(
    "built-in: gtlm1",
    "built-in: ctlm1",
    "converges: {quantity: gradient, order: 1}"
)]
#[case::declared_order("built-in: gtlm1", "built-in: gtlm1, order: 1.5", "converges: {}")]
#[case::does_not_converge(
    "built-in: ctlm1",
    "built-in: gtlm1",
    "does-not-converge: {quantity: gradient}"
)]
#[case::exact_is_not_away(
    "built-in: ctlm1, output: state",
    "built-in: gtlm1, output: state",
    "does-not-converge: {quantity: gradient}"
)]
#[case::jumps("built-in: ctlm0, steps: 8", "built-in: ctlm1, steps: 8", "jumps: {}")]
#[case::integrates(
    "built-in: gtlm1",
    "built-in: ctlm1",
    "integrates: {quantity: gradient, across: [-0.1, 0]}, subject: {output: state}"
)]
#[case::deltas(
    "built-in: ctlm0",
    "built-in: gctlm0",
    "integrates: {quantity: gradient, across: [0, 0.1], deltas: mean}"
)]
fn over_draws(#[case] sound: &str, #[case] wrong: &str, #[case] claim: &str) {
    let claim = format!("{claim}, {DRAW}");
    let (sound, wrong) = (judge(sound, &claim), judge(wrong, &claim));
    assert_eq!((sound.status, wrong.status), (Status::Pass, Status::Fail), "{sound:#?}{wrong:#?}");
    assert_eq!(wrong.input[0].name, "x0");
}

#[rstest]
#[case::divergence(
    "built-in: burgers",
    "built-in: taylor-filter-sign",
    "converges: {to: finer, order: 2}"
)]
#[case::conserves(
    "model: shallow-water, scheme: rk4",
    "model: shallow-water, scheme: {leapfrog: {alpha: 0.001, misprint: sign}}",
    "conserves: {of: p}"
)]
#[case::chosen_part(
    "model: {forced: {rotation: 0}}, x0: [1, 0]",
    "model: forced, x0: [1, 0]",
    "equals: {of: y, to: {values: 0}}"
)]
#[case::at_least(
    "model: forced, scheme: rk4",
    "model: forced, scheme: euler",
    "converges: {at-least: 1.5}"
)]
#[case::findings(
    "built-in: ctlm0",
    "built-in: ctlm1",
    "audit: {equation: fail, code: pass, findings: [snapped-switch]}"
)]
#[case::verdicts("built-in: gtlm1", "built-in: ctlm1", "audit: {code: pass}")]
#[case::all_verdicts("built-in: gtlm1", "built-in: ctlm0", "audit: {}")]
#[case::stops(
    "built-in: ball, window: 8, steps: 100",
    "built-in: ball",
    "stops: {error: endless-events}"
)]
#[case::stops_in_time(
    "built-in: ball, window: 8, steps: 100",
    "built-in: ball, window: 8, steps: 100, x0: [0.1, 0]",
    "stops: {error: endless-events, between: [2.5, 4]}"
)]
#[case::stops_saying(
    "model: xu, linearization: generalized",
    "model: xu, x0: [1, 2]",
    "stops: {saying: generalized}"
)]
#[case::published(
    "built-in: gtlm1, output: state",
    "built-in: ctlm1, output: state",
    "published: {quantity: gradient, numbers: {is: {label: g, printed: '0.50'}}}"
)]
#[case::not_reproduced(
    "built-in: ctlm1, output: state",
    "built-in: gtlm1, output: state",
    "published: {quantity: gradient, numbers: {is: {label: g, printed: '0.50', not-reproduced: why}}}"
)]
fn at_one_point(#[case] sound: &str, #[case] wrong: &str, #[case] claim: &str) {
    let (sound, wrong) = (judge(sound, claim), judge(wrong, claim));
    assert_eq!((sound.status, wrong.status), (Status::Pass, Status::Fail), "{sound:#?}{wrong:#?}");
}

#[rstest]
#[case("feature: {jumps: {above: 1e-6}}, is: 0")]
#[case("feature: minima, at-most: 0")]
#[case("feature: {gap: exact}, at-most: 1e-14")]
#[case("feature: {value-at: 0.25}, is: 0.815, within: 1e-14")]
#[case("feature: largest, is: 0.8745, within: 1e-14")]
#[case("feature: smallest, is: 0.6905, within: 1e-14")]
fn a_feature_tells_a_smooth_curve_from_a_zigzag(#[case] expectation: &str) {
    let claim = format!(
        "curves: {{title: t, along: {{name: x0, between: [0.001, 0.369]}}, \
         series: {{label: s, expect: [{{{expectation}}}]}}}}"
    );
    let smooth = judge("model: xu, steps: 10, switch: interpolated", &claim);
    assert_eq!(smooth.status, Status::Pass, "{}", smooth.observed);
    assert_eq!(smooth.plots[0].series[0].points.len(), 201);
    assert_eq!(judge("model: xu, steps: 10", &claim).status, Status::Fail);
}

#[test]
fn the_right_verdict_with_another_finding_fails() {
    let report = judge("built-in: ctlm1", "audit: {code: fail, findings: [transpose-mismatch]}");
    assert_eq!(report.status, Status::Fail);
}

#[test]
fn derivatives_that_are_all_zero_show_no_duality() {
    let subject = "model: xu, output: {cost: {weights: 0}}";
    assert_eq!(judge(subject, "duality: {}").status, Status::Inconclusive);
}

#[test]
fn a_failure_is_shrunk_towards_its_edge() {
    let claim = "equals: {}, draw: {x0: {between: [0, 2]}, F: {between: [1, 2]}}";
    let report = judge("model: xu, solution: misprinted", claim);
    let [f, x0] = &report.input[..] else { panic!("{report:#?}") };
    assert_eq!((f.name.as_str(), f.value.0), ("F", 1.0));
    approx::assert_abs_diff_eq!(x0.value.0, 0.38, epsilon = 1e-6);
    assert!(x0.value.0 > 0.38);
}

#[rstest]
#[case("gtlm1", "holds: false", Status::Fail)]
#[case("ctlm1", "holds: false", Status::Pass)]
#[case("gtlm1", "known-failure: why", Status::UnexpectedPass)]
#[case("ctlm1", "known-failure: why", Status::KnownFailure)]
fn a_claim_can_be_denied_or_excused(#[case] name: &str, #[case] key: &str, #[case] status: Status) {
    let claim = format!("equals: {{quantity: gradient}}, {key}");
    assert_eq!(judge(&format!("built-in: {name}, output: state"), &claim).status, status);
}

#[rstest]
fn an_error_is_neither_denied_nor_excused(
    #[values("holds: false", "known-failure: why")] key: &str,
) {
    let report = judge("model: {xu: {G: -2}}", &format!("equals: {{}}, {key}"));
    assert_eq!(report.status, Status::Error);
    assert!(report.observed.contains("F > -G"), "{}", report.observed);
}

#[rstest]
#[case::nothing_finer("model: {nonsmooth: cb2}", "equals: {to: finer}", "no `finer`")]
#[case::no_reference(
    "model: forced, x0: [100, 0], solution: exact",
    "does-not-converge: {to: {subject: {solution: stepped}}}",
    "not finite"
)]
#[case::beyond_the_window(
    "model: xu, output: levels",
    "curves: {title: t, along: {name: time}, series: {label: s, expect: [{feature: {value-at: 2}, at-least: 0}]}}",
    "outside the window"
)]
fn a_claim_with_nothing_to_compare_is_an_error(
    #[case] subject: &str,
    #[case] claim: &str,
    #[case] words: &str,
) {
    let report = judge(subject, claim);
    assert!(report.status == Status::Error && report.observed.contains(words), "{report:#?}");
}

#[test]
fn a_count_is_drawn_whole() {
    let claim = "duality: {}, draw: {cells: {between: [4, 16]}}";
    assert_eq!(judge("model: burgers", claim).status, Status::Pass);
}

#[test]
fn no_path_is_an_error() {
    assert!(Check::new().run(&[]).unwrap_err().to_string().contains("no path"));
}

#[test]
fn a_blow_up_equals_nothing_not_even_itself() {
    let subject = "model: forced, x0: [100, 0]";
    assert_eq!(judge(subject, "equals: {to: {subject: {}}}").status, Status::Fail);
}

#[test]
fn a_number_that_is_not_reproduced_never_stands_as_agreement() {
    let claim = "published: {numbers: {is: {label: x, printed: '3', not-reproduced: why}}}";
    let report = judge("model: xu", claim);
    assert_eq!(
        (report.published[0].standing, &*report.published[0].grounds),
        (Standing::NotReproduced, "why")
    );
}

#[test]
fn the_starter_passes() {
    assert_eq!(run(STARTER).status, Status::Pass);
}

#[test]
fn every_built_in_subject_opens_and_runs() {
    for (name, _) in built_in_subjects() {
        let mut subject = open_built_in(&name).unwrap();
        let description = subject.describe();
        let run = crate::Run::new(description.steps.unwrap_or(1));
        assert!(
            subject.forward(&description.x0, run).unwrap().iter().all(|y| y.is_finite()),
            "{name}"
        );
    }
    assert!(open_built_in("gtlm").err().unwrap().contains("did you mean `gtlm1`"));
}

/// From 0.2 to 0.3 Xu's final state rises at 1 + G/F = 0.5, and the conventional tangent says 1.
#[rstest]
#[case("slope", 0.5)]
#[case("relative-difference", 1.0)]
#[case("relative-difference-l1", 1.0)]
#[case("gradient-check", 0.5)]
fn quantities_of_a_finite_change(#[case] quantity: &str, #[case] value: f64) {
    let claim = format!(
        "at: {{x0: 0.2, perturbation: 0.1}}, equals: {{quantity: {quantity}, to: {{values: {value}}}, \
         tolerance: {{absolute: 1e-12, because: rounding over the perturbation}}}}"
    );
    let report = judge("built-in: ctlm1, output: state", &claim);
    assert_eq!(report.status, Status::Pass, "{report:#?}");
}

/// Above the threshold the final state is `x0` + 0.5.
#[rstest]
#[case(1.004, Standing::Reproduced)]
#[case(1.006, Standing::NotReproduced)]
fn a_printed_number_allows_half_its_last_digit(#[case] x0: f64, #[case] standing: Standing) {
    let claim =
        format!("at: {{x0: {x0}}}, published: {{numbers: {{is: {{label: x, printed: '1.50'}}}}}}");
    assert_eq!(judge("built-in: gtlm1, output: state", &claim).published[0].standing, standing);
}

#[test]
fn a_run_that_should_stop_says_how() {
    let report = judge(
        "built-in: ball",
        "stops: {error: endless-events, between: [2.5, 4], saying: no end}",
    );
    assert_eq!(report.expected, "`endless-events` at a time from 2.5 to 4 that says \"no end\"");
}

#[test]
fn an_error_names_the_draw_that_met_it() {
    let report = judge("built-in: gtlm1", &format!("equals: {{quantity: slope}}, {DRAW}"));
    assert_eq!((report.status, report.input[0].name.as_str()), (Status::Error, "x0"));
}

#[test]
fn a_claim_of_convergence_states_its_order_and_plots_its_errors() {
    let report = judge("built-in: gtlm1", &format!("converges: {{order: 1}}, {DRAW}"));
    assert!(report.claim.ends_with("at order 1"), "{}", report.claim);
    assert_eq!(report.plots.len(), 1);
}

/// Above the threshold the state rises by 0.5 over the window.
#[test]
fn a_curve_along_time_holds_every_level() {
    let claim = "at: {x0: 1}, curves: {title: t, along: {name: time}, series: {label: s, \
                 expect: [{feature: {value-at: 0.5}, is: 1.25, within: 1e-15, because: rounding}]}}";
    let report = judge("model: xu, output: levels, steps: 4", claim);
    assert_eq!((report.status, report.plots[0].series[0].points.len()), (Status::Pass, 5));
    assert!(report.expected.contains("1.25"), "{}", report.expected);
}

#[test]
fn a_path_names_its_first_guess_and_counts_its_iterations() {
    let claim = "minimises: {from: {list: [2.25]}, success: {cost-within: 1e9}, show: [paths: P], \
                 expect: [{statistic: failures, is: 0}], truth: 0.5}";
    let report = judge("model: zhang, output: cost", claim);
    let plot = &report.plots[0];
    let iterates = plot.series.iter().find(|series| series.label == "iterates").unwrap();
    assert!(plot.title.ends_with("from 2.25"), "{}", plot.title);
    let caption = format!("{:?}", plot.caption);
    assert!(
        caption.contains(&format!("after {} iteration", iterates.points.len() - 1)),
        "{caption}"
    );
}

#[test]
fn the_history_of_a_large_state_is_refused() {
    let claim = "minimises: {twin: {}, from: {scatter: {count: 1, size: 0.01}}, \
                 success: {within: 1}, show: [history: H], \
                 expect: [{statistic: failures, is: 0}]}";
    let report = judge("model: {burgers: {cells: 10001}}, steps: 1, window: 1e-6", claim);
    assert!(report.observed.contains("of 10000 inputs"), "{report:#?}");
}
