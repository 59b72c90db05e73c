"""Saltus's side of the protocol, to test an adapter apart from the audit."""

import contextlib
import os
import socket
import struct
import subprocess
import sys
import tempfile

from conftest import SPEC


def numbers(payload):
    return list(struct.unpack(f"={len(payload) // 8}d", payload))


class Peer:
    def __init__(self, channel):
        self.channel = channel
        self.fields = [self.receive()]
        while self.fields[-1][0] not in ("ready", "broken"):
            self.fields.append(self.receive())

    def receive(self):
        tag, length = struct.unpack("=8sQ", self.channel.read(16))
        return tag.decode().rstrip(), self.channel.read(length)

    def texts(self, wanted):
        return [payload.decode() for tag, payload in self.fields if tag == wanted]

    def numbers(self, wanted):
        return [numbers(payload) for tag, payload in self.fields if tag == wanted]

    def lines(self, wanted):
        return [line for text in self.texts(wanted) for line in text.splitlines()]

    def by_name(self, wanted):
        """The `lower`, `upper` or `scale` of each name."""
        found, name = {}, ""
        for tag, payload in self.fields:
            if tag == "select":
                name = payload.decode()
            elif tag == wanted:
                found[name] = numbers(payload)
        return found

    def call(self, function, values, steps=1):
        """The tag of the reply, and its numbers or its text. A tolerance leads the `values`."""
        payload = struct.pack(f"=2Q{len(values)}d", steps, steps, *values)
        self.channel.write(struct.pack("=8sQ", function.encode().ljust(8), len(payload)) + payload)
        self.channel.flush()
        tag, payload = self.receive()
        while tag in ("outputs", "warning"):
            self.fields.append((tag, payload))
            tag, payload = self.receive()
        return tag, payload.decode() if tag in ("refused", "broken") else numbers(payload)


@contextlib.contextmanager
def running(folder, *command):
    with tempfile.TemporaryDirectory(dir="/tmp") as private, socket.socket(socket.AF_UNIX) as door:
        door.bind(f"{private}/socket")
        door.listen()
        door.settimeout(120)
        ours = {"SALTUS_SOCKET": f"{private}/socket", "PYTHONPATH": str(SPEC / "adapters/python")}
        process = subprocess.Popen(command, cwd=folder.path, env={**os.environ, **ours})
        try:
            with door.accept()[0] as connection, connection.makefile("rwb") as channel:
                connection.settimeout(120)
                yield Peer(channel)
        finally:
            process.kill()
            process.wait()


def serving(folder, *texts, python=sys.executable):
    """A model file, served as `saltus audit` has it served."""
    main = "import sys; sys.path.remove(''); from saltus._file import main; main(sys.argv[1])"
    return running(folder, python, "-B", "-c", main, folder.write("model.py", *texts))
