//! Fixtures and JSON reports from commit 1f23867 still work. Never edit the files in `kept/`: if a
//! test here fails, a user's files have broken too. `adapters/tests/test_promises.py` has the models.

#![cfg(feature = "cli")]

use std::collections::BTreeSet;
use std::process::Command;

use rstest::rstest;
use saltus::check::{Check, CheckReport, Status};
use saltus::{Report, Verdict};
use serde_json::Value;

const KEPT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/promises/kept");
/// What `saltus audit ctlm0 --json` and `saltus check fixtures/refusals.yaml --json` wrote then.
const AUDIT: &str = include_str!("kept/audit.json");
const CHECK: &str = include_str!("kept/check.json");

#[test]
fn a_fixture_of_each_kind_of_claim_still_passes() {
    let report = Check::new().run(&[format!("{KEPT}/fixtures").into()]).unwrap();
    assert_eq!(report.status, Status::Pass, "{report:#?}");
    let claims = report.fixtures.iter().flat_map(|fixture| &fixture.claims);
    let kinds: BTreeSet<_> = claims.map(|claim| claim.kind.as_str()).collect();
    let all = "audit conserves converges curves does-not-converge duality equals integrates jumps \
               minimises published stops";
    assert_eq!(kinds, all.split(' ').collect());
}

#[test]
fn stored_reports_are_still_read() {
    let audit: Report = serde_json::from_str(AUDIT).unwrap();
    assert_eq!((audit.verdicts.code, audit.verdicts.equation), (Verdict::Pass, Verdict::Fail));
    assert!(audit.to_string().contains("snapped-switch (fails equation)"));
    let check: CheckReport = serde_json::from_str(CHECK).unwrap();
    assert_eq!(check.status, Status::Pass);
    assert_eq!(check.fixtures[0].claims.len(), 23);
}

/// The path and the type of every value. The names in `evidence` depend on the finding.
fn layout(value: &Value, path: &str) -> BTreeSet<String> {
    match value {
        Value::Object(keys) if !path.ends_with(".evidence") => {
            keys.iter().flat_map(|(key, value)| layout(value, &format!("{path}.{key}"))).collect()
        }
        Value::Array(items) => {
            items.iter().flat_map(|item| layout(item, &format!("{path}[]"))).collect()
        }
        _ => [format!("{path}: {:?}", std::mem::discriminant(value))].into(),
    }
}

#[rstest]
#[case(AUDIT, &["audit", "ctlm0"], "/verdicts")]
#[case(CHECK, &["check", "fixtures/refusals.yaml"], "/status")]
fn a_program_that_read_a_report_then_finds_the_same_keys_now(
    #[case] stored: &str,
    #[case] arguments: &[&str],
    #[case] outcome: &str,
) {
    let mut saltus = Command::new(env!("CARGO_BIN_EXE_saltus"));
    saltus.args(arguments).args(["--json", "-"]).current_dir(KEPT).env_remove("GITHUB_ACTIONS");
    let now: Value = serde_json::from_slice(&saltus.output().unwrap().stdout).unwrap();
    let then: Value = serde_json::from_str(stored).unwrap();
    let lost = &layout(&then, "") - &layout(&now, "");
    assert!(lost.is_empty(), "{lost:#?}");
    assert_eq!(now["format"], 1);
    assert_eq!(now.pointer(outcome).unwrap(), then.pointer(outcome).unwrap());
}
