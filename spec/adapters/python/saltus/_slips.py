"""Finds names in a model file that were probably meant to be names of the interface."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any, Callable, NamedTuple

DERIVATIVES = ("adjoint", "tangent", "autodiff")


def _is_function(value: Any) -> bool:
    return callable(value) and not isinstance(value, type)


def _is_text(value: Any) -> bool:
    return isinstance(value, str)


def _is_data(value: Any) -> bool:
    return isinstance(value, (int, float, list, tuple, dict)) or hasattr(value, "dtype")


# For each optional name: what its value looks like, and what else people call it. `steps` and
# `tolerance` are absent, since the signature of `forward` shows when one is missing.
_OPTIONAL: dict[str, tuple[Callable[[Any], bool], tuple[str, ...]]] = {
    "adjoint": (_is_function, ()),
    "tangent": (_is_function, ()),
    "second_order_adjoint": (_is_function, ()),
    "autodiff": (_is_text, ()),
    "exact": (_is_function, ()),
    "order": (_is_data, ()),
    "input_names": (_is_data, ()),
    "output_names": (_is_data, ()),
    "input_scales": (_is_data, ("scales",)),
    "input_bounds": (_is_data, ("bounds",)),
    "passive_inputs": (_is_data, ("passive",)),
    "more_x0": (_is_data, ()),
}


class Slip(NamedTuple):
    written: str
    meant: str

    def __str__(self) -> str:
        return f"The model defines `{self.written}`, which is a slip away from `{self.meant}`."


def find_slips(names: Mapping[str, Any], own: Collection[str]) -> list[Slip]:
    """Slips for the names that the model lacks, among those that it defines and does not import."""
    return [
        Slip(written, meant)
        for meant, (fits, aliases) in _OPTIONAL.items()
        if names.get(meant) is None
        for written in sorted(own)
        if written in aliases or _is_slip(written, meant)
        if fits(names.get(written))
    ]


def _is_slip(written: str, meant: str) -> bool:
    """Case and underscores apart: a letter added, lost or changed, or letters out of order."""
    # A leading underscore hides a name on purpose, and `border` is a word of its own.
    if written in (meant, "border") or written.startswith("_"):
        return False
    a, b = (name.lower().replace("_", "") for name in (written, meant))
    if sorted(a) == sorted(b):
        return True
    while a and b and a[0] == b[0]:
        a, b = a[1:], b[1:]
    return a[1:] in (b, b[1:]) or a == b[1:]
