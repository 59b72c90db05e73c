"""A model's functions, whose arguments depend on what it declares."""

from __future__ import annotations

import inspect
import reprlib
from collections.abc import Mapping
from typing import Any, Callable

from ._protocol import Broken, Run

Function = Callable[..., Any]

SECOND_ORDER = "second_order_adjoint"
ARGUMENTS = {
    "forward": ["x"],
    "tangent": ["x", "dx"],
    "adjoint": ["x", "ybar"],
    SECOND_ORDER: ["x", "dx", "ybar"],
}
# The functions whose result is shaped like x.
ADJOINTS = ("adjoint", SECOND_ORDER)


def is_adaptive(names: Mapping[str, Any]) -> bool:
    """A `tolerance` that `forward` does not ask for is the model's own business."""
    tolerance = _parameter(names.get("forward"), "tolerance")
    needed = tolerance is not None and tolerance.default is tolerance.empty
    return needed and names.get("steps") is None


def takes_stop(function: Any) -> bool:
    """A `stop` with a default of its own, such as an end time, is the model's business."""
    stop = _parameter(function, "stop")
    return stop is not None and (stop.default is None or stop.default is stop.empty)


def adapt(name: str, function: Any, usual: Run, stepped: bool) -> Function:
    """`function`, made to take a `Run` and then its vectors, whichever parts of that it wants."""
    if not callable(function):
        raise Broken(f"`{name}` is {reprlib.repr(function)}, not a function")
    resolution = ["steps"] if stepped else ["tolerance"] * (usual.tolerance is not None)
    positions, keywords = resolution, ["stop"] * (stepped and takes_stop(function))
    by_name = _parameter(function, "tolerance") and accepts(function, ARGUMENTS[name], resolution)
    if resolution == ["tolerance"] and by_name:
        positions, keywords = [], resolution
    if not accepts(function, ARGUMENTS[name] + positions, keywords):
        given = f"gives `{resolution[0]}`" if resolution else "gives no `steps`"
        needed = ", ".join(ARGUMENTS[name] + resolution)
        raise Broken(f"the model {given}, so it needs `{name}({needed})`")

    def adapted(run: Run, *vectors: Any) -> Any:
        named = {key: getattr(run, key) for key in keywords}
        return function(*vectors, *(getattr(run, key) for key in positions), **named)

    return adapted


def accepts(function: Any, arguments: list[str], keywords: list[str]) -> bool:
    try:
        signature = inspect.signature(function, follow_wrapped=False)
    except (TypeError, ValueError):
        # Compiled functions may have no signature. Calling them will tell.
        return True
    try:
        signature.bind(*arguments, **dict.fromkeys(keywords))
    except TypeError:
        return False
    return True


def _parameter(function: Any, name: str) -> inspect.Parameter | None:
    try:
        return inspect.signature(function).parameters.get(name)
    except (TypeError, ValueError):
        return None
