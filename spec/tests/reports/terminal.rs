//! What the command prints, and its exit status.

use rstest::rstest;

use crate::{Desk, FAILING, finish};

#[test]
fn snapshots_of_help() {
    let help = ["--help", "check --help", "audit --help", "compare --help"]
        .map(|words| Desk::new().run(words).stdout);
    insta::assert_snapshot!("help", help.join("\n"));
}

#[rstest]
#[case("audit gtlm1", 0)]
#[case("audit ctlm0", 1)]
#[case("audit ctlm0 --require scheme,code", 0)]
#[case("audit ctlm0 --known-failure equation=snapped", 0)]
#[case("audit gtlm1 --known-failure equation=snapped", 1)]
#[case("audit gtlm1 --budget 1e3", 3)]
#[case("audit ctlm0 --only code", 0)]
#[case("audit ctlm0 --only equation --require scheme", 0)]
#[case("audit ctlm0 --jobs 3", 1)]
#[case("audit gtlm1 --time-limit 1e-9", 3)]
#[case("check failing.yaml", 1)]
fn the_exit_status_follows_the_gate(#[case] arguments: &str, #[case] status: i32) {
    let run = Desk::new().with("failing.yaml", FAILING).run(arguments);
    assert_eq!((run.status, run.stderr.as_str()), (status, ""), "{}", run.stdout);
    assert!(!run.stdout.contains('\x1b'));
}

#[rstest]
#[case("", "Usage")]
#[case("audit", "required")]
#[case("audit gtlm1 -- true", "cannot be used with")]
#[case("audit gtlm2", "gtlm1")]
#[case("audit failing.yaml", "saltus check failing.yaml")]
#[case("audit program", "saltus audit -- ./program")]
#[case("audit gtlm1 --require sheme", "scheme, code, transpose and equation")]
#[case("audit gtlm1 --require=", "scheme, code, transpose and equation")]
#[case("audit gtlm1 --known-failure code", "reason")]
#[case("audit gtlm1 --known-failure code=a --known-failure code=b", "twice")]
#[case("audit gtlm1 --budget 0", "above 0")]
#[case("audit gtlm1 --timeout nan", "above 0")]
#[case("audit gtlm1 --time-limit 0", "above 0")]
#[case("audit gtlm1 --jobs 0", "from 1 to 128")]
#[case("audit gtlm1 --only code --require equation", "--only leaves it out")]
#[case("audit gtlm1 --launcher env", "not a built-in")]
#[case("audit --listen socket --launcher env", "cannot be used with")]
#[case("check --filter nothing-is-called-this", "nothing-is-called-this")]
#[case("explain snaped-switch", "`snapped-switch`")]
fn bad_usage_exits_2_with_the_cause(#[case] arguments: &str, #[case] cause: &str) {
    let run = Desk::new().with("failing.yaml", FAILING).with("program", "").run(arguments);
    assert_eq!((run.status, run.stdout.as_str()), (2, ""));
    assert!(run.stderr.contains(cause), "{}", run.stderr);
}

#[rstest]
#[case("gtlm1", 12)]
#[case("ctlm0", 24)]
#[case("ctlm1", 30)]
#[case("gctlm0", 24)]
fn an_audit_is_short_unless_asked(#[case] subject: &str, #[case] lines: usize) {
    let [brief, full] = ["", "-v"].map(|v| Desk::new().run(&format!("audit {subject} {v}")).stdout);
    assert!(brief.lines().count() <= lines, "{brief}");
    assert!(full.lines().count() > brief.lines().count(), "{full}");
}

#[test]
fn every_listed_finding_is_explained() {
    let desk = Desk::new();
    let ids = desk.run("explain").stdout;
    assert!(ids.contains("snapped-switch"));
    for id in ids.lines() {
        assert!(desk.run(&format!("explain {id}")).stdout.starts_with(&format!("## {id}\n")));
    }
}

#[rstest]
#[case("audit ctlm0 --json report.json", 1)]
#[case("audit gtlm1 --json -", 0)]
#[case("completions bash", 0)]
#[case("list", 0)]
#[case("--help", 0)]
#[case("audit nothing", 2)]
fn a_closed_pipe_changes_nothing(#[case] arguments: &str, #[case] status: i32) {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let desk = Desk::new();
    let run = finish(desk.command(arguments).stderr(writer.try_clone().unwrap()).stdout(writer));
    assert_eq!(run.status, status);
}

#[test]
#[ignore = "needs Python, for a pseudo-terminal"]
fn a_terminal_gets_progress_and_colour() {
    let desk = Desk::new();
    let on_terminal = |name: &str, value: &str| {
        let mut python = desk.program("python3");
        python.args(["-c", "import pty, sys; pty.spawn(sys.argv[1:])"]);
        python.args([env!("CARGO_BIN_EXE_saltus"), "audit", "gtlm1"]);
        let shown = finish(python.env("TERM", "xterm").env(name, value)).stdout;
        (shown.contains("starting the model"), shown.contains("\x1b[32mpass"))
    };
    assert_eq!(on_terminal("NO_COLOR", ""), (true, true));
    assert_eq!(on_terminal("NO_COLOR", "1"), (true, false));
    assert_eq!(on_terminal("TERM", "dumb"), (false, false));
}
