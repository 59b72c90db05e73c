//! `saltus check` on files and folders.

#![cfg(feature = "cli")]

use std::fs;
use std::path::Path;
use std::process::Command;

use rstest::rstest;
use serde_json::Value;
use tempfile::TempDir;

const SOUND: &str = "\
format: 1
title: Schéma à commutation
subject: {model: xu, switch: interpolated}
draw:
  x0: {between: [1e-3, 0.3]}
claims:
  - equals: {}
";

struct Finished {
    code: i32,
    text: String,
    /// The JSON report's fixtures, without their timings.
    fixtures: Vec<Value>,
}

fn folder(files: &[(&str, &[u8])]) -> TempDir {
    let folder = TempDir::new().unwrap();
    for (name, bytes) in files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }
    folder
}

fn check_on(threads: &str, folder: &Path, arguments: &[&str]) -> Finished {
    let output = Command::new(env!("CARGO_BIN_EXE_saltus"))
        .args(["check", "--json", "report.json"])
        .args(arguments)
        .current_dir(folder)
        .env("RAYON_NUM_THREADS", threads)
        .env_remove("GITHUB_ACTIONS")
        .output()
        .unwrap();
    let report: Value =
        serde_json::from_slice(&fs::read(folder.join("report.json")).unwrap()).unwrap();
    let mut fixtures = report["fixtures"].as_array().cloned().unwrap_or_default();
    fixtures.iter_mut().for_each(|fixture| fixture["seconds"] = Value::Null);
    let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    Finished { code: output.status.code().unwrap(), text, fixtures }
}

fn check(folder: &TempDir, arguments: &[&str]) -> Finished {
    check_on("2", folder.path(), arguments)
}

fn statuses(outcome: &Finished) -> Vec<(&str, &str)> {
    let each = outcome.fixtures.iter();
    each.map(|one| (one["name"].as_str().unwrap(), one["status"].as_str().unwrap())).collect()
}

/// Above its threshold Xu's model adds 0.5 to `x0`, and this scatter moves 5 by 0.025 to 0.1.
#[rstest]
#[case(0.1, 0)]
#[case(0.02, 1)]
fn scatter_moves_an_input_by_a_fraction_of_its_scale(#[case] allowed: f64, #[case] code: i32) {
    let fixture = format!(
        "format: 1\ntitle: t\nsubject: {{model: xu, x0: 5}}\ndraw: {{scatter: {{between: [0.01, 0.02]}}}}\n\
         claims: [equals: {{to: {{values: 5.5}}, tolerance: {{absolute: {allowed}, because: a test}}}}]"
    );
    let outcome = check(&folder(&[("a.yaml", fixture.as_bytes())]), &["."]);
    assert_eq!(outcome.code, code, "{}", outcome.text);
}

#[test]
fn a_bad_file_hides_no_other_result() {
    let (bad, wrong) = (SOUND.replace("draw", "drew"), SOUND.replace("interpolated", "snapped"));
    let files =
        [("a.yaml", bad.as_bytes()), ("b/c.yml", wrong.as_bytes()), ("d.YAML", SOUND.as_bytes())];
    let outcome = check(&folder(&files), &[".", "d.YAML", "missing.yaml"]);
    assert_eq!(outcome.code, 2);
    assert_eq!(
        statuses(&outcome),
        [("a", "error"), ("b/c", "fail"), ("d", "pass"), ("missing", "error")]
    );
    assert!(outcome.text.contains("a.yaml:4"), "{}", outcome.text);
}

#[rstest]
#[case::empty_folder(&["."])]
#[case::empty_beside_a_sound_one(&["notes", "builtin:xu-1997/misprint"])]
#[case::filter(&["--filter", "no such name"])]
#[case::built_in(&["builtin:xu-1997/no-such-name"])]
fn finding_no_fixtures_is_an_error(#[case] arguments: &[&str]) {
    let outcome =
        check(&folder(&[("notes/a.txt", b""), (".hidden.yaml", SOUND.as_bytes())]), arguments);
    assert_eq!(outcome.code, 2, "{}", outcome.text);
}

#[test]
fn a_file_from_windows_gives_the_same_result() {
    let saved = format!("\u{FEFF}{}", SOUND.replace('\n', "\r\n").replace("1e-3", "1d-3"));
    let utf16: Vec<u8> = saved.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let files = [("a.yaml", SOUND.as_bytes()), ("mes modèles/été.yml", &utf16[..])];
    let outcome = check(&folder(&files), &["."]);
    assert_eq!(statuses(&outcome), [("a", "pass"), ("mes modèles/été", "pass")]);
    for key in ["title", "claims"] {
        assert_eq!(outcome.fixtures[0][key], outcome.fixtures[1][key]);
    }
    assert_eq!(outcome.fixtures[1]["repeat"], "saltus check './mes modèles/été.yml' --seed 0");
}

