"""A model given by its names (`x0`, `forward`, ...), and the loop that serves it."""

from __future__ import annotations

import contextlib
import difflib
import dis
import inspect
import reprlib
import struct
import sys
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ._autodiff import FRAMEWORKS, Jax, Parts, Torch
from ._functions import (
    ADJOINTS,
    ARGUMENTS,
    SECOND_ORDER,
    Function,
    accepts,
    adapt,
    is_adaptive,
    takes_stop,
)
from ._inputs import Inputs
from ._layout import Fixed, Layout, Plain, Structured, is_variable
from ._protocol import Broken, Connection, Run, describe_exception
from ._settings import describe_inputs, number, variables, whole_steps
from ._slips import DERIVATIVES, Slip
from ._tree import holds_named_tuple, stacked_shape
from ._values import Values, coarsest, raw

if TYPE_CHECKING:
    from ._values import Array


def load(names: Mapping[str, Any], slips: Sequence[Slip] = ()) -> Model:
    x0, forward = _required(names, "x0"), _required(names, "forward")
    if stacked_shape(x0) is None:
        return Model(names, slips, structured=True)
    if not holds_named_tuple(x0):
        return Model(names, slips, structured=False)
    # A named tuple whose fields have one shape is also an array, if the model can take it for one.
    if not _reads_field_that_arrays_have(forward, x0):
        with contextlib.suppress(Exception):
            model = Model(names, slips, structured=False)
            if model.runs_on_arrays():
                return model
    return Model(names, slips, structured=True)


