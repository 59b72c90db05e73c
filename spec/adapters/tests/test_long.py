"""Long audits: verdicts as they come, limits, signals and copies."""

import json
import os
import signal
import subprocess
import sys
import time
from xml.etree import ElementTree

import pytest
from conftest import ALL_PASS, DECAY, ONLY_CODE
from long_audits import SIGNS_IN, SWITCH, once, results, when_refined

import saltus

HANG = "time.sleep(600)"
ONLY_CODE_DECIDED = {"scheme": "inconclusive", "code": "pass", "equation": "inconclusive"}
REPORTS = ["--json", "r.json", "--junit", "r.xml", "--html", "r.html"]


def verdict_lines(text):
    lines = (line.split()[:2] for line in text.splitlines() if line.startswith("  "))
    return [tuple(words) for words in lines if words[0] in ALL_PASS]


def skip_unless_it_hung(path):
    if not (path / "event").exists():
        pytest.skip("the machine is too busy to reach the run that hangs within the limit")


@pytest.mark.parametrize("json_on_stdout", [False, True])
def test_a_verdict_is_shown_once_and_before_the_next_is_decided(folder, json_on_stdout):
    folder.write("model.py", when_refined("while not os.path.exists('go'): time.sleep(0.01)"))
    options = ["--json", "-"] if json_on_stdout else []
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    process = folder.start("model.py", "--time-limit", "120", *options, **pipes)
    shown, other = (process.stderr, process.stdout)[:: 1 if json_on_stdout else -1]
    early = next(filter(verdict_lines, shown))
    folder.write("go", "")
    lines = verdict_lines(early + shown.read())
    assert lines == [("code", "pass"), ("scheme", "pass"), ("equation", "pass")]
    rest = other.read()
    assert json.loads(rest)["verdicts"] == ALL_PASS if json_on_stdout else not verdict_lines(rest)
    assert process.wait() == 0


def test_a_log_gets_a_forecast_and_a_line_during_a_long_run(folder):
    slow = "forward = lambda x, steps, run=forward: time.sleep(0.02) or run(x, steps)"
    slow += "\nadjoint = lambda x, y, steps, run=adjoint: time.sleep(0.02) or run(x, y, steps)"
    folder.write("model.py", when_refined(HANG), slow)
    process = folder.start("model.py", "--time-limit", "120", stderr=subprocess.PIPE, text=True)
    lines = [process.stderr.readline() for _ in range(2)]
    process.terminate()
    process.communicate()
    assert any("likely to take about" in line for line in lines), lines
    assert all(line.startswith("progress: ") and "\x1b" not in line for line in lines), lines


def test_only_makes_no_run_that_the_other_verdicts_need(folder):
    outcome = folder.audit(when_refined("os._exit(1)"), options=["--only", "code"])
    outcome.assert_verdicts(ONLY_CODE)
    assert "--only code" in outcome.report["command"]


@pytest.mark.parametrize("jobs", ["1", "3"])
def test_the_time_limit_interrupts_a_run(folder, jobs):
    outcome = folder.audit(when_refined(HANG), options=["--time-limit", "4", "--jobs", jobs])
    assert outcome.status == 3 and not folder.survivors(), outcome.text
    skip_unless_it_hung(folder.path)
    assert outcome.report["verdicts"] == ONLY_CODE_DECIDED
    findings = [found for found in outcome.report["findings"] if found["severity"] != "note"]
    assert [found["id"] for found in findings] == ["time-spent"] * 2
    assert findings[0]["evidence"]["needed"] > 4 and "--time-limit" in findings[0]["message"]
    assert outcome.report["seconds"] < 300


def test_the_time_limit_interrupts_the_loading(folder):
    outcome = folder.audit(DECAY, HANG, options=["--time-limit", "0.5", "--only", "code"])
    assert outcome.status == 3 and "before the first run" in outcome.text


def assert_reports_keep_code(folder, error):
    report = json.loads((folder.path / "r.json").read_text())
    assert (report["status"], report["verdicts"]) == ("error", ONLY_CODE_DECIDED)
    assert error in report["error"]
    cases = ElementTree.parse(folder.path / "r.xml").iter("testcase")
    outcomes = {case.get("name"): {part.tag for part in case} for case in cases}
    assert "error" in outcomes["run"] and not outcomes["code"] & {"error", "failure", "skipped"}
    assert "matches the code" in (folder.path / "r.html").read_text()


@pytest.mark.parametrize("jobs", ["1", "3"])
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_loses_no_verdict(folder, number, jobs):
    folder.write("model.py", when_refined(HANG))
    options = [*REPORTS, "--require", "code", "--jobs", jobs]
    process = folder.start("model.py", *options, stdout=subprocess.PIPE, text=True)
    folder.await_file("event")
    # Twice, as `timeout` does.
    process.send_signal(number)
    process.send_signal(number)
    shown = verdict_lines(process.communicate(timeout=60)[0])
    assert process.returncode == -number
    if number == signal.SIGKILL:
        assert shown == [("code", "pass")]
        assert_reports_keep_code(folder, "not finished")
    else:
        assert sorted(shown) == sorted(ONLY_CODE_DECIDED.items())
        assert_reports_keep_code(folder, number.name)
        assert len(folder.processes()) == int(jobs) and not folder.survivors()


