//! A user's own equations: `init`, `check`, `audit --equation` and `compare`.

use rstest::rstest;
use serde_json::Value;

use crate::Desk;
use crate::pages::plots_of;

/// A fixture with these keys of `equations`, from line 6, and then these of the subject.
fn file(equations: &[&str], subject: &[&str]) -> String {
    let indented = |lines: &[&str], by: &str| -> String {
        lines.iter().flat_map(|line| [by, line, "\n"]).collect()
    };
    let (equations, subject) = (indented(equations, "      "), indented(subject, "  "));
    format!("format: 1\ntitle: Mine\nsubject:\n  model:\n    equations:\n{equations}{subject}")
}

fn desk(equations: &[&str], subject: &[&str]) -> Desk {
    Desk::new().with("e.yaml", &file(equations, subject))
}

const TANK: [&str; 3] = ["state: {x: 0.5}", "switches: {s: x > 1}", "rates: {x: 2 - x^2 - s/2}"];
const LOCATED: [&str; 3] = ["scheme: heun", "switch: located", "linearization: generalized"];

#[test]
fn the_starter_passes_and_fails_with_a_conventional_adjoint() {
    let desk = Desk::new();
    let next = desk.run("init equations").stdout;
    for command in ["compare equations.yaml", "check equations.yaml"] {
        assert!(next.contains(command), "{next}");
        assert_eq!(desk.run(command).status, 0);
    }
    let wrong = desk.read("equations.yaml").replace("generalized", "conventional");
    let run = desk.with("equations.yaml", &wrong).run("check equations.yaml");
    assert!(run.stdout.contains("2 claims (2 fail)"), "{}", run.stdout);
}

/// The true gradient is 0 once it slides, and rounding must not be taken for its size.
#[rstest]
#[case("generalized", 0)]
#[case("conventional", 1)]
fn a_gradient_that_a_slide_cancels_is_judged(#[case] linearization: &str, #[case] status: i32) {
    let equations = ["state: {x: 0}", "switches: {s: x > 0.5}", "rates: {x: 1 - 2*s}"];
    let text = file(&equations, &LOCATED).replace("generalized", linearization);
    let text = text + "claims: [converges: {quantity: gradient, order: 2}]";
    let run = Desk::new().with("e.yaml", &text).run("check e.yaml");
    assert_eq!(run.status, status, "{}", run.stdout);
}

#[rstest]
#[case::grazing(&["state: {x: 0}", "switches: {s: x > 0.5}", "rates: {x: 1 - t + s}"], 2, "grazes the threshold of `s`")]
#[case::endless_events(
    &["state: {h: 1, v: 0}", "switches: {s: h < 0}", "rates: {h: v, v: -10}", "resets: {s: {v: -v/2}}"],
    2, "without end"
)]
#[case::chaos(
    &["state: {x: 1, y: 1, z: 1}", "rates: {x: 10*(y - x), y: x*(28 - abs(z)) - y, z: x*y - 8/3*z}"],
    60, "chaos"
)]
fn a_reference_in_doubt_is_inconclusive_with_the_reason(
    #[case] equations: &[&str],
    #[case] window: u32,
    #[case] reason: &str,
) {
    let text =
        file(equations, &LOCATED) + &format!("  window: {window}\nclaims: [converges: {{}}]");
    let desk = Desk::new().with("e.yaml", &text);
    for command in ["check", "compare"] {
        let run = desk.run(&format!("{command} e.yaml --json -"));
        assert!(run.status == 3 && run.stdout.contains(reason), "{}", run.stdout);
    }
}

#[rstest]
#[case("rates: {level: 2 - levl^2}", "e.yaml:7:26: unknown name `levl`; did you mean `level`?")]
#[case(
    "rates: {level: \"1 + Exp(t)\"}",
    "e.yaml:7:27: in `level`: unknown function `Exp`; did you"
)]
#[case("rates: {level: π*(level > 1)}", "e.yaml:7:31: in `level`: a comparison cannot stand")]
#[case("rates: {level: max(level, 0)}", "cut the formula at a comma")]
#[case("rates: {levels: 1}", "e.yaml:7:15: unknown state variable `levels`; did you mean `level`?")]
#[case("rates: {}", "`level` has no rate")]
#[case(&format!("rates: {{level: {}1}}", "-".repeat(101)), "nests at most 100 deep")]
#[case(&format!("rates: {{level: {}1}}", "1+".repeat(5000)), "at most 10000 characters")]
fn every_command_shows_a_mistake_at_its_place(#[case] rates: &str, #[case] message: &str) {
    let desk = desk(&["state: {level: 1}", rates], &[]);
    for command in ["check", "compare", "audit ball --equation"] {
        let run = desk.run(&format!("{command} e.yaml"));
        let text = run.stdout + &run.stderr;
        assert!(run.status == 2 && text.contains(message), "{command}: {text}");
    }
}

