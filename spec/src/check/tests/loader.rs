//! Bad fixtures get their line and a remedy.

use quickcheck::quickcheck;
use rstest::rstest;

use super::run;
use crate::check::{Status, load_only, schema};

const SOUND: &str = "\
format: 1
title: Équation
subject:
  model: {xu: {G: -0.5}}
  switch: interpolated
  steps: 10
draw:
  x0: {between: [0.001, 0.3]}
claims:
  - equals: {}
  - duality:
";

#[rstest]
#[case::unknown_key("  switch:", "  swich:", 5, "did you mean `switch`?")]
#[case::unknown_claim("duality:", "dualty:", 11, "did you mean `duality`?")]
#[case::unknown_name("interpolated", "interpolate", 5, "did you mean `interpolated`?")]
#[case::unknown_parameter("G: -0.5", "g: -0.5", 4, "did you mean `G`?")]
#[case::unknown_input("  x0:", "  x_0:", 8, "did you mean `x0`?")]
#[case::nothing_near("interpolated", "zzz", 5, "write one of `snapped`, ")]
#[case::duplicate("  steps: 10", "  steps: 10\n  switch: snapped", 7, "duplicate key `switch`")]
#[case::duplicate_draw("claims:", "  x0: {one-of: 1}\nclaims:", 9, "duplicate key `x0`")]
#[case::wrong_type("steps: 10", "steps: many", 6, "write a whole number")]
#[case::fraction_of_a_step("steps: 10", "steps: 2.5", 6, "write a whole number")]
#[case::list_for_mapping("equals: {}", "equals: [1]", 10, "write a mapping")]
#[case::nan("-0.5", ".nan", 4, "write a finite number")]
#[case::nan_as_text("-0.5", "NaN", 4, "write a finite number")]
#[case::overflow("-0.5", "1e999", 4, "write a finite number")]
#[case::division_by_zero("-0.5", "1/0", 4, "write a finite number")]
#[case::zero_steps("steps: 10", "steps: 0", 6, "from 1 to 10000000")]
#[case::zero_steps_drawn("claims:", "  steps: {one-of: [5, 0]}\nclaims:", 9, "from 1 to 10000000")]
#[case::zero_steps_set("equals: {}", "equals: {}\n    at: {steps: 0}", 11, "from 1 to 10000000")]
#[case::zero_steps_refined(
    "equals: {}",
    "converges: {over: {steps: [0, 2, 4]}}",
    10,
    "more than 0"
)]
#[case::too_many_steps("steps: 10", "steps: 1e12", 6, "from 1 to 10000000")]
#[case::too_many_draws("claims:", "draws: 1e6\nclaims:", 9, "from 1 to 10000")]
#[case::too_much_work("steps: 10", "steps: 1e7\ndraws: 1e4", 11, "ask for fewer")]
#[case::a_series_of_too_much_work(
    "duality:",
    "curves: {title: t, along: {name: steps, between: [1, 1e7], points: 1e4}, series: {label: s, expect: [{feature: minima, is: 0}]}}",
    11,
    "ask for fewer"
)]
#[case::a_ladder_of_too_much_work(
    "duality:",
    "does-not-converge: {over: {cells: [1e6, 2e6, 4e6]}}\n    subject: {model: burgers, switch: snapped, steps: 1e4}",
    11,
    "ask for fewer"
)]
#[case::two_series_of_too_much_work(
    "duality:",
    "curves: {title: t, along: {name: x0, between: [0, 1], points: 600}, series: [&s {label: s, expect: [{feature: minima, is: 0}]}, *s]}\n    at: {steps: 1e7}",
    11,
    "ask for fewer"
)]
#[case::a_number_of_too_much_work(
    "duality:",
    "published: {numbers: {is: {label: x, printed: '1'}}}\n    subject: {model: {burgers: {cells: 2000}}, switch: snapped, steps: 1e7}",
    11,
    "ask for fewer"
)]
#[case::a_named_gradient(
    "equals: {}",
    "equals: {quantity: gradient, of: x}",
    10,
    "needs `quantity: output`"
)]
#[case::too_many_jumps("duality:", "jumps:\n    at: {steps: 2e4}", 11, "ask for fewer")]
#[case::too_many_cells_set(
    "duality:",
    "duality:\n    subject: {model: burgers, switch: snapped}\n    at: {cells: 4e6, steps: 1000}",
    11,
    "ask for fewer"
)]
#[case::a_case_of_too_much_work(
    "duality:",
    "minimises: {success: {cost-within: 1}, expect: [{statistic: failures, is: 0}], cases: [{subject: {model: {burgers: {cells: 1000}}, switch: snapped, steps: 1e7}}]}",
    11,
    "ask for fewer"
)]
#[case::too_large_an_audit(
    "duality:",
    "audit:\n    subject: {model: burgers, switch: snapped, steps: 1e7}",
    11,
    "ask for fewer"
)]
#[case::unknown_error("duality:", "stops: {error: grazng}", 11, "did you mean `grazing`?")]
#[case::a_key_as_it_is_written("duality:", "source: s", 11, "`does-not-converge`")]
#[case::empty_range("0.001, 0.3", "0.3, 0.001", 8, "is empty; write the lower end first")]
#[case::three_ends("0.001, 0.3", "0, 1, 2", 8, "write a list of 2")]
#[case::empty_list("interpolated", "[]", 5, "the list is empty")]
#[case::newer_format("format: 1", "novel: 1\nformat: 2", 2, "upgrade Saltus")]
#[case::no_format("format: 1\n", "", 1, "`format` is missing")]
#[case::no_claims("\n  - equals: {}\n  - duality:", " []", 9, "write 1 to 200 claims")]
#[case::two_kinds("  - duality:", "    duality:", 10, "are two claims")]
#[case::no_kind("duality:", "source: s", 11, "nothing is claimed")]
#[case::merge("  steps: 10", "  <<: {steps: 10}", 6, "merges are not supported")]
#[case::tag("{xu: {G: -0.5}}", "!xu {G: -0.5}", 4, "tags are not supported")]
#[case::tab("  steps", "\tsteps", 6, "indent with spaces")]
#[case::no_break_space("format: 1", "format:\u{A0}1", 2, "no-break spaces")]
#[case::control("steps: 10", "steps: 10\u{1}", 6, "control characters")]
#[case::two_documents("claims:", "---\nclaims:", 9, "several documents")]
#[case::meaningless("switch: interpolated", "linearization: generalized", 3, "snapped")]
#[case::two_subjects("  steps: 10", "  python: m.py", 3, "does not go with `python`")]
#[case::ignored_draw("duality:", "audit:\n    draw: {x0: {one-of: 1}}", 12, "makes no draws")]
#[case::unknown_finding("duality:", "audit: {findings: [zzz]}", 11, "unknown finding `zzz`")]
#[case::empty(SOUND, "# nothing\n", 1, "the file is empty")]
fn a_fault_is_placed(
    #[case] old: &str,
    #[case] new: &str,
    #[case] line: usize,
    #[case] words: &str,
) {
    let error = load_only(SOUND.replacen(old, new, 1).as_bytes()).unwrap_err();
    assert!(error.message.contains(words), "{error}");
    assert_eq!(error.line, Some(line), "{error}");
}

