"""Models that go wrong end the audit at once, with status 2, and leave no process behind."""

import os
import signal
import sys

import pytest
from conftest import DECAY, wait_until

# Saltus takes a few tenths of a second. The rest is for a busy machine.
PROMPTLY = 2.0

# Starts a child in the model's group, and one in a session of its own that ignores SIGTERM.
CHILDREN = """
    import signal, subprocess
    def stubborn():
        os.setsid()
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
    children = [subprocess.Popen(["sleep", "600"], preexec_fn=how) for how in (None, stubborn)]
    for pid in os.getpid(), children[0].pid, children[1].pid:
        open(f"{pid}.pid", "w").close()
    """

THE_SOCKET = """
    import gc, socket
    (channel,) = [thing for thing in gc.get_objects() if isinstance(thing, socket.socket)]
    """

IN_A_CALL = {
    "exception": ("raise ValueError('no tape')", ["ValueError: no tape", "line", "in adjoint"]),
    "segmentation fault": (
        "import ctypes; print('last words'); ctypes.string_at(0)",
        ["SIGSEGV", "in adjoint", "last words"],
    ),
    "sys.exit": ("sys.exit(0)", ["exited", "sys.exit(0)"]),
    "os._exit": ("print('bye'); os._exit(0)", ["exited with status 0", "bye"]),
    "crash while a fork holds the socket": (
        "os.fork() or time.sleep(600); os.kill(os.getpid(), 9)",
        ["SIGKILL"],
    ),
    "closed socket": ("channel.close(); time.sleep(600)", ["closed the connection"]),
    "garbage": ("channel.sendall(b'oops'); time.sleep(600)", ["broke the protocol", "oops"]),
    "wrong size": ("return np.zeros(3)", ["returned 3 numbers", "x has 2"]),
    "nothing returned": ("pass", ["`adjoint` is None"]),
    "complex": ("return ybar * 1j", ["complex128"]),
    "ragged": ("return ybar[0], ybar", ["different shapes"]),
}


@pytest.mark.parametrize(("action", "parts"), IN_A_CALL.values(), ids=IN_A_CALL)
def test_a_failing_call_is_named_and_shown(folder, action, parts):
    adjoint = f"""
        def adjoint(x, ybar, steps):
            open("event", "w").close()
            {action}
        """
    outcome = folder.audit(DECAY, CHILDREN, THE_SOCKET, adjoint)
    outcome.assert_could_not_run("adjoint", *parts)
    assert outcome.ended - (folder.path / "event").stat().st_mtime < PROMPTLY
    assert "_saltus_adapter" not in outcome.text
    assert len(folder.processes()) == 3 and not folder.survivors()


@pytest.mark.parametrize(
    ("hang", "parts"),
    [
        ("def forward(x, steps): hang()", ["forward", "in hang"]),
        ("hang()", ["loading model.py", "in hang"]),
        ("signal.signal(signal.SIGTERM, signal.SIG_IGN); hang()", ["loading model.py"]),
    ],
)
def test_a_hang_ends_at_the_timeout(folder, hang, parts):
    definition = """
        def hang():
            open("event", "w").close()
            print("waiting for the coupler")
            time.sleep(600)
        """
    outcome = folder.audit(DECAY, CHILDREN, definition, hang, options=["--timeout", "3"])
    outcome.assert_could_not_run("timed out after 3 s", "waiting for the coupler", *parts)
    assert outcome.ended - (folder.path / "event").stat().st_mtime < 3 + PROMPTLY
    assert len(folder.processes()) == 3 and not folder.survivors()


