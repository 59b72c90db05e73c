"""A model given by its names (`x0`, `forward`, ...), and the loop that serves it."""

from __future__ import annotations

import difflib
import inspect
import numbers
import reprlib
import struct
import sys
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ._autodiff import FRAMEWORKS, Function
from ._protocol import Broken, Connection, describe_exception
from ._slips import DERIVATIVES, Slip
from ._values import Values, raw, require_layout, to_values

if TYPE_CHECKING:
    from ._values import Array

_ARGUMENTS = {"forward": ["x"], "tangent": ["x", "dx"], "adjoint": ["x", "ybar"]}


class Model:
    def __init__(self, names: Mapping[str, Any], slips: Sequence[Slip] = ()) -> None:
        self._names = names
        self._slips = slips
        self._warnings: list[str] = []
        self._x0 = to_values(_required(names, "x0"), "x0").array.copy()
        if not self._x0.size:
            raise Broken("x0 is empty")
        self._steps = _steps(names.get("steps"))
        self._output_shape: tuple[int, ...] | None = None

        _required(names, "forward")
        given = {name: names[name] for name in _ARGUMENTS if names.get(name) is not None}
        self._functions = {name: self._adapt(name, function) for name, function in given.items()}
        self._can_stop = self._steps is not None and all(map(_takes_stop, given.values()))
        self._add_exact(names.get("exact"))
        if names.get("autodiff") is not None:
            self._differentiate(names["autodiff"])

    def warn_if_jax_is_single(self) -> None:
        jax = sys.modules.get("jax")
        if jax is not None and not jax.config.jax_enable_x64:
            self._warnings.append(
                "JAX is computing in float32, whatever it is given, so small errors go unseen: "
                'call jax.config.update("jax_enable_x64", True) before making any array'
            )

    def serve(self, connection: Connection) -> None:
        """Describes the model, then answers calls until the connection raises HungUp."""
        self._describe(connection)
        # Once glibc has freed a block this large, it reuses the memory of each call's arrays
        # and does not fault it in afresh.
        np.empty(31 << 20, np.uint8)
        while True:
            self._answer(connection)

    def _adapt(self, name: str, function: Any) -> Function:
        """`function`, made to take the arrays, `steps` and `stop` whether it wants them or not."""
        if not callable(function):
            raise Broken(f"`{name}` is {reprlib.repr(function)}, not a function")
        stepped, stops = self._steps is not None, _takes_stop(function)
        arguments = _ARGUMENTS[name] + ["steps"] * stepped
        keywords = ["stop"] * (stepped and stops)
        if not _accepts(function, arguments, keywords):
            given = "gives `steps`" if stepped else "gives no `steps`"
            raise Broken(f"the model {given}, so it needs `{name}({', '.join(arguments)})`")

        def adapted(*given: Any) -> Any:
            return function(*given[: len(arguments)], **dict.fromkeys(keywords, given[-1]))

        return adapted

    def _add_exact(self, exact: Any) -> None:
        if callable(exact) and _accepts(exact, ["x"], []):
            self._functions["exact"] = lambda x, steps, stop: exact(x)
        elif exact is not None:
            self._warnings.append("`exact` is ignored, since it is not a function `exact(x)`")

    def _differentiate(self, framework: Any) -> None:
        if not isinstance(framework, str) or framework not in FRAMEWORKS:
            raise Broken(f'`autodiff` is {reprlib.repr(framework)}, not "jax" or "torch"')
        steps = self._steps or 1
        engine = FRAMEWORKS[framework](self._functions["forward"], self._x0, steps)
        self._functions["forward"] = engine.forward
        derived = [name for name in ("tangent", "adjoint") if name not in self._functions]
        self._functions.update({name: getattr(engine, name) for name in derived})

        # Forward mode is often missing, as under a hand-written backward rule. Reverse mode is
        # missing only for JAX's `while_loop`, so any other error of the adjoint must stand.
        shapes = {"tangent": self._x0.shape, "adjoint": self._shape_of_output(self._x0, steps)}
        for name in derived:
            try:
                self._functions[name](self._x0.copy(), np.ones(shapes[name]), steps, steps)
            except Exception as error:
                reason = str(error).strip().partition("\n")[0]
                if name == "tangent" or ("while_loop" in reason and "tangent" in self._functions):
                    del self._functions[name]
                    self._warnings.append(f"the {name} is not audited: {framework} says {reason!r}")

    def _describe(self, connection: Connection) -> None:
        names = self._names
        connection.send("x0", raw(self._x0))
        if self._steps is not None:
            connection.send("steps", struct.pack("=Q", self._steps))
        if names.get("order") is not None:
            connection.send("order", struct.pack("=d", _order(names["order"])))
        if names.get("input_scales") is not None:
            connection.send("scales", raw(to_values(names["input_scales"], "input_scales").array))
        for tag, name, shape in (
            ("inputs", "input_names", self._x0.shape),
            ("outputs", "output_names", ()),
        ):
            if names.get(name) is not None:
                connection.send_text(tag, _variables(names[name], name, shape))
        for name in self._functions.keys() - {"forward"}:
            connection.send(name)
        if self._can_stop:
            connection.send("stop")
        underived = not self._functions.keys() & {"tangent", "adjoint"}
        fatal = [slip for slip in self._slips if underived and slip.meant in DERIVATIVES][:1]
        for slip in self._slips:
            if slip in fatal:
                connection.send_text("misspelt", str(slip))
            else:
                connection.send_text("warning", f"{slip} It is ignored.")
        for warning in self._warnings:
            connection.send_text("warning", warning)
        connection.send("ready")

    def _answer(self, connection: Connection) -> None:
        name, steps, stop, count = connection.receive_call()
        # New arrays each time, since the model may keep them or change them.
        arrays: list[Array] = [np.empty(self._x0.shape)]
        if count > self._x0.size:
            arrays.append(np.empty(count - self._x0.size))
        for array in arrays:
            connection.receive_into(raw(array))
        try:
            result = self._call(name, arrays, steps, stop)
        except Broken:
            raise
        except Exception as error:
            connection.send_text("refused", describe_exception(error))
        else:
            connection.send(result.precision, raw(result.array))

    def _call(self, name: str, arrays: list[Array], steps: int, stop: int) -> Values:
        if name == "tangent":
            arrays[1] = arrays[1].reshape(self._x0.shape)
        elif name == "adjoint":
            arrays[1] = arrays[1].reshape(self._shape_of_output(arrays[0], steps))
        what = f"the result of `{name}`"
        result = to_values(self._functions[name](*arrays, steps, stop), what)
        if name == "forward" and self._output_shape is None:
            self._output_shape = result.array.shape
        expected = self._x0.shape if name == "adjoint" else self._output_shape
        require_layout(result.array, expected or (), what)
        return result

    def _shape_of_output(self, x: Array, steps: int) -> tuple[int, ...]:
        if self._output_shape is None:
            return self._call("forward", [x.copy()], steps, steps).array.shape
        return self._output_shape


