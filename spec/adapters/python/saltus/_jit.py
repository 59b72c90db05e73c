"""Whether a JAX model can be compiled. Without `jit`, JAX compiles a `scan` anew in every call."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

from ._functions import Function
from ._protocol import Run
from ._values import same_values


def obstacle(jax: Any, function: Function, x0: Any, run: Run, trace_tolerance: bool) -> str | None:
    """Why `function(run, x)` should not be compiled, if there is a reason."""

    def trace(steps: int) -> Any:
        def traced(x: Any, tolerance: Any) -> Any:
            return function(Run(steps, steps, tolerance if trace_tolerance else run.tolerance), x)

        return jax.make_jaxpr(traced)(x0, run.tolerance)

    try:
        first, again = trace(run.steps), trace(run.steps)
    except Exception as error:
        said = str(error).strip().partition("\n")[0]
        return f"it cannot be traced ({type(error).__name__}: {said})"
    # Compiling would freeze such a model into a repeatable one.
    if not _same(first, again):
        return "two traces of it differ, so it keeps state or draws its own random numbers"
    try:
        grows = run.tolerance is None and len(trace(2 * run.steps).eqns) > len(first.eqns)
    except Exception:
        # The audit will meet this error at finer steps, and report it.
        grows = False
    # Unrolled, a loop takes longer to compile than to run.
    return "it steps by a Python loop, not by `scan` or `fori_loop`" if grows else None


def _same(first: Any, again: Any) -> bool:
    # The closures that a trace mentions are new each time, and print their addresses.
    texts = {re.sub(r" at 0x[0-9a-f]+", "", str(trace)) for trace in (first, again)}
    return len(texts) == 1 and all(map(same_values, _constants(first), _constants(again)))


def _constants(trace: Any) -> Iterator[Any]:
    """The arrays that a trace and those inside it hold, which its text does not show."""
    yield from getattr(trace, "consts", ())
    for equation in trace.eqns:
        yield from (operand.val for operand in equation.invars if hasattr(operand, "val"))
        for parameter in equation.params.values():
            for inner in parameter if isinstance(parameter, tuple) else (parameter,):
                if hasattr(inner, "eqns"):
                    yield from _constants(inner)
