"""Takes structures apart and puts them together: dicts, tuples, dataclasses and JAX's pytrees."""

from __future__ import annotations

import copy
import dataclasses
import sys
from collections.abc import Mapping
from typing import Any, Callable, NamedTuple

import numpy as np


class Node(NamedTuple):
    """One level of a structure."""

    keys: list[str]
    children: list[Any]
    rebuild: Callable[[list[Any]], Any]


def is_named_tuple(value: Any) -> bool:
    return isinstance(value, tuple) and hasattr(value, "_fields")


def is_sequence(value: Any) -> bool:
    """Whether its parts are known by position alone."""
    return isinstance(value, (list, tuple)) and not is_named_tuple(value)


def split(value: Any) -> Node | None:
    """The top level of a structure, or None for a leaf."""
    if isinstance(value, (float, int, complex)) or value is None or hasattr(value, "__array__"):
        return None
    if is_named_tuple(value):
        return Node(list(value._fields), list(value), type(value)._make)
    if is_sequence(value):
        kind = list if isinstance(value, list) else tuple
        return Node(list(map(str, range(len(value)))), list(value), kind)
    if isinstance(value, dict):
        return _mapping(value)
    if (node := _pytree(value)) is not None:
        return node
    if isinstance(value, Mapping):
        return _mapping(dict(value))
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return _dataclass(value)
    return None


def stacked_shape(value: Any) -> tuple[int, ...] | None:
    """The shape of `value` as one array, or None if it is a structure that makes none."""
    if not isinstance(value, (list, tuple)):
        return tuple(np.shape(value)) if split(value) is None else None
    if set(map(type, value)) <= {int, float, np.float64}:
        return (len(value),)
    shape, *others = set(map(stacked_shape, value))
    return None if others or shape is None else (len(value), *shape)


def holds_named_tuple(value: Any) -> bool:
    return is_named_tuple(value) or (is_sequence(value) and any(map(holds_named_tuple, value[:1])))


def _mapping(value: dict[Any, Any]) -> Node:
    keys, empty = list(value), copy.copy(value)

    def rebuild(children: list[Any]) -> Any:
        new = copy.copy(empty)
        for key, child in zip(keys, children):
            new[key] = child
        return new

    return Node(list(map(str, keys)), list(value.values()), rebuild)


def _dataclass(value: Any) -> Node:
    keys = [field.name for field in dataclasses.fields(value) if hasattr(value, field.name)]

    def rebuild(children: list[Any]) -> Any:
        # Not by its constructor, whose checks and conversions do not suit a perturbation.
        new = copy.copy(value)
        for key, child in zip(keys, children):
            object.__setattr__(new, key, child)
        return new

    return Node(keys, [getattr(value, key) for key in keys], rebuild)


def _pytree(value: Any) -> Node | None:
    """A type that is registered with JAX. None can be, unless the model has imported JAX."""
    trees = sys.modules.get("jax.tree_util")
    if trees is None or trees.all_leaves([value]):
        return None
    pairs, definition = trees.tree_flatten_with_path(value, is_leaf=lambda part: part is not value)
    attributes = dict(getattr(value, "__dict__", {}))
    keys = []
    for (entry,), child in pairs:
        key = next((getattr(entry, a) for a in ("name", "key", "idx") if hasattr(entry, a)), entry)
        if isinstance(entry, trees.FlattenedIndexKey):
            # It was registered without keys, so look for the attribute that holds this child.
            key = next((name for name, held in attributes.items() if held is child), key)
            attributes.pop(key, None)
        keys.append(str(key))
    return Node(keys, [child for _, child in pairs], definition.unflatten)
