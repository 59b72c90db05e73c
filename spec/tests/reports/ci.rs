//! What CI systems read.

use crate::{Desk, FAILING, finish};

#[test]
fn github_gets_the_fixtures_line_and_a_summary() {
    let desk = Desk::new().with("a, b/f.yaml", FAILING).with("summary.md", "an earlier step\n");
    let root = desk.0.path();
    let mut command = desk.command("check f.yaml");
    command.current_dir(root.join("a, b")).env("GITHUB_ACTIONS", "true");
    command.env("GITHUB_WORKSPACE", root).env("GITHUB_STEP_SUMMARY", root.join("summary.md"));
    let log = finish(&mut command).stdout;
    let commands: Vec<_> = log.lines().filter(|line| line.starts_with("::")).collect();
    assert_eq!(commands.len(), 1, "{log}");
    assert!(commands[0].starts_with("::error file=a%2C b/f.yaml,line=6,"), "{log}");
    assert!(desk.read("summary.md").starts_with("an earlier step\n## Check of fixtures: fail"));
    assert!(!desk.run("check .").stdout.contains("::error"));
}

#[cfg(unix)]
#[test]
fn a_models_last_words_are_no_workflow_command() {
    let desk =
        Desk::new().with("model.sh", "echo '::warning::one' >&2; echo '##[group]two'; exit 1");
    let mut command = desk.command("audit -- sh model.sh");
    let run = finish(command.env("GITHUB_ACTIONS", "true").env_remove("GITHUB_STEP_SUMMARY"));
    assert!(run.stderr.contains("::warning::one") && !run.stderr.contains("##["), "{}", run.stderr);
    let mut lines = run.stdout.lines().chain(run.stderr.lines());
    assert!(!lines.any(|line| line.trim_start().starts_with("::warning")));
}

#[test]
fn junit_has_a_case_for_each_claim_and_for_each_bad_file() {
    let desk = Desk::new().with("failing.yaml", FAILING).with("bad.yaml", "format: 99");
    assert_eq!(desk.run("check . --junit r.xml").status, 2);
    let xml = desk.read("r.xml");
    let document = roxmltree::Document::parse(&xml).unwrap();
    let count = |name| document.descendants().filter(|node| node.has_tag_name(name)).count();
    assert_eq!(["testcase", "failure", "error"].map(count), [3, 1, 1]);
    let totals = ["tests", "failures", "errors"].map(|x| document.root_element().attribute(x));
    assert_eq!(totals, ["3", "1", "1"].map(Some));
}
