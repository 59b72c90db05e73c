"""How a model's inputs or outputs lie in the flat vector that Saltus sees.

Between the vector and the model's own value stand its *parts*: one array for each leaf.
"""

from __future__ import annotations

import functools
import math
import reprlib
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Callable, Union

import numpy as np

from ._protocol import Broken
from ._tree import is_named_tuple, is_sequence, split
from ._values import (
    Values,
    coarsest,
    from_flat,
    is_complex,
    is_floating,
    is_key,
    maker,
    require_layout,
    to_values,
)

if TYPE_CHECKING:
    from ._values import Array


def line(name: str, shape: tuple[int, ...], is_complex: bool) -> str:
    """The protocol's line for one variable."""
    axes = ",".join(f"{n:d}" for n in shape or (1,))
    return f"{' '.join(name.split())}:{'complex' * is_complex}[{axes}]"


def selects(name: str, variable: str) -> bool:
    """Whether `name` is the variable or a group that holds it, as Saltus understands names."""
    return name in ("", variable) or variable.startswith(f"{name}.")


class Plain:
    """One float64 or complex128 array."""

    precision = "double"

    def __init__(self, shape: tuple[int, ...], root: str, example: Any) -> None:
        self.is_complex = is_complex(example)
        self.shape, self.size = shape, math.prod(shape) * (1 + self.is_complex)
        self._root = root
        self._fields: tuple[str, ...] = example._fields if is_named_tuple(example) else ()

    def variables(self) -> str:
        if self._fields:
            return "\n".join(line(field, self.shape[1:], self.is_complex) for field in self._fields)
        is_named = len(self.shape) > 1 or self.is_complex
        return line(self._root, self.shape, self.is_complex) if is_named else ""

    def parts(self, flat: Array) -> list[Any]:
        return [from_flat(flat, self.shape, self.is_complex)]

    def build(self, parts: list[Any]) -> Any:
        return parts[0]

    def build_change(self, parts: list[Any]) -> Any:
        if not self._fields or self._root == "x":
            return parts[0]
        # An adjoint may take the `ybar` of a named tuple for an array, or ask for its fields.
        rows = {
            field: property(lambda array, row=row: np.asarray(array)[row])  # type: ignore[misc]
            for row, field in enumerate(self._fields)
        }
        return parts[0].view(type("Rows", (np.ndarray,), rows))

    def pick(self, value: Any, what: str) -> list[Any]:
        return [value]

    def join(self, parts: list[Any], what: str) -> Values:
        values = to_values(parts[0], what, self.is_complex)
        require_layout(_shape(values, self.is_complex), self.shape, what)
        return values


class Leaf:
    """A floating-point leaf, which is a variable of the audit."""

    def __init__(self, name: str, example: Any) -> None:
        self.name = name
        self.shape = tuple(np.shape(example))
        self.is_complex = is_complex(example)
        self.size = math.prod(self.shape) * (1 + self.is_complex)
        self.make = maker(example)
        # A derivative may leave out a passive leaf.
        self.passive = False

    def precision(self) -> str:
        return to_values(self.make(np.zeros(())), f"`{self.name}`", self.is_complex).precision

    def read(self, value: Any, what: str) -> Values:
        what = f"`{self.name}` in {what}"
        values = to_values(value, what, self.is_complex)
        shape = _shape(values, self.is_complex)
        if [n for n in shape if n != 1] != [n for n in self.shape if n != 1]:
            raise Broken(f"{what} has shape {shape}, but should have {self.shape}")
        return values


class Fixed:
    """Any other leaf, which is kept out of the vector."""

    def __init__(self, name: str, value: Any) -> None:
        self.name, self.value = name, value
        self.is_data = not (value is None or isinstance(value, str) or callable(value))

    def copy(self) -> Any:
        """The model may change its arguments."""
        if hasattr(self.value, "detach"):
            return self.value.detach().clone()
        if isinstance(self.value, list):
            return np.array(self.value)
        return self.value.copy() if isinstance(self.value, np.ndarray) else self.value

    def zero(self) -> Any:
        if isinstance(self.value, (int, float, complex)):
            return type(self.value)(0) if type(self.value) in (bool, int, float, complex) else 0
        if isinstance(self.value, list):
            return np.zeros_like(self.value)
        if is_key(self.value) or not hasattr(self.value, "dtype"):
            return self.value
        return maker(self.value)(np.zeros(np.shape(self.value)))


class _Branch:
    def __init__(self, name: str, rebuild: Callable[[list[Any]], Any]) -> None:
        self.name, self.rebuild = name, rebuild
        self.children: dict[str, _Branch | Leaf | Fixed] = {}


