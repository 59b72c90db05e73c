"""Reads a model's optional names, and sends what they say of its inputs."""

from __future__ import annotations

import numbers
import reprlib
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ._inputs import Inputs
from ._layout import Layout, Plain, Structured, line, selects
from ._protocol import Broken, Connection
from ._tree import is_sequence, split
from ._values import raw, to_values

if TYPE_CHECKING:
    from ._values import Array


def number(value: Any, name: str) -> float:
    value = value.item() if getattr(value, "shape", None) == () else value
    if not isinstance(value, numbers.Real) or isinstance(value, bool):
        raise Broken(f"`{name}` is {reprlib.repr(value)}, not a number")
    return float(value)


def whole_steps(value: Any) -> int:
    steps = number(value, "steps")
    if not steps.is_integer() or not 1 <= steps < 2**31:
        raise Broken(f"`steps` is {reprlib.repr(value)}, not a whole number from 1 to 2**31 - 1")
    return int(steps)


def variables(given: Any, what: str, shape: tuple[int, ...], is_complex: bool = False) -> str:
    """The protocol's form of a list of names or of (name, size) pairs, or of a mapping."""
    try:
        entries = [given] if isinstance(given, str) else given
        entries = list(entries.items() if isinstance(entries, Mapping) else entries)
        # As many names as x0 has rows: each names a row.
        each = shape[1:] if shape[:1] == (len(entries),) else ()
        pairs: list[Any] = [(entry, each) if isinstance(entry, str) else entry for entry in entries]
        return "\n".join(line(name, n if is_sequence(n) else (n,), is_complex) for name, n in pairs)
    except (AttributeError, TypeError, ValueError):
        raise Broken(
            f'`{what}` is {reprlib.repr(given)}, not like ["h", "v"] or {{"u": 64, "p": 64}}'
        ) from None


def describe_inputs(names: Mapping[str, Any], inputs: Inputs, connection: Connection) -> None:
    layout = inputs.layout
    connection.send("x0", raw(inputs.x0))
    for x in inputs.more_x0:
        connection.send("more_x0", raw(x))
    if names.get("input_names") is None:
        connection.send_text("inputs", layout.variables())
    elif isinstance(layout, Plain):
        lines = variables(names["input_names"], "input_names", layout.shape, layout.is_complex)
        connection.send_text("inputs", lines)
    else:
        raise Broken("x0 is a structure, which names its own leaves: leave `input_names` out")
    if isinstance(layout, Structured):
        connection.send_text("fixed", "\n".join(f.name for f in layout.fixed if f.is_data))
    connection.send_text("passive", "\n".join(inputs.passive))

    for tag, name, array in [
        *_scales(names.get("input_scales"), layout),
        *_bounds(names.get("input_bounds"), layout),
    ]:
        connection.send_text("select", name)
        connection.send(tag, raw(array))


def _scales(given: Any, layout: Layout) -> Iterator[tuple[str, str, Array]]:
    if given is None:
        return
    if split(given) is None or isinstance(given, (list, tuple)) and _is_listed(given, layout):
        array = to_values(given, "input_scales").array
        is_paired = (
            isinstance(layout, Plain) and layout.is_complex and 2 * array.size == layout.size
        )
        yield "scales", "", _for_both_parts(array) if is_paired else array
        return
    for name, value in _by_name(given, ""):
        if value is not None:
            yield from _spread("scale", name, value, layout, f"`{name}` in `input_scales`")


def _is_listed(given: Any, layout: Layout) -> bool:
    return is_sequence(given) or isinstance(layout, Plain)


def _bounds(given: Any, layout: Layout) -> Iterator[tuple[str, str, Array]]:
    for name, pair in _by_name(given, "") if isinstance(given, Mapping) else [("", given)]:
        what = f"`{name}` in `input_bounds`" if name else "`input_bounds`"
        if pair is None:
            continue
        if not (is_sequence(pair) or getattr(pair, "ndim", 0) > 0) or len(pair) != 2:
            example = "(0, None)" if name else '{"q": (0, None)}, or (0, None) for all inputs'
            raise Broken(f"{what} is {reprlib.repr(pair)}, not like {example}")
        # A list of two pairs, as SciPy takes for two inputs, would be misread in silence.
        if not name and isinstance(pair, list) and any(map(is_sequence, pair)):
            raise Broken(f"{what} is a list of pairs: give them by name, or (lowers, uppers)")
        for tag, end, none in zip(("lower", "upper"), pair, (-np.inf, np.inf)):
            yield from _spread(tag, name, none if end is None else end, layout, what)


def _by_name(given: Any, name: str) -> list[tuple[str, Any]]:
    """The entries of a setting, with the names of groups before those that they hold."""
    node = None if is_sequence(given) else split(given)
    if node is None:
        return [(name, given)]
    keys = (f"{name}.{key}" if name else key for key in node.keys)
    entries = [entry for key, child in zip(keys, node.children) for entry in _by_name(child, key)]
    return sorted(entries, key=lambda entry: len(entry[0]))


def _spread(
    tag: str, name: str, value: Any, layout: Layout, what: str
) -> Iterator[tuple[str, str, Array]]:
    """One setting, for each leaf that it names. Saltus checks any other name."""
    array = to_values(value, what).array
    leaves = layout.leaves if isinstance(layout, Structured) else []
    leaves = [leaf for leaf in leaves if selects(name, leaf.name)]
    if not leaves:
        is_fixed = isinstance(layout, Structured) and any(
            selects(name, fixed.name) and fixed.is_data for fixed in layout.fixed
        )
        if not is_fixed:
            is_paired = isinstance(layout, Plain) and layout.is_complex
            yield tag, name, _for_both_parts(array) if is_paired else array
    for leaf in leaves:
        try:
            each = np.broadcast_to(array, leaf.shape) if array.ndim else array
        except ValueError:
            shapes = f"has shape {array.shape}, but `{leaf.name}` has {leaf.shape}"
            raise Broken(f"{what} {shapes}") from None
        if tag != "scale":
            # Rounded as the leaf is, so that no rounding takes a value across its bound.
            with np.errstate(over="ignore"):
                each = to_values(leaf.make(each.copy()).real, what).array
        each = _for_both_parts(each) if leaf.is_complex else each
        yield tag, leaf.name, np.asarray(each, order="C")


def _for_both_parts(setting: Array) -> Array:
    """A setting for each complex number holds for its real and its imaginary part."""
    return np.repeat(setting, 2) if setting.size > 1 else setting
