"""Measures how much faster `--jobs` makes the audit of a model that sleeps.

Usage: python3 jobs.py SALTUS [OPTION...]. The options, such as --launcher, go to each audit.
"""

import itertools
import json
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

JOBS = [1, 2, 4, 8, 16]

# A run sleeps, so that the cores of this machine are no limit.
MODEL = """
import time
import numpy as np

x0 = np.linspace(0.2003, 0.3, {inputs})
steps = 20
order = 1

def run(x, steps):
    time.sleep({sleep})
    slope = np.ones_like(x)
    for _ in range(steps):
        slope = slope * (1 - 2 * x / steps)
        x = x + (np.where(x > 0.38, {above}, 1.0) - x * x) / steps
    return x, slope

def forward(x, steps):
    return run(x, steps)[0]

def adjoint(x, ybar, steps):
    return run(x, steps)[1] * ybar
"""

SLEEPS = {"0.25 s": "0.25", "10 ms a step": "0.01 * steps"}
KINDS = [("smooth", 1.0, 2), ("smooth", 1.0, 8), ("switched", 0.5, 2), ("switched", 0.5, 8)]
MODELS = {
    f"{kind} | {inputs} | {cost}": MODEL.format(inputs=inputs, above=above, sleep=sleep)
    for cost, sleep in SLEEPS.items()
    for kind, above, inputs in KINDS
}
# With one job it takes a quarter of an hour.
del MODELS["switched | 8 | 10 ms a step"]


def audit(command: list[str], model: str) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "model.py")
        file.write_text(model)
        return json.loads(subprocess.run([*command, str(file)], capture_output=True).stdout)


def row(name: str, first: Any, *others: Any) -> str:
    for other in others:
        if other["error"] or other["findings"] != first["findings"]:
            sys.exit(f"{other['command']} differs from one job: {other['error']}")
    runs = sum(cost["runs"] for cost in first["cost"].values())
    gains = " | ".join(f"{first['seconds'] / other['seconds']:.1f}×" for other in others)
    return f"| {name} | {runs} | {first['seconds']:.0f} s | {gains} |"


def main(saltus: str, *options: str) -> None:
    command = [saltus, "audit", "--python", sys.executable, "--json=-", *options]
    audits = {}
    with ThreadPoolExecutor(len(MODELS) * len(JOBS)) as pool:
        for jobs, name in itertools.product(JOBS, reversed(MODELS)):
            audits[name, jobs] = pool.submit(audit, [*command, f"--jobs={jobs}"], MODELS[name])
            # The audits overlap, since they sleep, but their loading must not.
            time.sleep(1 + jobs / 2)
    print("| Model | Inputs | A run | Runs | 1 job |", *(f"{jobs} |" for jobs in JOBS[1:]))
    for name in MODELS:
        print(row(name, *(audits[name, jobs].result() for jobs in JOBS)))


if __name__ == "__main__":
    main(*sys.argv[1:])
