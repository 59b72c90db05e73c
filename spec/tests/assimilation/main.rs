//! Assimilation with what the built-in spec cannot hold: users' models and real columns.
#![cfg(feature = "fixtures")]

mod published;

use std::fs;
use std::path::Path;

use saltus::check::{Check, FixtureReport, Status};

/// Runs `fixture` in a folder that holds `files`.
fn check(fixture: &str, files: &[(&str, &[u8])]) -> FixtureReport {
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in files.iter().chain([&("fixture.yaml", fixture.as_bytes())]) {
        fs::write(folder.path().join(name), bytes).unwrap();
    }
    Check::new().run(&[folder.path().into()]).unwrap().fixtures.remove(0)
}

#[test]
#[ignore = "needs the GFS columns in the folder that SALTUS_COLUMNS names"]
fn real_columns_bear_out_the_twin_experiment() {
    let folder = std::env::var_os("SALTUS_COLUMNS").expect("SALTUS_COLUMNS is not set");
    let columns = fs::read(Path::new(&folder).join("columns.csv")).unwrap();
    let report = check(include_str!("real-columns.yaml"), &[("columns.csv", &columns)]);
    println!("{report:#}");
    assert_eq!(report.status, Status::Pass);
}

#[test]
fn a_bad_column_file_is_named_with_its_row() {
    let fixture = "format: 1\ntitle: t\nclaims: [duality: {}]\n\
                   subject: {model: {convection: {columns: air.csv, column: 1}}}";
    let csv = "column;level;ps_pa;t_k;q_kgkg\n1;1;101000;27,5;0,017\n";
    let message = check(fixture, &[("air.csv", csv.as_bytes())]).error.unwrap().message;
    assert!(message.contains("air.csv: row 2: t_k is 27.5, which looks like °C"), "{message}");
}

const COLUMNS: &str = include_str!("../../../fixtures/assimilation/synthetic-columns.csv");

/// Runs a twin experiment with these `keys` on `column` of the file `csv`.
fn check_twin(csv: &str, column: usize, keys: &str) -> FixtureReport {
    let fixture = format!(
        "format: 1\ntitle: t\nsubject: {{model: {{convection: {{columns: air.csv, column: {column}}}}}}}\n\
         claims:\n- minimises: {{twin: {{}}, success: {{within: 0.01}}, {keys}, \
         expect: [{{statistic: failures, is: 0}}]}}"
    );
    check(&fixture, &[("air.csv", csv.as_bytes())])
}

#[test]
fn a_profile_shows_what_was_observed() {
    let report = check_twin(COLUMNS, 130, "from: {columns: 1}, show: [states: Profiles]");
    assert_eq!(report.claims[0].observed, "failures 0", "{report:#}");
    let [truth, observed] = ["truth", "truth after convection"].map(|label| {
        let series = report.claims[0].plots[0].series.iter().find(|series| series.label == label);
        series.unwrap().points.iter().map(|point| point[0].0).collect::<Vec<_>>()
    });
    // One step of convection moves a temperature by a fraction of a kelvin.
    let changes: Vec<_> = truth.iter().zip(&observed).map(|(a, b)| (a - b).abs()).collect();
    assert!(truth != observed && changes.len() == 10, "{changes:?}");
    assert!(changes.iter().all(|&change| change < 1.0), "{changes:?}");
}

#[test]
fn too_many_pairs_of_columns_are_refused() {
    let levels: Vec<_> = COLUMNS.lines().filter_map(|row| row.strip_prefix("130,")).collect();
    let copy = |column| levels.iter().map(move |level| format!("{column},{level}\n"));
    let rows: String = (1..=1001).flat_map(copy).collect();
    let csv = format!("column,level,ps_pa,t_k,q_kgkg\n{rows}");
    let report = format!("{:#}", check_twin(&csv, 1, "from: column-pairs"));
    assert!(report.contains("more than 1000000 pairs"), "{report}");
}

/// Minimises a Python model's cost from -0.5, 0, ..., 3, wanting it to end at 1 from every start.
fn check_python(model: &str, keys: &str) -> FixtureReport {
    let fixture = format!(
        "format: 1\ntitle: t\nsubject: {{python: model.py}}\nclaims:\n- minimises: {{{keys} truth: 1, \
         from: {{grid: {{between: [-0.5, 3], step: 0.5}}}}, success: {{within: 1e-3}}, \
         expect: [{{statistic: failures, is: 0}}]}}"
    );
    check(&fixture, &[("model.py", format!("import math\nx0 = [2.0]\n{model}").as_bytes())])
}

#[test]
#[ignore = "needs Python with NumPy"]
fn a_users_model_gives_the_same_in_any_number_of_copies() {
    let model = "def forward(x): return x[0] - math.log(x[0])\n\
                 def adjoint(x, ybar): return [ybar * (1 - 1 / x[0])]";
    let one = check_python(model, "");
    assert_eq!(one.claims, check_python(model, "copies: 3,").claims);
    // The two guesses outside the logarithm's domain fail, and a step out of it is taken back.
    assert_eq!((one.status, one.claims[0].observed.as_str()), (Status::Fail, "failures 2"));
}

#[test]
#[ignore = "needs Python with NumPy"]
fn a_users_wrong_adjoint_fails_the_twin_that_the_right_one_passes() {
    let model = |sign| {
        format!(
            "def forward(x): return [x[0], x[0] ** 3]\n\
             def adjoint(x, ybar): return [ybar[0] {sign} 3 * x[0] ** 2 * ybar[1]]"
        )
    };
    assert_eq!(check_python(&model('+'), "twin: {},").status, Status::Pass);
    assert_eq!(check_python(&model('-'), "twin: {},").status, Status::Fail);
}

#[test]
#[ignore = "needs Python with NumPy"]
fn a_model_that_crashes_or_has_no_adjoint_is_an_error() {
    let forward = "import os\ndef forward(x): return x[0] ** 2 if x[0] != 2.5 else os._exit(1)\n";
    let adjoint = "def adjoint(x, ybar): return [2 * x[0] * ybar]";
    for (model, expected) in
        [(forward.into(), "an adjoint"), ([forward, adjoint].concat(), "from 2.5:")]
    {
        let report = check_python(&model, "");
        assert_eq!(report.status, Status::Error);
        assert!(report.claims[0].observed.contains(expected), "{report}");
    }
}
