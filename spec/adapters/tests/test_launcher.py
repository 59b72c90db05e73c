"""`--launcher`, with stand-ins, and with the real `ssh` and `srun` that `.ci/cluster` sets up."""

import json
import os
import shlex
import signal
import subprocess
import sys

import pytest
from conftest import ALL_PASS, BINARY, DECAY, EXAMPLES, ONLY_CODE, wait_until
from long_audits import AWKWARD, PROGRAM, PYTHON, SIGNS_IN, SWITCH, once, results, when_refined

SSH_CONFIG = os.environ.get("SALTUS_SSH_CONFIG")
# Greets without ending its line, and hands its words to a shell in another folder, as ssh does.
CHATTY = """sh -c 'printf "Last login: never\\n\\377quota"; cd /; exec sh -c "$*"' chatty"""
SRUN = "srun -N1 -n1"

launchers = pytest.mark.parametrize(
    "launcher",
    [f"ssh -F {SSH_CONFIG} node", SRUN] if SSH_CONFIG else [CHATTY],
    ids=lambda launcher: launcher.split()[0],
)
slurm = pytest.mark.skipif(not SSH_CONFIG, reason="needs .ci/cluster")


def through(launcher: str, *options: str) -> list[str]:
    return [*PYTHON, "--launcher", launcher, *options]


def queue(*options: str) -> list[str]:
    return subprocess.check_output(["squeue", "-h", "-o%i", *options], text=True).split()


@launchers
def test_remote_copies_give_the_local_report(folder, launcher):
    local = folder.audit(DECAY, SWITCH, options=["--only", "code,scheme"])
    options = through(launcher, "--only", "code,scheme", "--jobs", "3")
    remote = folder.audit(DECAY, SWITCH, SIGNS_IN, "print('a word on stdout')", options=options)
    assert results(remote.report) == results(local.report), remote.text
    assert folder.processes() and not folder.survivors()


@launchers
def test_a_large_state_crosses_the_channel(folder, launcher):
    options = through(launcher, "--only", "code")
    folder.audit(DECAY, "x0 = np.linspace(1, 2, 30_000)", options=options).assert_verdicts(
        ONLY_CODE
    )


@launchers
def test_arguments_arrive_as_they_were_given(folder, launcher):
    folder.write("a 'model'.py", PROGRAM)
    command = [sys.executable, "a 'model'.py", *AWKWARD]
    folder.saltus("audit", "--launcher", launcher, "--", *command).assert_verdicts(ONLY_CODE)
    assert json.loads((folder.path / "arguments").read_text()) == AWKWARD


@launchers
@pytest.mark.parametrize("victim", ["os.getpid()", "os.getppid()"], ids=["model", "relay"])
def test_a_lost_copy_is_replaced(folder, launcher, victim):
    model = once(f"(os.kill({victim}, 9), time.sleep(600))")
    outcome = folder.audit(model, options=through(launcher))
    outcome.assert_verdicts(ALL_PASS)
    assert "Copy 0 was lost and replaced" in outcome.report["warnings"][0]
    assert len(folder.processes()) == 2
    wait_until(lambda: not folder.survivors(), 30)


@launchers
def test_a_copy_is_replaced_only_once_and_its_last_words_are_shown(folder, launcher):
    model = when_refined("import ctypes; print('last words'); ctypes.string_at(0)")
    outcome = folder.audit(model, options=through(launcher))
    outcome.assert_could_not_run("its replacement", "SIGSEGV", "last words")
    assert outcome.report["verdicts"]["code"] == "pass"
    assert len(folder.processes()) == 2 and not folder.survivors()


@launchers
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_a_remote_model_ends_with_saltus(folder, launcher, number):
    folder.write("model.py", when_refined("time.sleep(600)"))
    saltus = folder.start("model.py", *through(launcher))
    folder.await_file("event")
    saltus.send_signal(number)
    assert saltus.wait(60) == -number
    wait_until(lambda: not folder.survivors(), 0 if number == signal.SIGTERM else 60)


def test_a_remote_hang_times_out_and_shows_where(folder):
    options = through(CHATTY, "--timeout", "5")
    outcome = folder.audit(when_refined("time.sleep(600)"), options=options)
    outcome.assert_could_not_run("timed out after 5 s", "in forward")
    assert len(folder.processes()) == 1 and not folder.survivors()


