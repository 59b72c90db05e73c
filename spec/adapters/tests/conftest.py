"""These tests drive the binary named by SALTUS_BINARY. `.ci/adapters` sets everything up."""

import json
import os
import subprocess
import textwrap
import time
from dataclasses import dataclass
from pathlib import Path

import pytest

SPEC = Path(__file__).resolve().parents[2]
EXAMPLES = SPEC / "examples"
BINARY = os.environ["SALTUS_BINARY"]

ALL_PASS = {"scheme": "pass", "code": "pass", "equation": "pass"}
ONLY_CODE = {"scheme": "skipped", "code": "pass", "equation": "skipped"}
SNAPPED = {"scheme": "pass", "code": "pass", "equation": "fail"}

# A sound model, u' = -u, that a test changes by appending to it.
DECAY = """
import os, sys, time
import numpy as np

x0 = [1.0, 2.0]
steps = 20
order = 1

def decay(x, steps):
    return x * (1 - 1 / steps) ** steps

def forward(x, steps):
    return decay(x, steps)

def adjoint(x, ybar, steps):
    return decay(ybar, steps)
"""


@dataclass
class Outcome:
    status: int
    text: str
    report: dict
    ended: float

    def assert_verdicts(self, expected):
        assert self.report.get("verdicts") == expected, self.text
        assert self.status == ("fail" in expected.values()), self.text

    def assert_could_not_run(self, *parts):
        assert self.status == 2, self.text
        for part in parts:
            assert part in self.text

    def faults(self):
        return [finding for finding in self.report["findings"] if finding["severity"] == "fault"]


class Folder:
    """A working directory with a space and an accent in its name."""

    def __init__(self, path):
        self.path = path
        path.mkdir()

    def write(self, name, *texts):
        path = self.path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("".join(map(textwrap.dedent, texts)))
        return path

    def run(self, *command):
        done = subprocess.run(command, cwd=self.path, capture_output=True, text=True, timeout=600)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def saltus(self, verb, *arguments):
        result = self.path.parent / "report.json"
        result.unlink(missing_ok=True)
        options = [] if verb == "init" else ["--json", result]
        command = [BINARY, verb, *options, *arguments]
        done = subprocess.run(command, cwd=self.path, capture_output=True, text=True, timeout=900)
        ended = time.time()
        report = json.loads(result.read_text()) if result.exists() else {}
        return Outcome(done.returncode, done.stdout + done.stderr, report, ended)

    def audit(self, *texts, options=()):
        self.write("model.py", *texts)
        return self.saltus("audit", "model.py", *options)

    def start(self, *arguments, **options):
        return subprocess.Popen([BINARY, "audit", *arguments], cwd=self.path, **options)

    def await_file(self, name):
        wait_until(lambda: (self.path / name).exists(), seconds=60)

    def processes(self):
        """The processes that wrote their ids into files named `*.pid`."""
        return [int(path.stem) for path in self.path.glob("*.pid")]

    def survivors(self):
        return [pid for pid in self.processes() if is_running(pid)]


def is_running(pid):
    try:
        return ") Z " not in Path(f"/proc/{pid}/stat").read_text()
    except (FileNotFoundError, ProcessLookupError):
        return False


def wait_until(condition, seconds):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, f"still waiting after {seconds} s"
        time.sleep(0.01)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    for name in ("GITHUB_ACTIONS", "GITHUB_STEP_SUMMARY"):
        monkeypatch.delenv(name, raising=False)
    return Folder(tmp_path / "mon modèle")