BAD_FILES = {
    "syntax error": ("def broken(:", ["SyntaxError", "def broken(:", "line 17"]),
    "missing import": ("import no_such_module", ["ModuleNotFoundError", "no_such_module"]),
    "no forward": ("froward = forward; del forward", ["not define `forward`", "`froward`"]),
    "no x0": ("X0 = x0; del x0", ["not define `x0`", "`X0`"]),
    "exit on import": ("sys.exit('no namelist')", ["exited", "no namelist"]),
    "empty x0": ("x0 = []", ["x0 is empty"]),
    "text in x0": ("x0 = ['1.0']", ["x0 is '1.0'"]),
    "NaN in x0": ("x0 = [1.0, np.nan]", ["x0"]),
    "zero steps": ("steps = 0", ["`steps` is 0"]),
    "part of a step": ("steps = 2.5", ["`steps` is 2.5"]),
    "text as order": ("order = 'first'", ["`order` is 'first'"]),
    "steps forgotten": ("del steps", ["gives no `steps`", "`forward(x)`"]),
    "wrong signature": ("adjoint = lambda x, steps: x", ["`adjoint(x, ybar, steps)`"]),
    "not a function": ("tangent = 3", ["`tangent` is 3"]),
    "unknown framework": ("autodiff = 'tf'", ['not "jax" or "torch"']),
    "bad names": ("input_names = [1, 2]", ["`input_names` is [1, 2]"]),
    "too few names": ("input_names = ['u']", ["input"]),
    "no output": ("forward = lambda x, steps: []", ["`forward`", "no numbers"]),
    "changing size": ("forward = lambda x, steps: np.ones(steps); del adjoint", ["same size"]),
    "transposed adjoint": (
        "x0 = np.ones((2, 3)); adjoint = lambda x, ybar, steps: ybar.T",
        ["has shape (3, 2), but should have shape (2, 3)"],
    ),
}


@pytest.mark.parametrize(("change", "parts"), BAD_FILES.values(), ids=BAD_FILES)
def test_a_bad_file_is_explained(folder, change, parts):
    folder.audit(DECAY, change).assert_could_not_run(*parts)


def test_no_interpreter(folder, monkeypatch):
    monkeypatch.setenv("PATH", str(folder.path))
    folder.audit(DECAY).assert_could_not_run("`python3`", "not found", "--python")


def test_no_numpy(folder):
    folder.run(sys.executable, "-m", "venv", "--without-pip", "bare")
    outcome = folder.audit(DECAY, options=["--python", "bare/bin/python"])
    outcome.assert_could_not_run("bare/bin/python has no NumPy", "pip install numpy")


def test_another_protocol_version(folder):
    program = """
        import os, socket, struct, time
        channel = socket.socket(socket.AF_UNIX)
        channel.connect(os.environ["SALTUS_SOCKET"])
        channel.sendall(struct.pack("=8s2Q", b"saltus  ", 8, 2))
        time.sleep(600)
        """
    outcome = folder.saltus("audit", "--", sys.executable, folder.write("future.py", program))
    outcome.assert_could_not_run("protocol version 2", "version 1")


def test_a_model_may_finish_its_files_but_leaves_no_process(folder):
    farewell = "import atexit; atexit.register(lambda: time.sleep(0.2) or open('done', 'w'))"
    assert folder.audit(DECAY, CHILDREN, farewell).status == 0
    assert (folder.path / "done").exists()
    assert len(folder.processes()) == 3 and not folder.survivors()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGKILL])
def test_no_process_or_file_outlives_a_signal(folder, number, tmp_path_factory, monkeypatch):
    temporary = tmp_path_factory.mktemp("t")
    monkeypatch.setenv("TMPDIR", str(temporary))
    forward = """
        def forward(x, steps):
            open("event", "w").close()
            time.sleep(600)
        """
    folder.write("model.py", DECAY, CHILDREN, forward)

    def as_a_shell_would():
        os.setpgid(0, 0)
        signal.signal(signal.SIGHUP, signal.SIG_DFL)

    saltus = folder.start("model.py", preexec_fn=as_a_shell_would)
    folder.await_file("event")
    assert len(folder.survivors()) == 3 and list(temporary.iterdir())

    os.killpg(saltus.pid, number)
    assert saltus.wait(PROMPTLY) == -number
    # Saltus waits for the clean-up if it can catch the signal.
    patience = 0 if number in (signal.SIGINT, signal.SIGTERM) else PROMPTLY
    wait_until(lambda: not folder.survivors() and not list(temporary.iterdir()), patience)
