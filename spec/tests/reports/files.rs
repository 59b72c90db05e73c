//! Writing reports.

use rstest::rstest;
use serde_json::Value;

use crate::{Desk, FAILING, finish};

const ALL: &str = "--json out/r.json --junit out/r.xml --html out/r.html";

fn without_timings(json: &str) -> String {
    json.lines().filter(|line| !line.contains("\"seconds\":")).collect()
}

#[rstest]
#[case("audit ctlm0")]
#[case("check failing.yaml")]
fn the_seed_decides_the_json(#[case] arguments: &str) {
    let desk = Desk::new().with("failing.yaml", FAILING);
    desk.run(&format!("{arguments} --seed 5 --json a.json -v"));
    let piped = desk.run(&format!("{arguments} --seed 5 --json -")).stdout;
    assert_eq!(without_timings(&desk.read("a.json")), without_timings(&piped));
    assert_eq!(desk.json("a.json")["seed"], 5);
}

#[cfg(unix)]
#[test]
fn the_recorded_command_repeats_the_run() {
    let desk = Desk::new();
    let mut first = desk.command("audit ctlm0 --seed 3 --require code --budget 9e6 --json a.json");
    finish(first.args(["--known-failure", "equation=it's $snapped; really"]));
    let command = desk.json("a.json")["command"].as_str().unwrap().replacen("saltus", "\"$0\"", 1);
    let script = format!("{command} --json b.json");
    finish(desk.program("sh").args(["-c", &script, env!("CARGO_BIN_EXE_saltus")]));
    assert_eq!(without_timings(&desk.read("a.json")), without_timings(&desk.read("b.json")));
}

#[rstest]
#[case("audit", "no-such-subject")]
#[case("audit", "-- ./no-such-program")]
#[case("check", "--filter no-such-name")]
fn a_run_that_fails_replaces_the_old_reports(#[case] task: &str, #[case] target: &str) {
    let desk = Desk::new();
    assert_eq!(desk.run(&format!("audit gtlm1 {ALL}")).status, 0);
    assert_eq!(desk.run(&format!("{task} {ALL} {target}")).status, 2);
    let json = desk.json("out/r.json");
    assert_eq!((&json["format"], &json["status"]), (&1.into(), &"error".into()));
    assert!(json["error"].as_str().unwrap().contains("no-such-"));
    assert!(desk.read("out/r.xml").contains("<error "));
    assert!(desk.read("out/r.html").contains("no-such-"));
    assert_eq!(desk.0.path().join("out").read_dir().unwrap().count(), 3);
}

#[cfg(unix)]
#[test]
fn a_run_in_progress_shows_no_earlier_pass() {
    let desk = Desk::new().with("model.sh", "cp r.json during.json");
    desk.run("audit gtlm1 --json r.json");
    desk.run("audit --json r.json -- sh model.sh");
    assert_eq!(desk.json("during.json")["status"], "error");
}

#[rstest]
#[case("--json failing.yaml", "a model or a fixture")]
#[case("--json .", "folder")]
#[case("--json failing.yaml/r.json", "failing.yaml/r.json")]
#[case("--json same --junit ./same", "another report")]
fn a_bad_place_for_a_report_is_refused_and_nothing_is_lost(
    #[case] options: &str,
    #[case] cause: &str,
) {
    let desk = Desk::new().with("failing.yaml", FAILING);
    let run = desk.run(&format!("check {options} --html r.html"));
    assert_eq!(run.status, 2);
    assert!(run.stderr.contains(cause) && desk.read("r.html").contains(cause), "{}", run.stderr);
    assert_eq!(desk.read("failing.yaml"), FAILING);
}

#[cfg(unix)]
#[test]
fn a_report_keeps_the_link_and_the_permissions_of_the_old_one() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let desk = Desk::new().with("real.json", "old");
    let (real, link) = (desk.0.path().join("real.json"), desk.0.path().join("link.json"));
    std::fs::set_permissions(&real, PermissionsExt::from_mode(0o640)).unwrap();
    symlink(&real, &link).unwrap();
    desk.run("audit gtlm1 --json link.json");
    assert_eq!(desk.json("real.json")["status"], "pass");
    assert_eq!(real.metadata().unwrap().permissions().mode() & 0o777, 0o640);
    assert!(link.is_symlink());
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_not_a_pass() {
    let run = Desk::new().run("audit gtlm1 --json /dev/full");
    assert_eq!(run.status, 2);
    assert!(run.stderr.contains("/dev/full"), "{}", run.stderr);
}

#[test]
#[ignore = "needs Python with jsonschema"]
fn every_kind_of_json_report_obeys_the_schema() {
    let desk = Desk::new().with("failing.yaml", FAILING).with("bad.yaml", "format: 99");
    let schema = desk.run("schema report").stdout;
    let desk = desk.with("schema.json", &schema);
    let is_valid = |report: &Value| {
        std::fs::write(desk.0.path().join("r.json"), report.to_string()).unwrap();
        let script = "import json, jsonschema
jsonschema.validate(json.load(open('r.json')), json.load(open('schema.json')))";
        finish(desk.program("python3").args(["-c", script])).status == 0
    };
    let report = |arguments: &str| -> Value {
        serde_json::from_str(&desk.run(&format!("{arguments} --json -")).stdout).unwrap()
    };
    for arguments in ["audit ctlm1", "audit nothing", "check failing.yaml bad.yaml", "check none"] {
        assert!(is_valid(&report(arguments)), "{arguments}");
    }
    let mut wrong = report("audit gtlm1");
    wrong["plots"][0]["series"][0]["points"][0][0] = Value::Null;
    assert!(!is_valid(&wrong));
}

#[cfg(unix)]
#[test]
fn a_socket_can_lie_deeper_than_its_address_holds() {
    use std::os::unix::{fs::symlink, net::UnixStream};
    use std::process::Stdio;

    let (desk, short) = (Desk::new(), tempfile::tempdir_in("/tmp").unwrap());
    let (deep, link) = (desk.0.path().join("d".repeat(150)), short.path().join("link"));
    std::fs::create_dir(&deep).and_then(|()| symlink(&deep, &link)).unwrap();
    let mut command = desk.command("audit --listen socket");
    let mut saltus = command.current_dir(&deep).stderr(Stdio::null()).spawn().unwrap();
    while UnixStream::connect(link.join("socket")).is_err() {
        assert_eq!(saltus.try_wait().unwrap(), None, "it gave up before anyone connected");
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    // The model has hung up without a word.
    assert_eq!(saltus.wait().unwrap().code(), Some(2));
    assert!(!deep.join("socket").exists());
}