/// The built-in `ball`, with its variables in the other order, and a parameter that it does not take.
fn ball() -> String {
    let equations = [
        "state: {v: 0, h: 1}",
        "parameters: {g: 9.81}",
        "switches: {floor: h < 0}",
        "rates: {h: v, v: -g - 0.5*v}",
        "resets: {floor: {v: -0.8*v}}",
    ];
    file(&equations, &["window: 1.4"])
}

#[rstest]
#[case::right("", "", "pass")]
#[case::a_constant("0.8", "0.8001", "fail")]
#[case::a_parameter("9.81", "9.8", "fail")]
#[case::a_sign("- 0.5", "+ 0.5", "fail")]
#[case::the_window("1.4", "1.39", "fail")]
#[case::no_reference("0.8", "0.1", "inconclusive")]
fn an_audit_holds_a_model_against_its_equation(
    #[case] old: &str,
    #[case] new: &str,
    #[case] scheme: &str,
) {
    let desk = Desk::new().with("e.yaml", &ball().replacen(old, new, 1));
    let run = desk.run("audit ball --equation e.yaml --json r.json");
    let report = desk.json("r.json");
    assert_eq!(report["verdicts"]["scheme"], scheme, "{}{}", run.stdout, run.stderr);
    assert_eq!(report["status"], scheme);
    assert_eq!(run.stdout.contains("wrong-limit (fails scheme)"), scheme == "fail");
    assert!(report["command"].as_str().unwrap().contains("--equation e.yaml"));
}

#[rstest]
#[case("block", "the model:     x, v\n  the equations: v, h; and if the model takes them, g")]
#[case("ball --second-order", "second derivatives takes no exact solution")]
fn an_audit_that_cannot_use_the_equation_is_refused(#[case] model: &str, #[case] cause: &str) {
    let run = Desk::new().with("e.yaml", &ball()).run(&format!("audit {model} --equation e.yaml"));
    assert!(run.status == 2 && run.stderr.contains(cause), "{}", run.stderr);
}

#[rstest]
#[case::by_order("x0 = [1.0, 0.2]; steps = 20", "*x, 2", "y", 0, "")]
#[case::with_a_parameter("x0 = [1.0, 0.2, 3.0]; steps = 20", "*x", "y", 0, "")]
#[case::in_another_order("x0 = [1.0, 0.2]; steps = 20", "*x[::-1], 2", "y[::-1]", 1, "wrong-limit")]
#[case::by_name(
    "x0 = dict(p=dict(k=3.0), v=0.2, x=1.0); steps = 20",
    "x['x'], x['v'], x['p']['k']",
    "dict(v=y[1], x=y[0])",
    0,
    ""
)]
#[case::a_fixed_parameter(
    "x0 = dict(x=1.0, v=0.2, k=3); steps = 20",
    "**x",
    "y",
    1,
    "holds `k` fixed"
)]
#[case::too_few_inputs("x0 = [1.0]; steps = 20", "*x, 0, 2", "y", 2, "1 number with no name")]
#[case::too_few_outputs("x0 = [1.0, 0.2]; steps = 20", "*x, 2", "y[0]", 2, "the equations: x, v")]
#[case::no_steps("x0 = [1.0, 0.2]", "*x, 2", "y", 2, "neither `steps` nor `tolerance`")]
#[ignore = "needs Python with NumPy"]
fn a_python_model_is_matched_by_name_or_by_order(
    #[case] settings: &str,
    #[case] arguments: &str,
    #[case] outputs: &str,
    #[case] status: i32,
    #[case] words: &str,
) {
    let model = format!(
        "{settings}
def euler(x, v, k, n):
    for _ in range(n):
        x, v = x + v / n, v - k * x / n
    return [x, v]
def forward(x, steps=20):
    y = euler({arguments}, n=steps)
    return {outputs}"
    );
    let equations = ["state: {x: 0, v: 0}", "parameters: {k: 2}", "rates: {x: v, v: -k*x}"];
    let fixture = "{format: 1, title: It, subject: {python: m.py, equation: e.yaml}, \
                   claims: [audit: {}]}";
    let desk = desk(&equations, &[]).with("m.py", &model).with("f.yaml", fixture);
    let run = desk.run("audit m.py --equation e.yaml");
    let text = run.stdout + &run.stderr;
    assert!(run.status == status && text.contains(words), "{text}");
    assert_eq!(desk.run("check f.yaml").status, status);
}