class Model:
    def __init__(self, names: Mapping[str, Any], slips: Sequence[Slip], structured: bool) -> None:
        self._names = names
        self._slips = slips
        self._warnings: list[str] = []
        self._inputs = Inputs(names, structured)
        self._x = self._inputs.layout
        self._y: Layout | None = None
        self._outputs_are_named = False

        self._stepped = names.get("steps") is not None
        steps = whole_steps(names["steps"]) if self._stepped else 1
        tolerance = (
            number(_required(names, "tolerance"), "tolerance") if is_adaptive(names) else None
        )
        self._usual = Run(steps, steps, tolerance)

        given = {name: names[name] for name in ARGUMENTS if names.get(name) is not None}
        self._own: dict[str, Function] = {}
        for name, function in given.items():
            try:
                self._own[name] = adapt(name, function, self._usual, self._stepped)
            except Broken as error:
                # A first-order audit does not need it, and the file may mean something else by it.
                if name != SECOND_ORDER:
                    raise
                self._warnings.append(f"`{name}` is ignored: {error}")
        self._can_stop = self._stepped and all(takes_stop(given[name]) for name in self._own)
        self._add_exact(names.get("exact"))
        # What the framework supplies, which takes and returns parts.
        self._derived: dict[str, Function] = {}
        if names.get("autodiff") is not None:
            self._differentiate(names["autodiff"])

    def runs_on_arrays(self) -> bool:
        self._try("forward")
        for name in self._own.keys() - {"forward", SECOND_ORDER} | self._derived.keys() & {
            "adjoint"
        }:
            self._try(name)
        return isinstance(self._y, Plain)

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

    def _add_exact(self, exact: Any) -> None:
        if callable(exact) and accepts(exact, ["x"], []):
            self._own["exact"] = lambda run, x: exact(x)
        elif exact is not None:
            self._warnings.append("`exact` is ignored, since it is not a function `exact(x)`")

    def _offers(self, name: str) -> bool:
        return name in self._own or name in self._derived

    def _differentiate(self, framework: Any) -> None:
        if not isinstance(framework, str) or framework not in FRAMEWORKS:
            raise Broken(f'`autodiff` is {reprlib.repr(framework)}, not "jax" or "torch"')

        def fixed(leaf: Fixed) -> Any:
            # The framework's arrays may index it, or be multiplied by it.
            value = leaf.copy()
            is_numeric = isinstance(value, np.ndarray) and value.dtype.kind in "biufc"
            is_tensor = framework == "torch" and isinstance(value, (float, complex))
            return engine.own(value) if is_numeric or is_tensor else value

        def forward(run: Run, x: Parts) -> Parts:
            value = self._x.build(x, fixed) if isinstance(self._x, Structured) else x[0]
            return self._parts_of("forward", self._own["forward"](run, value))

        engine: Jax | Torch = FRAMEWORKS[framework](forward)
        if isinstance(engine, Jax):
            warning = engine.compile(self._x.parts(self._inputs.x0.copy()), self._usual)
            self._warnings += [warning] if warning else []
        derived = [name for name in ("tangent", "adjoint") if name not in self._own]
        self._derived = {name: getattr(engine, name) for name in ("forward", *derived)}
        # It is not tried here, since compiling it would slow every first-order audit.
        if self._names.get(SECOND_ORDER) is None:
            self._derived[SECOND_ORDER] = engine.second_order_adjoint
        try:
            self._try("forward")
        except Broken:
            raise
        except Exception:
            # Saltus may know the cause, such as a bound. If not, its first call shows the error.
            return

        # Forward mode is often missing, as under a hand-written backward rule. Reverse mode is
        # missing only for JAX's `while_loop`, so any other error of the adjoint must stand.
        for name in derived:
            try:
                self._try(name)
            except Exception as error:
                reason = str(error).strip().partition("\n")[0]
                if name == "tangent" or ("while_loop" in reason and self._offers("tangent")):
                    del self._derived[name]
                    self._warnings.append(f"the {name} is not audited: {framework} says {reason!r}")

    def _try(self, name: str) -> None:
        x = self._inputs.x0.copy()
        size = self._outputs(x, self._usual).size if name == "adjoint" else x.size
        self._call(name, self._usual, x, np.ones(size if name in ("tangent", "adjoint") else 0))

    def _describe(self, connection: Connection) -> None:
        names = self._names
        describe_inputs(names, self._inputs, connection)
        if self._stepped:
            connection.send("steps", struct.pack("=Q", self._usual.steps))
        if self._usual.tolerance is not None:
            connection.send("adaptive", struct.pack("=d", self._usual.tolerance))
        if names.get("order") is not None:
            connection.send("order", struct.pack("=d", number(names["order"], "order")))
        if names.get("output_names") is not None:
            connection.send_text("outputs", variables(names["output_names"], "output_names", ()))
        connection.send("deferred")
        for name in filter(self._offers, ("tangent", "adjoint", "exact")):
            connection.send(name)
        if self._offers(SECOND_ORDER):
            connection.send("hessian")
        if self._can_stop:
            connection.send("stop")
        underived = not (self._offers("tangent") or self._offers("adjoint"))
        fatal = [slip for slip in self._slips if underived and slip.meant in DERIVATIVES][:1]
        for slip in self._slips:
            if slip in fatal:
                connection.send_text("misspelt", str(slip))
            else:
                connection.send_text("warning", f"{slip} It is ignored.")
        for warning in self._warnings:
            connection.send_text("warning", warning)
        connection.send("ready")

    def _describe_outputs(self, layout: Layout, connection: Connection) -> None:
        self._outputs_are_named = True
        if self._names.get("output_names") is None:
            connection.send_text("outputs", layout.variables())
        elif isinstance(layout, Plain) and layout.is_complex:
            names = variables(self._names["output_names"], "output_names", (), is_complex=True)
            connection.send_text("outputs", names)
        fixed = layout.fixed if isinstance(layout, Structured) else []
        if left := ", ".join(f"`{leaf.name}`" for leaf in fixed if leaf.is_data):
            connection.send_text("warning", f"outputs that are not floats are not judged: {left}")

    def _answer(self, connection: Connection) -> None:
        tag, run, count = connection.receive_call(self._usual.tolerance is not None)
        name = SECOND_ORDER if tag == "hessian" else tag
        # New arrays each time, since the model may keep them or change them.
        x, vector = np.empty(self._x.size), np.empty(count - self._x.size)
        for array in x, vector:
            connection.receive_into(raw(array))
        try:
            result = self._call(name, run, x, vector)
        except Broken:
            raise
        except Exception as error:
            connection.send_text("refused", describe_exception(error))
            return
        if name == "forward" and self._y is not None and not self._outputs_are_named:
            self._describe_outputs(self._y, connection)
        # An input that is rounded on its way in limits the precision, whatever comes out.
        precision = coarsest([result.precision, self._x.precision])
        connection.send(precision, raw(result.array))

    def _call(self, name: str, run: Run, x: Array, vector: Array) -> Values:
        if name != "forward":
            self._outputs(x, run)
        sources, vectors = [], []
        for argument in ARGUMENTS.get(name, [])[1:]:
            source = self._x if argument == "dx" else self._outputs(x, run)
            sources.append(source)
            vectors.append(source.parts(vector[: source.size]))
            vector = vector[source.size :]
        if name in self._derived:
            parts = self._derived[name](run, self._x.parts(x), *vectors)
        else:
            changes = (source.build_change(parts) for source, parts in zip(sources, vectors))
            arguments = self._x.build(self._x.parts(x)), *changes
            parts = self._parts_of(name, self._own[name](run, *arguments))
        target = self._x if name in ADJOINTS else self._outputs(x, run)
        return target.join(parts, f"the result of `{name}`")

    def _parts_of(self, name: str, result: Any) -> Parts:
        if self._y is None:
            self._y = _layout_of_outputs(result, isinstance(self._x, Structured))
        return (self._x if name in ADJOINTS else self._y).pick(result, f"the result of `{name}`")

    def _outputs(self, x: Array, run: Run) -> Layout:
        """The first result of `forward` fixes the layout of all."""
        if self._y is None:
            self._call("forward", Run(run.steps, run.steps, run.tolerance), x.copy(), np.empty(0))
        assert self._y is not None
        return self._y


def _layout_of_outputs(y: Any, inputs_are_structured: bool) -> Layout:
    shape = stacked_shape(y)
    if shape is not None and not (inputs_are_structured and holds_named_tuple(y)):
        return Plain(shape, "y", y)

    def holds(name: str, value: Any) -> bool:
        # A Python integer may be the 0 of `max(0, rain)`.
        return not (is_variable(value) or type(value) in (int, list))

    layout = Structured(y, "y", holds)
    if not layout.leaves:
        raise Broken(f"the result of `forward` is {reprlib.repr(y)}, with no floats to judge")
    return layout


def _reads_field_that_arrays_have(forward: Any, x0: Any) -> bool:
    """`x.T` would raise no error on an array, but mean something else."""
    code = getattr(inspect.unwrap(forward), "__code__", None)
    steps = dis.get_instructions(code) if code else ()
    read = {step.argval for step in steps if step.opname == "LOAD_ATTR"}
    return any(field in read and hasattr(np.ndarray, field) for field in getattr(x0, "_fields", ()))


def _required(names: Mapping[str, Any], name: str) -> Any:
    if names.get(name) is None:
        others = {other.lower(): other for other in names if other != name}
        near = difflib.get_close_matches(name, others, n=1, cutoff=0.75)
        hint = f" (it has `{others[near[0]]}`)" if near else ""
        raise Broken(f"the model does not define `{name}`{hint}")
    return names[name]
