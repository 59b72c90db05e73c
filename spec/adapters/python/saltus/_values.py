"""Turns what models give us into arrays, and arrays into what models take."""

from __future__ import annotations

import reprlib
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Callable, NamedTuple

import numpy as np

from ._protocol import Broken

if TYPE_CHECKING:
    from numpy.typing import NDArray

    Array = NDArray[np.float64]


# The protocol's tag for each floating-point format, from the finest to the coarsest.
_TAGS = {"float64": "double", "float32": "single", "float16": "half", "bfloat16": "bfloat16"}
# How such dtypes are written in NumPy, JAX and PyTorch. The last is a big-endian file's.
_FLOATING = ("float", "complex", ">f")


class Values(NamedTuple):
    """Numbers widened to float64, and the tag of the coarsest format that they came in."""

    array: Array
    precision: str


def coarsest(precisions: Iterable[str]) -> str:
    return max(precisions, key=list(_TAGS.values()).index, default="double")


def to_values(value: Any, what: str) -> Values:
    """Reads a number, an array of NumPy, JAX or PyTorch, or nested lists of these."""
    # NumPy alone would hide one float32 in a list, and reject a tensor that has a gradient.
    if isinstance(value, (list, tuple)) and not set(map(type, value)) <= {int, float, np.float64}:
        parts = [to_values(part, what) for part in value]
        if len({part.array.shape for part in parts}) > 1:
            raise Broken(f"{what} has parts of different shapes: join them with np.concatenate")
        return Values(
            np.stack([part.array for part in parts]), coarsest(p.precision for p in parts)
        )
    if hasattr(value, "detach") and str(value.dtype) == "torch.bfloat16":
        # NumPy has no such type for PyTorch to convert to.
        return Values(to_values(value.double(), what).array, "bfloat16")
    try:
        array = np.asarray(value.detach().cpu() if hasattr(value, "detach") else value)
    except (TypeError, ValueError) as error:
        raise Broken(f"{what} is not an array of numbers: {error}") from None
    if array.dtype.kind in "OSU":
        raise Broken(f"{what} is {reprlib.repr(value)}, not a number or an array of numbers")
    name = array.dtype.type.__name__
    if name not in _TAGS and (array.dtype.kind not in "fiub" or name.startswith("float8")):
        raise Broken(f"{what} has dtype {array.dtype}: Saltus audits real {', '.join(_TAGS)}")
    return Values(np.asarray(array, dtype=np.float64, order="C"), _TAGS.get(name, "double"))


def is_floating(value: Any) -> bool:
    """Complex numbers count, so that they are refused by name and not passed over."""
    if isinstance(value, list) or (hasattr(value, "__array__") and not hasattr(value, "dtype")):
        value = np.asarray(value)
    dtype = str(getattr(value, "dtype", ""))
    return isinstance(value, (float, complex)) or any(map(dtype.__contains__, _FLOATING))


def maker(example: Any) -> Callable[[Array], Any]:
    """What turns a float64 array into a value of the library and the dtype of `example`."""
    dtype = getattr(example, "dtype", np.float64)
    if hasattr(example, "detach"):
        torch, device = sys.modules["torch"], example.device
        return lambda array: torch.from_numpy(array).to(device, dtype)
    if isinstance(example, getattr(sys.modules.get("jax"), "Array", ())):
        return lambda array: sys.modules["jax"].numpy.asarray(array, dtype)
    if isinstance(example, np.generic):
        return lambda array: array.astype(dtype)[()]
    if isinstance(example, (int, float)):
        return float
    return lambda array: array.astype(dtype, copy=False)


def raw(array: Array) -> memoryview:
    """The bytes of a C-ordered array, not copied."""
    return array.reshape(-1).view(np.uint8).data


def require_layout(array: Array, shape: tuple[int, ...], what: str) -> None:
    """Refuses a result whose axes are in another order. Saltus itself checks the size."""
    got, expected = ([n for n in axes if n != 1] for axes in (array.shape, shape))
    if got != expected and len(got) > 1 and sorted(got) == sorted(expected):
        raise Broken(f"{what} has shape {array.shape}, but should have shape {shape}")


def same_values(a: Any, b: Any) -> bool:
    """Equality in which a NaN equals itself, and which can read JAX's random keys."""
    if a is b:
        return True
    first, second = _plain(a), _plain(b)
    both_float = first.dtype.kind in "fc" and second.dtype.kind in "fc"
    same_bits = first.dtype == second.dtype and first.tobytes() == second.tobytes()
    equal = first.shape == second.shape and same_bits
    return equal or bool(np.array_equal(first, second, equal_nan=both_float))


def is_key(value: Any) -> bool:
    """Whether it is a random key of JAX, which NumPy cannot read."""
    return str(getattr(value, "dtype", "")).startswith("key<")


def _plain(value: Any) -> NDArray[Any]:
    if is_key(value):
        value = sys.modules["jax"].random.key_data(value)
    return np.asarray(value.detach().cpu().double() if hasattr(value, "detach") else value)
