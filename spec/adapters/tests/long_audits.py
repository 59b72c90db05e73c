"""What the tests of long audits, launchers and clusters share."""

import sys
import textwrap

from conftest import DECAY

# The launcher's shell may have another PATH.
PYTHON = ["--python", sys.executable]

# Leaves its process id, and its number.
SIGNS_IN = """
    copy = os.environ["SALTUS_COPY"]
    open(f"{os.getpid()}.pid", "w").close()
    open(f"copy-{copy}", "w").close()
    """

# A snapped switch, whose audit has findings and takes many batches.
SWITCH = """
    x0 = [0.2003, 1.0]

    def forward(x, steps):
        u, v = x
        for _ in range(steps):
            u, v = u + (0.5 if u > 0.38 else 1.0) / steps, v - v / steps
        return [u, v]

    def adjoint(x, ybar, steps):
        return [ybar[0], decay(ybar[1], steps)]
    """

AWKWARD = ["two  words", "it's", '"quoted"', "$HOME", "`id`", "*", "a;b", "", "\\", "a\nb", "é"]

# A program that notes its arguments, and then serves a model that has no steps.
PROGRAM = """
    import json, os, socket, struct, sys
    json.dump(sys.argv[1:], open("arguments", "w"))
    channel = socket.socket(socket.AF_UNIX)
    channel.connect(os.environ["SALTUS_SOCKET"])
    calls = channel.makefile("rb")

    def send(tag, layout="", *values):
        payload = struct.pack("=" + layout, *values)
        channel.sendall(tag.ljust(8) + struct.pack("=Q", len(payload)) + payload)

    send(b"saltus", "Q", 1)
    send(b"x0", "d", 3.0)
    send(b"adjoint")
    send(b"ready")
    while header := calls.read(16):
        tag, length = struct.unpack("=8sQ", header)
        steps, stop, x, *ybar = struct.unpack(f"=2Q{length // 8 - 2}d", calls.read(length))
        send(b"double", "d", x * x if tag == b"forward " else 2 * x * ybar[0])
    """


def when_refined(action: str) -> str:
    """A model that does `action` in its runs with more steps, which come after `code` is known."""
    trouble = f"""
        def forward(x, steps):
            if steps > 20:
                open("event", "w").close()
                {action}
            return decay(x, steps)
        """
    return "".join(map(textwrap.dedent, (DECAY, SIGNS_IN, trouble)))


def once(action: str) -> str:
    """A model in which only one call of one copy does `action`."""
    return when_refined(f"first_time() and {action}") + textwrap.dedent("""
        def first_time():
            try:
                return os.mkdir("once") or True
            except FileExistsError:
                return False
        """)


def results(report: dict[str, object]) -> dict[str, object]:
    """The part of a report that does not depend on how the model was run."""
    return {key: report[key] for key in report.keys() - {"command", "seconds", "warnings"}}
