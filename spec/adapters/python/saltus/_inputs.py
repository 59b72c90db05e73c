"""Where a model is audited: `x0` and `more_x0`, and which of their leaves are held fixed."""

from __future__ import annotations

import reprlib
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from ._layout import Layout, Plain, Structured, is_variable, selects
from ._protocol import Broken
from ._values import is_complex, same_values, to_values

if TYPE_CHECKING:
    from ._values import Array


class Inputs:
    def __init__(self, names: Mapping[str, Any], structured: bool) -> None:
        x0, more = names["x0"], _more(names.get("more_x0"))
        self.passive = _passive(names.get("passive_inputs"))
        self.layout: Layout
        if structured:
            self.layout = self._structure(x0, more)
            self.x0 = _flatten(self.layout, x0, "x0")
        else:
            pairs = is_complex(x0)
            array = to_values(x0, "x0", pairs).array
            if not array.size:
                raise Broken("x0 is empty")
            shape = array.shape[:-1] if pairs else array.shape
            self.layout, self.x0 = Plain(shape, "x", x0), array.flatten()
        self.more_x0 = [_flatten(self.layout, x, what) for what, x in more.items()]

    def _is_passive(self, name: str) -> bool:
        return any(selects(passive, name) for passive in self.passive)

    def _structure(self, x0: Any, more: dict[str, Any]) -> Structured:
        """A passive leaf stays here, where it may be infinite or steer an `if` under `jit`.

        Only if `more_x0` changes it must Saltus know its numbers.
        """
        whole = Structured(x0, "x", lambda _, value: not is_variable(value))
        if not whole.leaves:
            raise Broken(
                "x0 has no floating-point numbers, and integers are held fixed: write 1.0 for 1"
            )
        usual = whole.match(x0, "x0")
        changed = {
            leaf.name
            for what, x in more.items()
            for leaf, value in whole.match(x, what).items()
            if self._is_passive(leaf.name) and not same_values(value, usual.get(leaf))
        }

        def holds(name: str, value: Any) -> bool:
            return not is_variable(value) or (self._is_passive(name) and name not in changed)

        layout = Structured(x0, "x", holds)
        for leaf in layout.leaves:
            leaf.passive = self._is_passive(leaf.name)
        if all(leaf.passive for leaf in layout.leaves):
            raise Broken("every input is in `passive_inputs`, so nothing is left to audit")
        return layout


def _flatten(layout: Layout, x: Any, what: str) -> Array:
    if isinstance(layout, Plain):
        return layout.join([x], what).array.flatten()
    found = layout.match(x, what)
    for fixed in layout.fixed:
        if fixed.is_data and fixed in found and not same_values(found[fixed], fixed.value):
            raise Broken(f"`{fixed.name}` in {what} is not as in x0, but only floats may differ")
    for leaf in layout.leaves:
        if leaf not in found:
            raise Broken(f"{what} has no `{leaf.name}`")
    flat = layout.join([found[leaf] for leaf in layout.leaves], what).array
    # As the model will get it, in each leaf's dtype.
    return layout.join(layout.parts(flat), what).array


def _more(given: Any) -> dict[str, Any]:
    if given is None:
        return {}
    if type(given) not in (list, tuple) and not getattr(given, "ndim", 0):
        raise Broken(f"`more_x0` is {reprlib.repr(given)}, not a list of values like x0")
    return {f"more_x0[{index}]": x for index, x in enumerate(given)}


def _passive(given: Any) -> list[str]:
    names = [given] if isinstance(given, str) else () if given is None else given
    if not isinstance(names, (list, tuple, set, frozenset)) or not all(
        isinstance(name, str) and name.strip() for name in names
    ):
        raise Broken(f'`passive_inputs` is {reprlib.repr(given)}, not like ["params.tau"]')
    return sorted(names)