#[test]
fn a_failure_says_how_to_repeat_it() {
    let wrong = SOUND.replace("interpolated", "snapped") + "source: Xu (1997)\n";
    let folder = folder(&[("wrong.yaml", wrong.as_bytes())]);
    let first = check(&folder, &["wrong.yaml", "--seed", "7"]);
    assert_eq!(first.code, 1);
    let (claim, repeat) =
        (&first.fixtures[0]["claims"][0], first.fixtures[0]["repeat"].as_str().unwrap());
    for words in ["wrong.yaml:7", "x0", repeat] {
        assert!(first.text.contains(words), "{words} in {}", first.text);
    }
    for key in ["claim", "source", "expected", "observed", "tolerance"] {
        let start = claim[key].as_str().unwrap().split(" (").next().unwrap();
        assert!(!start.is_empty() && first.text.contains(start), "{key} in {}", first.text);
    }
    let again = check(&folder, &repeat.split(' ').skip(2).collect::<Vec<_>>());
    assert_eq!(again.fixtures, first.fixtures);
}

#[rstest]
#[case("snapped", 0)]
#[case("interpolated", 1)]
fn a_known_failure_gates_once_it_passes(#[case] switch: &str, #[case] code: i32) {
    let text = SOUND.replace("interpolated", switch) + "    known-failure: not yet located\n";
    assert_eq!(check(&folder(&[("a.yaml", text.as_bytes())]), &["."]).code, code);
}

#[test]
fn an_undecided_claim_exits_with_3() {
    let text = SOUND.replace("equals: {}", "audit: {scheme: pass, budget: 1}");
    assert_eq!(check(&folder(&[("a.yaml", text.as_bytes())]), &["."]).code, 3);
}

#[test]
fn a_large_file_is_refused() {
    let text = SOUND.to_string() + &"# padding\n".repeat(30_000);
    let outcome = check(&folder(&[("a.yaml", text.as_bytes())]), &["."]);
    assert_eq!(outcome.code, 2);
    assert!(outcome.text.contains("256 KiB"), "{}", outcome.text);
}

#[cfg(unix)]
#[test]
fn a_circle_of_links_ends() {
    let folder = folder(&[("a/b.yaml", SOUND.as_bytes())]);
    std::os::unix::fs::symlink("..", folder.path().join("a/up")).unwrap();
    assert_eq!(statuses(&check(&folder, &["."])), [("a/b", "pass")]);
}

#[test]
fn results_follow_the_seed_and_not_the_threads() {
    let folder = folder(&[]);
    let run = |threads, seed| {
        let paths =
            ["builtin:xu-1997/convergence", "builtin:zhang-et-al-2000/cost", "--seed", seed];
        let outcome = check_on(threads, folder.path(), &paths);
        assert_eq!(outcome.code, 0, "{}", outcome.text);
        outcome.fixtures.iter().map(|fixture| fixture["claims"].clone()).collect::<Vec<_>>()
    };
    let alone = run("1", "0");
    assert_eq!(run("5", "0"), alone);
    assert_ne!(run("1", "1"), alone);
}

#[test]
fn a_command_that_cannot_start_is_an_error_at_its_claim() {
    let text =
        "format: 1\ntitle: t\nsubject: {command: [./absent, -n, 2]}\nclaims:\n  - audit: {}\n";
    let outcome = check(&folder(&[("a.yaml", text.as_bytes())]), &["."]);
    assert_eq!(outcome.code, 2);
    assert!(
        outcome.text.contains("a.yaml:5") && outcome.text.contains("absent"),
        "{}",
        outcome.text
    );
}

#[rstest]
#[ignore = "needs Python with NumPy"]
fn claims_hold_a_python_model_to_account(#[values(true, false)] sound: bool) {
    let model = format!(
        "import numpy as np\nx0, steps, order = [1.0], 20, 1\n\
         def forward(x, steps): return x * (1 - 1 / steps) ** steps\n\
         def tangent(x, dx, steps): return forward(dx, steps)\n\
         def adjoint(x, ybar, steps): return forward(ybar, steps) * {}\n\
         def exact(x): return x * np.exp(-1)\n",
        if sound { "1" } else { "1.001" }
    );
    let text = "format: 1\ntitle: t\nsubject: {python: decay.py}\ndraw: {x0: {between: [1, 2]}}\n\
                claims: [converges: {}, duality: {}, audit: {code: pass}]\n";
    let files = [("my models/a.yaml", text.as_bytes()), ("my models/decay.py", model.as_bytes())];
    let outcome = check(&folder(&files), &["."]);
    let claims = outcome.fixtures[0]["claims"].as_array().unwrap();
    let derivative = if sound { "pass" } else { "fail" };
    let found: Vec<_> = claims.iter().map(|claim| &claim["status"]).collect();
    assert_eq!(found, ["pass", derivative, derivative], "{}", outcome.text);
}
