"""The model's side of the Saltus protocol. It needs no NumPy, so it can report the lack of it."""

from __future__ import annotations

import os
import socket
import struct
import traceback
from typing import NamedTuple

VERSION = 1

_HEADER = struct.Struct("=8sQ")


class Broken(Exception):
    """The model does not keep to the interface, so the audit cannot go on."""


class HungUp(Exception):
    """Saltus has closed the connection, which is how every audit ends."""


class Run(NamedTuple):
    """The resolution of one call."""

    steps: int
    stop: int
    tolerance: float | None


class Connection:
    def __init__(self, path: str) -> None:
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_STREAM)
        try:
            self._socket.settimeout(None)
            self._socket.connect(path)
        except OSError:
            self.close()
            raise
        self.send("saltus", struct.pack("=Q", VERSION))

    def close(self) -> None:
        self._socket.close()

    def send(self, tag: str, payload: bytes | memoryview = b"") -> None:
        try:
            self._socket.sendall(_HEADER.pack(tag.encode().ljust(8), len(payload)))
            self._socket.sendall(payload)
        except ConnectionError:
            raise HungUp from None

    def send_text(self, tag: str, text: str) -> None:
        self.send(tag, text.encode(errors="backslashreplace"))

    def receive_call(self, adaptive: bool) -> tuple[str, Run, int]:
        """The function, its resolution, and how many numbers follow."""
        head = bytearray(32 + 8 * adaptive)
        self.receive_into(memoryview(head))
        tag, length, steps, stop, *tolerance = struct.unpack("=8s3Q" + "d" * adaptive, head)
        run = Run(steps, stop, tolerance[0] if adaptive else None)
        return tag.decode().rstrip(), run, length // 8 - 2 - adaptive

    def receive_into(self, space: memoryview) -> None:
        while len(space):
            try:
                count = self._socket.recv_into(space, 0, socket.MSG_WAITALL)
            except ConnectionError:
                raise HungUp from None
            if not count:
                raise HungUp
            space = space[count:]


def describe_exception(error: BaseException) -> str:
    """One line that names `error`, then its traceback without the adapter's own frames."""
    report = traceback.TracebackException.from_exception(error)
    ours = os.path.dirname(__file__)
    report.stack[:] = [frame for frame in report.stack if os.path.dirname(frame.filename) != ours]
    lines = "".join(report.format()).splitlines()
    if len(lines) > 100:
        lines[30:-60] = ["  ..."]
    summary = f"{type(error).__name__}: {error}".partition("\n")[0].rstrip(": ")
    return "\n".join([summary, "", *lines])


def explain_failure(error: BaseException) -> str:
    """The text of the `broken` frame for an error that ends the serving."""
    if isinstance(error, Broken):
        return str(error)
    if isinstance(error, SystemExit):
        return f"the model exited: {describe_exception(error)}"
    return describe_exception(error)