fn rows(desk: &Desk) -> Vec<Value> {
    let run = desk.run("compare e.yaml --json r.json --html r.html");
    assert_eq!(run.status, 0, "{}", run.stderr);
    desk.json("r.json")["rows"].as_array().unwrap().clone()
}

fn name(row: &Value) -> String {
    ["scheme", "switch", "linearization"].map(|key| row[key].as_str().unwrap()).join(" ")
}

#[test]
fn a_comparison_measures_the_orders_of_the_theory() {
    // The second tableau declares an order that it lacks.
    let tableaus = "scheme: [tableau: {a: [[], [1/2], [-1, 2]], b: [1/6, 2/3, 1/6], order: 3}, \
                    tableau: {a: [[], [1/4]], b: [1/2, 1/2], order: 2}]";
    let desk = desk(&TANK, &["steps: 40", tableaus]);
    let rows = rows(&desk);
    assert_eq!(name(&rows[0]), "rk4 located generalized");
    for (wanted, orders) in [
        ("rk4 located generalized", [4.0, 4.0]),
        ("rk4 located conventional", [4.0, 0.0]),
        ("rk4 interpolated generalized", [2.0, 1.0]),
        ("euler snapped coarse-grain", [1.0, 1.0]),
        ("euler snapped conventional", [1.0, 0.0]),
        ("tableau 1 located generalized", [3.0, 3.0]),
        ("tableau 2 located generalized", [1.0, 1.0]),
    ] {
        let row = rows.iter().find(|row| name(row) == wanted).expect(wanted);
        for (of, order) in ["solution", "gradient"].into_iter().zip(orders) {
            // Half-way to the next whole order.
            let measured = row[of]["order"].as_f64().unwrap();
            assert!((measured - order).abs() < 0.5, "{wanted}: {of} at order {measured}");
        }
    }
    assert!(rows.iter().map(|row| row["linearization"] == "conventional").is_sorted());
    let page = desk.read("r.html");
    assert!(plots_of(&page) >= 2 && page.contains("Error of the gradient against work"));
}

/// Euler's steps take x' = x from 1 to (1 + 1/n)ⁿ, and that is their slope too.
#[test]
fn a_comparison_gives_true_errors_and_costs() {
    let rows = rows(&desk(&["state: {x: 1}", "rates: {x: x}"], &[]));
    let euler = rows.iter().find(|row| row["scheme"] == "euler").unwrap();
    let error = 1.0 - 1.01_f64.powi(100) / 1_f64.exp();
    let measured = [&euler["solution"]["runs"][0]["error_at_x0"], &euler["gradient"]["error"]];
    for measured in measured {
        approx::assert_relative_eq!(measured.as_f64().unwrap(), error, max_relative = 1e-9);
    }
    assert_eq!([&euler["solution"]["cost"], &euler["gradient"]["cost"]], [100, 200]);
    // At twice the usual steps, the error of the best is near rounding already.
    assert!((rows[0]["solution"]["order"].as_f64().unwrap() - 4.0).abs() < 0.1, "{}", rows[0]);
}

#[rstest]
#[case::stiff(&["state: {x: 0}", "rates: {x: 1e7*(cos(t) - x)}"], "blows up")]
#[case::too_few_steps(&["state: {x: 1, v: 0}", "rates: {x: v, v: -1e4*x}"], "No row is within 10%")]
#[case::sliding(&["state: {x: 0}", "switches: {s: x > 0.5}", "rates: {x: 1 - 2*s}"], "`s`")]
fn a_comparison_says_what_went_wrong(#[case] equations: &[&str], #[case] words: &str) {
    let run = desk(equations, &["steps: 20"]).run("compare e.yaml");
    assert!(run.status == 0 && run.stdout.contains(words), "{}{}", run.stdout, run.stderr);
    assert!(!run.stdout.contains("NaN"));
}

#[rstest]
#[case("steps: 1e7", "ask for fewer `steps`")]
#[case("output: levels", "give `times`")]
fn a_comparison_refuses_what_it_cannot_do(#[case] key: &str, #[case] advice: &str) {
    let desk = desk(&TANK, &[key]);
    let run = desk.run("compare e.yaml --json r.json");
    assert!(run.status == 2 && run.stderr.contains(advice), "{}", run.stderr);
    assert_eq!(desk.json("r.json")["status"], "error");
}