#[rstest]
#[case("0.001", "1e-3")]
#[case("0.001", "1d-3")]
#[case("0.001", "1.D-03")]
#[case("0.001", "1/1000")]
#[case("steps: 10", "steps: 1e1")]
#[case("interpolated", "[interpolated]")]
#[case("\n", "\r\n")]
#[case("\n", "\r")]
#[case("format", "\u{FEFF}format")]
#[case("duality:\n", "duality: {}\n---\n")]
fn spellings_give_the_same_result(#[case] old: &str, #[case] new: &str) {
    let (clean, other) = (run(SOUND), run(SOUND.replace(old, new)));
    assert_eq!(other.status, Status::Pass);
    assert_eq!(other.claims, clean.claims);
    assert_eq!(other.claims.iter().map(|claim| claim.line).collect::<Vec<_>>(), [10, 11]);
}

#[rstest]
#[case::nested((1..30).map(|n| format!("a{n}: &a{n} [*a{0}, *a{0}]\n", n - 1)).collect(), "1")]
#[case::long_text(format!("b: [{}]", "*a0, ".repeat(1000)), &"x".repeat(100_000))]
fn aliases_cannot_blow_up(#[case] uses: String, #[case] first: &str) {
    let error = load_only(format!("a0: &a0 {first}\n{uses}").as_bytes()).unwrap_err();
    assert!(error.message.contains("aliases"), "{error}");
}

#[test]
fn deep_nesting_is_refused() {
    let error = load_only("[".repeat(200_000).as_bytes()).unwrap_err();
    assert!(error.message.contains("brackets"), "{error}");
}

quickcheck! {
    fn an_error_in_a_damaged_file_has_a_line_in_it(edits: Vec<(usize, u8)>) -> bool {
        let mut bytes = SOUND.as_bytes().to_vec();
        for (place, byte) in edits.into_iter().take(2) {
            bytes[place % SOUND.len()] = byte % 128;
        }
        load_only(&bytes).err().is_none_or(|error| error.line.is_some_and(|n| (1..=14).contains(&n)))
    }
}

#[test]
fn the_fuzzers_entry_runs_formulas() {
    let run = crate::check::run_formula;
    assert!(run("max(x, k*s)^1.5 - 1d-3*exp(-y**2)/abs(π - t)"));
    assert!(run("min(sin(k*t), sqrt(x)) <= tanh(y) - 2"));
    assert!(run("log(-x)/y"));
    assert!(!run("x +"));
}

#[test]
fn the_schema_follows_the_loader() {
    let schema = schema();
    assert_eq!(schema["required"], serde_json::json!(["format", "title", "claims"]));
    assert_eq!(schema["additionalProperties"], false);
    let models = schema["$defs"]["Model"]["oneOf"].as_array().unwrap();
    assert!(models.iter().any(|choice| choice["const"] == "xu"));
    assert!(!schema.to_string().contains("\"null\""));
}
