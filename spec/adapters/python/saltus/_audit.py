"""Audits live functions: this process serves them to the `saltus` binary."""

from __future__ import annotations

import contextlib
import functools
import importlib.metadata
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, Union

from ._functions import Function, is_adaptive
from ._long import echoed, forked
from ._model import load
from ._protocol import Connection, HungUp, explain_failure
from ._report import Report, read_report

Names = Union["Sequence[str | tuple[str, Any]]", "Mapping[str, int | tuple[int, ...]]"]

# The exit statuses that come with verdicts.
_JUDGED = (0, 1, 3)


class AuditError(Exception):
    """The audit could not run, for instance because the model raised an exception at x0."""

    report: Report | None = None
    """The verdicts that had been decided by then, if there were any."""


def audit(
    *,
    forward: Function,
    x0: Any,
    steps: int | None = None,
    tolerance: float | None = None,
    order: float | None = None,
    adjoint: Function | None = None,
    tangent: Function | None = None,
    second_order_adjoint: Function | None = None,
    autodiff: Literal["jax", "torch"] | None = None,
    exact: Function | None = None,
    input_names: Names | None = None,
    output_names: Names | None = None,
    input_scales: Any = None,
    input_bounds: Any = None,
    passive_inputs: Sequence[str] | None = None,
    more_x0: Sequence[Any] | None = None,
    name: str | None = None,
    seed: int | None = None,
    budget: int | None = None,
    html: str | os.PathLike[str] | None = None,
    second_order: bool = False,
    equation: str | os.PathLike[str] | None = None,
    only: str | Sequence[str] | None = None,
    time_limit: float | None = None,
    jobs: int = 1,
    progress: bool = False,
) -> Report:
    """Audits a model whose functions run here, in the calling thread.

    The arguments up to `more_x0` mean what those names mean in a model file. `name` is what
    the report calls the model. Those from `seed` to `jobs` are the options of `saltus audit`.
    With several `jobs`, the functions run in forked copies of this process. `progress` shows each
    verdict on standard error as it is decided.
    A verdict that fails raises nothing: see `Report.assert_passes`.
    """
    names = dict(locals())
    # A file may have a `tolerance` for its own use, but a keyword is meant for the audit.
    if tolerance is not None and not is_adaptive(names):
        raise AuditError(
            "`tolerance` needs `forward(x, tolerance)` with no default, and no `steps`"
        )
    options = [
        f"--{key}={names[key]}" for key in ("seed", "budget", "jobs") if names[key] is not None
    ]
    if second_order:
        options.append("--second-order")
    if only is not None:
        options.append(f"--only={only if isinstance(only, str) else ','.join(only)}")
    if time_limit is not None:
        options.append(f"--time-limit={time_limit}")
    if not (isinstance(jobs, int) and 1 <= jobs <= 128):
        raise AuditError(f"`jobs` is {jobs!r}, not a whole number from 1 to 128")
    if jobs > 1 and (autodiff is not None or _mentions_jax(forward)):
        raise AuditError(
            "`jobs` forks this process, in which JAX and PyTorch can hang: "
            "put the model in a file, and run `saltus audit --jobs`"
        )
    if equation is not None:
        options.append(f"--equation={os.fspath(equation)}")
    if html is not None:
        options.append(f"--html={os.fspath(html)}")

    # A socket's address has room for about 100 bytes.
    parent = None if len(os.fsencode(tempfile.gettempdir())) < 70 else "/tmp"
    with tempfile.TemporaryDirectory(prefix="saltus-", dir=parent) as folder:
        socket, result, out, err = (Path(folder, n) for n in ("socket", "json", "out", "err"))
        command = [_binary(), "audit", f"--listen={socket}", f"--json={result}", "-v", *options]
        # A test that expects a failure must not annotate the CI job as if it were one.
        environment = {**os.environ, "GITHUB_ACTIONS": "", "GITHUB_STEP_SUMMARY": ""}
        with out.open("wb") as stdout, err.open("wb") as stderr:
            process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=stdout, stderr=stderr, env=environment
            )
        try:
            with contextlib.ExitStack() as helpers:
                if jobs > 1:
                    helpers.enter_context(forked(jobs, socket, functools.partial(_serve, names)))
                if progress:
                    helpers.enter_context(echoed(out, err))
                if jobs == 1:
                    _serve(names, socket, lambda: process.poll() is None)
                status = process.wait()
        except KeyboardInterrupt:
            process.send_signal(signal.SIGINT)
            process.wait()
            print(out.read_text("utf-8"), end="", file=sys.stderr)
            raise
        finally:
            process.kill()
            process.wait()
        text = out.read_text("utf-8")
        if status in _JUDGED:
            return read_report(json.loads(result.read_bytes()), text)
        lines = err.read_text("utf-8").splitlines()
        said = "\n".join(line for line in lines if not line.startswith("progress: ")).strip()
        error = AuditError(f"{said or f'saltus ended with status {status}'}\n\n{text}".strip())
        if text:
            error.report = read_report(json.loads(result.read_bytes()), text)
        raise error


def _serve(names: Mapping[str, Any], socket: Path, is_awaited: Callable[[], bool]) -> None:
    connection = _connect(socket, is_awaited)
    if connection is None:
        return
    with contextlib.closing(connection), contextlib.suppress(HungUp):
        try:
            if names["name"] is not None:
                connection.send_text("name", names["name"])
            model = load(names)
            if names["autodiff"] == "jax" or _mentions_jax(names["forward"]):
                model.warn_if_jax_is_single()
            model.serve(connection)
        except HungUp:
            pass
        except (Exception, SystemExit) as error:
            connection.send_text("broken", explain_failure(error))


def _connect(socket: Path, is_awaited: Callable[[], bool]) -> Connection | None:
    while is_awaited():
        try:
            return Connection(str(socket))
        except (FileNotFoundError, ConnectionRefusedError, HungUp):
            time.sleep(0.002)
    return None


def _mentions_jax(function: Function) -> bool:
    """Whether the function's module imports JAX. This process may have it for other reasons."""
    scope = getattr(getattr(function, "__wrapped__", function), "__globals__", {})
    modules = (value for value in scope.values() if isinstance(value, type(os)))
    return any(module.__name__.partition(".")[0] == "jax" for module in modules)


def _binary() -> str:
    """The binary that came with this package, whether or not its folder is on PATH."""
    if os.environ.get("SALTUS_BINARY"):
        return os.environ["SALTUS_BINARY"]
    with contextlib.suppress(importlib.metadata.PackageNotFoundError):
        for file in importlib.metadata.files("saltus") or []:
            if file.name == "saltus" and os.path.isfile(file.locate()):
                return str(file.locate())
    # `pip install --target` records a place for it that is not the one it uses.
    found = shutil.which("saltus", path=Path(__file__).parents[1] / "bin") or shutil.which("saltus")
    if found is None:
        raise AuditError("the saltus binary is missing: reinstall, or name it in SALTUS_BINARY")
    return found