class Structured:
    """A structure, each of whose leaves keeps its type."""

    def __init__(self, example: Any, root: str, holds: Callable[[str, Any], bool]) -> None:
        """`holds(name, leaf)` says whether a leaf stays out of the vector."""
        self.leaves: list[Leaf] = []
        self.fixed: list[Fixed] = []
        self._holds = holds
        self._root = self._read(example, root if is_sequence(example) else "")
        self.size = sum(leaf.size for leaf in self.leaves)

    @functools.cached_property
    def precision(self) -> str:
        return coarsest(leaf.precision() for leaf in self.leaves)

    def variables(self) -> str:
        return "\n".join(line(leaf.name, leaf.shape, leaf.is_complex) for leaf in self.leaves)

    def parts(self, flat: Array) -> list[Any]:
        pieces = np.split(flat, np.cumsum([leaf.size for leaf in self.leaves]))
        return [
            leaf.make(from_flat(piece, leaf.shape, leaf.is_complex))
            for leaf, piece in zip(self.leaves, pieces)
        ]

    def build(self, parts: list[Any], fixed: Callable[[Fixed], Any] = Fixed.copy) -> Any:
        remaining = iter(parts)

        def build(node: _Branch | Leaf | Fixed) -> Any:
            if isinstance(node, _Branch):
                return node.rebuild(list(map(build, node.children.values())))
            return next(remaining) if isinstance(node, Leaf) else fixed(node)

        return build(self._root)

    def build_change(self, parts: list[Any]) -> Any:
        """A `dx` or a `ybar`, in which the fixed leaves are zero."""
        return self.build(parts, Fixed.zero)

    def pick(self, value: Any, what: str) -> list[Any]:
        found = self.match(value, what)
        parts = []
        for leaf in self.leaves:
            if not leaf.passive and leaf not in found:
                raise Broken(f"{what} has no `{leaf.name}`")
            parts.append(np.zeros(leaf.shape) if leaf.passive else found[leaf])
        return parts

    def match(self, value: Any, what: str) -> dict[Leaf | Fixed, Any]:
        """What `value` has in the place of each leaf. Any container with the right keys will do."""
        return dict(_match(self._root, value, what))

    def join(self, parts: list[Any], what: str) -> Values:
        values = [leaf.read(part, what) for leaf, part in zip(self.leaves, parts)]
        flat = np.concatenate([part.array.ravel() for part in values])
        return Values(flat, coarsest(part.precision for part in values))

    def _read(self, value: Any, name: str) -> _Branch | Leaf | Fixed:
        node = None if _is_array_as_list(value) else split(value)
        if node is not None:
            branch = _Branch(name, node.rebuild)
            for key, child in zip(node.keys, node.children):
                if key in branch.children:
                    raise Broken(f"two keys of a structure are both written `{_under(name, key)}`")
                branch.children[key] = self._read(child, _under(name, key))
            return branch
        if self._holds(name, value):
            self.fixed.append(Fixed(name, value))
            return self.fixed[-1]
        self.leaves.append(Leaf(name, value))
        return self.leaves[-1]


Layout = Union[Plain, Structured]


def is_variable(value: Any) -> bool:
    """Whether a leaf has floating-point numbers to audit."""
    return is_floating(value) and 0 not in np.shape(value)


def _shape(values: Values, pairs: bool) -> tuple[int, ...]:
    return values.array.shape[:-1] if pairs else values.array.shape


def _is_array_as_list(value: Any) -> bool:
    """Whether it is a list of numbers, or of such lists of one shape."""
    if not isinstance(value, list):
        return False
    if all(isinstance(part, (int, float, complex)) for part in value):
        return bool(value)
    return all(map(_is_array_as_list, value)) and len(set(map(np.shape, value))) == 1


def _under(name: str, key: str) -> str:
    return f"{name}.{key}" if name else key


def _match(node: _Branch | Leaf | Fixed, value: Any, what: str) -> Iterator[tuple[Any, Any]]:
    if value is None:
        return
    if not isinstance(node, _Branch):
        yield node, value
        return
    keys = list(node.children)
    # The rows of an array may stand for the parts of a tuple.
    given = split(list(value) if keys[:1] == ["0"] and getattr(value, "ndim", 0) > 0 else value)
    if given is None:
        place = f"`{node.name}` in {what}" if node.name else what
        wanted = ", ".join(f"`{_under(node.name, key)}`" for key in keys[:8])
        raise Broken(f"{place} is {reprlib.repr(value)}, not a structure that holds {wanted}")
    by_position = is_sequence(value) and len(value) == len(keys)
    for key, child in zip(keys if by_position else given.keys, given.children):
        if key not in node.children:
            known = ", ".join(f"`{key}`" for key in keys[:8]) + ", …" * (len(keys) > 8)
            raise Broken(f"{what} has a `{_under(node.name, key)}`, which is none of {known}")
        yield from _match(node.children[key], child, what)