def _required(names: Mapping[str, Any], name: str) -> Any:
    if names.get(name) is None:
        others = {other.lower(): other for other in names if other != name}
        near = difflib.get_close_matches(name, others, n=1, cutoff=0.75)
        hint = f" (it has `{others[near[0]]}`)" if near else ""
        raise Broken(f"the model does not define `{name}`{hint}")
    return names[name]


def _number(value: Any) -> float | None:
    value = value.item() if getattr(value, "shape", None) == () else value
    return float(value) if isinstance(value, numbers.Real) and not isinstance(value, bool) else None


def _steps(value: Any) -> int | None:
    if value is None:
        return None
    steps = _number(value)
    if steps is None or not steps.is_integer() or not 1 <= steps < 2**31:
        raise Broken(f"`steps` is {reprlib.repr(value)}, not a whole number from 1 to 2**31 - 1")
    return int(steps)


def _order(value: Any) -> float:
    order = _number(value)
    if order is None:
        raise Broken(f"`order` is {reprlib.repr(value)}, not a number")
    return order


def _variables(given: Any, what: str, shape: tuple[int, ...]) -> str:
    """The protocol's form of a list of names or of (name, count) pairs, or of a mapping."""
    try:
        entries = [given] if isinstance(given, str) else given
        entries = list(entries.items() if isinstance(entries, Mapping) else entries)
        # As many names as x0 has rows: each names a row.
        each = int(np.prod(shape[1:])) if shape[:1] == (len(entries),) else 1
        pairs = [(entry, each) if isinstance(entry, str) else entry for entry in entries]
        return "\n".join(f"{' '.join(name.split())}:{count:d}" for name, count in pairs)
    except (AttributeError, TypeError, ValueError):
        raise Broken(
            f'`{what}` is {reprlib.repr(given)}, not like ["h", "v"] or {{"u": 64, "p": 64}}'
        ) from None


def _takes_stop(function: Any) -> bool:
    """A `stop` with a default of its own, such as an end time, is the model's business."""
    try:
        stop = inspect.signature(function).parameters.get("stop")
    except (TypeError, ValueError):
        return False
    return stop is not None and (stop.default is None or stop.default is stop.empty)


def _accepts(function: Any, arguments: list[str], keywords: list[str]) -> bool:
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