@pytest.mark.parametrize(
    ("action", "options", "error"),
    [
        ("os._exit(7)", [], "exited with status 7"),
        ("os._exit(7)", ["--jobs", "3"], "exited with status 7"),
        (HANG, ["--timeout", "5"], "timed out"),
    ],
)
def test_a_crash_or_a_hang_loses_no_verdict(folder, action, options, error):
    folder.write("model.py", once(action))
    options = [*REPORTS, "--require", "code", *options]
    process = folder.start("model.py", *options, stdout=subprocess.PIPE, text=True)
    assert ("code", "pass") in verdict_lines(process.communicate(timeout=120)[0])
    assert process.returncode == 2 and not folder.survivors()
    assert_reports_keep_code(folder, error)


KEEPS_STATE = {
    "forward-not-repeatable": """
        calls = iter(range(10**9))
        forward = lambda x, steps: decay(x, steps) + 1e-6 * next(calls)
        """,
    "derivative-not-repeatable": """
        def forward(x, steps):
            global tape
            tape = x
            return decay(x * x, steps)
        adjoint = lambda x, ybar, steps: decay(2 * tape * ybar, steps)
        """,
}


@pytest.mark.parametrize(
    ("finding", "model"), [("snapped-switch", SWITCH), *KEEPS_STATE.items()], ids=lambda x: x[:9]
)
def test_the_report_does_not_depend_on_the_jobs(folder, finding, model):
    one, four = (folder.audit(DECAY, SIGNS_IN, model, options=["--jobs", n]) for n in "14")
    assert finding in [found["id"] for found in one.report["findings"]]
    assert results(four.report) == results(one.report) and not four.report["warnings"]
    assert verdict_lines(four.text) == verdict_lines(one.text)
    assert sorted(path.name for path in folder.path.glob("copy-*")) == [f"copy-{n}" for n in "0123"]
    assert not folder.survivors()


def test_copies_that_draw_their_own_parameters_do_not_fail_a_sound_model(folder):
    model = """
        rate = 1 + int(os.environ["SALTUS_COPY"])
        decay = lambda x, steps: time.sleep(0.002) or x * (1 - rate / steps) ** steps
        """
    outcome = folder.audit(DECAY, model, options=["--jobs", "2"])
    outcome.assert_verdicts(ALL_PASS)
    assert "different results" in outcome.report["warnings"][0]


def test_a_copy_that_cannot_start_is_an_error(folder):
    model = "assert os.environ['SALTUS_COPY'] != '2', 'no third GPU'"
    folder.audit(DECAY, SIGNS_IN, model, options=["--jobs", "3"]).assert_could_not_run("third GPU")
    assert not folder.survivors()


@pytest.mark.parametrize(
    ("action", "claim", "status"), [(HANG, "{time-limit: 4}", 3), ("os._exit(7)", "{jobs: 2}", 2)]
)
def test_a_fixture_keeps_the_verdicts_so_far(folder, action, claim, status):
    folder.write("model.py", when_refined(action))
    head = "format: 1\ntitle: Long\nsubject: {python: model.py}\n"
    outcome = folder.saltus("check", folder.write("f.yaml", head, f"claims: [audit: {claim}]"))
    assert outcome.status == status and not folder.survivors(), outcome.text
    skip_unless_it_hung(folder.path)
    assert outcome.report["fixtures"][0]["claims"][0]["audit"]["verdicts"] == ONLY_CODE_DECIDED


def live(trouble=lambda: None, **options):
    def forward(x, steps):
        if steps > 20:
            trouble()
        return x * (1 - 1 / steps) ** steps

    def adjoint(x, ybar, steps):
        return ybar * (1 - 1 / steps) ** steps

    return saltus.audit(forward=forward, adjoint=adjoint, x0=[1.0, 2.0], steps=20, **options)


def test_the_package_takes_only_and_shows_progress(capsys):
    assert live(only=["code"], progress=True).verdicts == ONLY_CODE
    assert verdict_lines(capsys.readouterr().err)[0] == ("code", "pass")


def test_the_package_forks_copies(tmp_path):
    report = live(lambda: (tmp_path / os.environ["SALTUS_COPY"]).touch(), jobs=3)
    assert results(report.data) == results(live().data)
    assert {path.name for path in tmp_path.iterdir()} & set("012")


def test_the_package_keeps_to_a_time_limit(tmp_path):
    report = live(lambda: (tmp_path / "event").touch() or time.sleep(600), jobs=2, time_limit=2)
    skip_unless_it_hung(tmp_path)
    assert report.verdicts == ONLY_CODE_DECIDED


def test_the_packages_error_holds_the_verdicts_so_far():
    with pytest.raises(saltus.AuditError, match="exited") as caught:
        live(sys.exit)
    assert caught.value.report.verdicts == ONLY_CODE_DECIDED


def test_the_package_shows_and_saves_the_verdicts_on_ctrl_c(tmp_path, capsys, request):
    # A shell starts a background job with SIGINT ignored.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, inherited))
    with pytest.raises(KeyboardInterrupt):
        live(lambda: signal.raise_signal(signal.SIGINT), html=tmp_path / "r.html")
    assert ("code", "pass") in verdict_lines(capsys.readouterr().err)
    assert "matches the code" in (tmp_path / "r.html").read_text()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"jobs": 0}, "`jobs` is 0"),
        ({"jobs": 2, "autodiff": "jax"}, "in a file"),
        ({"only": "cod"}, "the verdicts are"),
        ({"time_limit": 0}, "above 0"),
    ],
)
def test_the_package_explains_a_bad_option(options, cause):
    with pytest.raises(saltus.AuditError, match=cause):
        live(**options)
