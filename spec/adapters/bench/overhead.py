"""Measures what an audit costs on top of a large Python model's own time. Linux only.

    python3 spec/adapters/bench/overhead.py target/release/saltus [INPUTS]

This file is also the model, of four named fields. It is cheap, since what Saltus adds to a run
depends only on sizes. INPUTS is a multiple of 400.
"""

import atexit
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

RUN_SECONDS = 0.5

Fields = dict[str, np.ndarray]

CELLS = int(os.environ.get("INPUTS", 400)) // 4
SIZES = {"T": 288.0, "p": 1e5, "q": 1e-3, "u": 10.0}
x0 = {name: size * np.linspace(1, 2, CELLS).reshape(100, -1) for name, size in SIZES.items()}
steps = 10
order = 1

durations: list[float] = []


def forward(x: Fields, steps: int) -> Fields:
    start = time.perf_counter()
    y = {name: x[name] * x[name] * (1 - 1 / steps) ** steps for name in x}
    durations.append(time.perf_counter() - start)
    return y


def adjoint(x: Fields, ybar: Fields, steps: int) -> Fields:
    start = time.perf_counter()
    xbar = {name: x[name] * ybar[name] * (2 * (1 - 1 / steps) ** steps) for name in x}
    durations.append(time.perf_counter() - start)
    return xbar


def record() -> None:
    """Runs as the model exits, while Saltus, its parent, waits for it."""
    status = Path(f"/proc/{os.getppid()}/status").read_text()
    peak = 1024 * int(status.partition("VmHWM:")[2].split()[0])
    Path(os.environ["RECORD"]).write_text(json.dumps([len(durations), sum(durations), peak]))


def measure(binary: str, inputs: int) -> None:
    with tempfile.NamedTemporaryFile() as file:
        environment = {**os.environ, "INPUTS": str(inputs), "RECORD": file.name}
        start = time.perf_counter()
        command = [binary, "audit", __file__, "--python", sys.executable]
        subprocess.run(command, env=environment, check=True, stdout=subprocess.DEVNULL)
        seconds = time.perf_counter() - start
        runs, model_seconds, peak = json.load(file)
    added = (seconds - model_seconds) / runs
    print(f"inputs {inputs}, runs {runs}")
    print(f"overhead {1e3 * added:.1f} ms a run, {added / RUN_SECONDS:.1%} of {RUN_SECONDS} s")
    # Processor time is the better guide on a busy machine. It includes the model's own.
    processor = (os.times().children_user + os.times().children_system) / runs
    print(f"processor {1e3 * processor:.1f} ms a run, {processor / RUN_SECONDS:.1%}")
    print(f"memory {peak / (8 * inputs):.1f} state vectors")


if __name__ == "__main__":
    measure(sys.argv[1], int(float(sys.argv[2])) if len(sys.argv) > 2 else 10**6)
else:
    atexit.register(record)