def test_a_launcher_that_fails_once_gets_another_try(folder):
    options = through("""sh -c 'mkdir tried && exit 255; exec "$@"' flaky""")
    folder.audit(DECAY, options=options).assert_verdicts(ALL_PASS)


def test_a_wait_in_the_queue_is_no_timeout(folder):
    options = through("""sh -c 'sleep 6; exec "$@"' queue""", "--timeout", "5")
    folder.audit(DECAY, options=options).assert_verdicts(ALL_PASS)


@pytest.mark.parametrize("launcher", ["sh -c 'sleep 600'", "yes"])
def test_the_time_limit_ends_a_wait_for_the_launcher(folder, launcher):
    outcome = folder.audit(DECAY, options=through(launcher, "--time-limit", "0.3"))
    assert outcome.status == 3, outcome.text
    assert {finding["id"] for finding in outcome.report["findings"]} == {"time-spent"}


BAD_LAUNCHERS = {
    "no-such-launcher": "cannot run `no-such-launcher`",
    "": "name a command",
    "ssh 'host": "not closed",
    "sh -c 'echo no such partition >&2; exit 1'": "no such partition",
    """sh -c '"$@" </dev/null' deaf""": "must pass its standard input on",
    "sh -c 'echo \"@saltus<hU2FsdHVzIDk=\"; cat'": "it found Saltus 9",
    "sh -c 'echo \"@saltus<?\"; cat'": "garbled",
    shlex.join([sys.executable, "-c", "import pty; pty.spawn('sh')"]): "given a terminal",
}


@pytest.mark.parametrize(("launcher", "cause"), BAD_LAUNCHERS.items(), ids=BAD_LAUNCHERS.values())
def test_a_bad_launcher_is_explained(folder, launcher, cause):
    folder.audit(DECAY, options=through(launcher)).assert_could_not_run(cause)


def test_a_file_that_the_other_machine_lacks_is_named(folder):
    outcome = folder.saltus("audit", "absent.py", *through(CHATTY))
    outcome.assert_could_not_run("absent.py", "cannot read the file")


def test_a_model_that_is_only_in_the_launchers_folder_is_found_there(folder):
    folder.write("image/model.py", DECAY)
    folder.saltus("audit", "model.py", *through("env -C image")).assert_verdicts(ALL_PASS)


def test_a_fixture_takes_a_launcher_and_jobs(folder):
    folder.write("models/model.py", once("(os.kill(os.getppid(), 9), time.sleep(600))"))
    subject = {"python": "model.py", "interpreter": sys.executable, "launcher": CHATTY}
    claim = {"audit": {"jobs": 2}, "at": {"steps": 16, "x0[1]": 3}}
    fixture = {"format": 1, "title": "Far away", "subject": subject, "claims": [claim]}
    folder.write("models/far.yaml", json.dumps(fixture))
    outcome = folder.saltus("check", "models/far.yaml")
    assert outcome.status == 0, outcome.text
    audit = outcome.report["fixtures"][0]["claims"][0]["audit"]
    assert audit["finest_steps"] % 5 and "lost and replaced" in audit["warnings"][0]


@slurm
def test_copies_beyond_the_clusters_size_neither_hold_up_the_audit_nor_stay_queued(folder):
    folder.audit(DECAY, options=through(SRUN, "--jobs", "6")).assert_verdicts(ALL_PASS)
    wait_until(lambda: not queue(), 30)


@slurm
def test_a_cancelled_job_is_replaced(folder):
    model = once("(os.system('scancel $SLURM_JOB_ID'), time.sleep(600))")
    folder.audit(model, options=through(SRUN, "--jobs", "2")).assert_verdicts(ALL_PASS)


@slurm
def test_several_tasks_for_one_copy_are_refused(folder):
    folder.audit(DECAY, options=through("srun -n2")).assert_could_not_run("several tasks")


@slurm
def test_the_manuals_batch_script_runs(folder, monkeypatch):
    folder.write("model.py", DECAY, SIGNS_IN)
    monkeypatch.setenv("PATH", os.path.dirname(BINARY), prepend=os.pathsep)
    folder.run(
        "sbatch", "--wait", "--ntasks=2", "--cpus-per-task=2", EXAMPLES / "slurm/audit.sbatch"
    )
    assert json.loads((folder.path / "audit.json").read_text())["verdicts"] == ALL_PASS
    assert folder.processes() and not folder.survivors()
