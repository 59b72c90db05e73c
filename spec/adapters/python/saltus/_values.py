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
_PARTS = {"complex128": "float64", "complex64": "float32"}
# How such dtypes are written in NumPy, JAX and PyTorch. The last are a big-endian file's.
_FLOATING = ("float", "complex", ">f", ">c")


class Values(NamedTuple):
    """Numbers widened to float64, and the tag of the coarsest format that they came in."""

    array: Array
    precision: str


def coarsest(precisions: Iterable[str]) -> str:
    return max(precisions, key=list(_TAGS.values()).index, default="double")


def to_values(value: Any, what: str, pairs: bool = False) -> Values:
    """Reads a number, an array of NumPy, JAX or PyTorch, or nested lists of these.

    With `pairs` they may be complex, and a further axis holds the real and the imaginary part.
    """
    # NumPy alone would hide one float32 in a list, and reject a tensor that has a gradient.
    if isinstance(value, (list, tuple)) and not set(map(type, value)) <= {int, float, np.float64}:
        parts = [to_values(part, what, pairs) for part in value]
        if len({part.array.shape for part in parts}) > 1:
            raise Broken(f"{what} has parts of different shapes: join them with np.concatenate")
        return Values(
            np.stack([part.array for part in parts]), coarsest(p.precision for p in parts)
        )
    if hasattr(value, "detach") and str(value.dtype) == "torch.bfloat16":
        # NumPy has no such type for PyTorch to convert to.
        return Values(to_values(value.double(), what, pairs).array, "bfloat16")
    try:
        array = np.asarray(_on_host(value))
    except (TypeError, ValueError) as error:
        raise Broken(f"{what} is not an array of numbers: {error}") from None
    if array.dtype.kind in "OSU":
        raise Broken(f"{what} is {reprlib.repr(value)}, not a number or an array of numbers")
    name = array.dtype.type.__name__
    if array.dtype.kind == "c" and not pairs:
        raise Broken(f"{what} has dtype {array.dtype}, but should be real")
    name = _PARTS.get(name, name)
    if name not in _TAGS and (array.dtype.kind not in "fiubc" or name.startswith("float8")):
        known = ", ".join([*_TAGS, *_PARTS])
        raise Broken(f"{what} has dtype {array.dtype}: Saltus audits {known}")
    if pairs:
        array = np.stack([array.real, array.imag], axis=-1)
    return Values(np.asarray(array, dtype=np.float64, order="C"), _TAGS.get(name, "double"))


def from_flat(flat: Array, shape: tuple[int, ...], pairs: bool) -> NDArray[Any]:
    """The array whose numbers `to_values` gives as `flat`."""
    if pairs:
        # PyTorch crashes on complex numbers that do not start at a multiple of 16 bytes.
        flat = (flat.copy() if flat.ctypes.data % 16 else flat).view(np.complex128)
    return flat.reshape(shape)


def is_complex(value: Any) -> bool:
    if isinstance(value, (list, tuple)):
        return not set(map(type, value)) <= {int, float} and any(map(is_complex, value))
    if hasattr(value, "detach"):
        return bool(value.is_complex())
    if hasattr(value, "__array__") and not hasattr(value, "dtype"):
        value = np.asarray(value)
    return isinstance(value, complex) or getattr(getattr(value, "dtype", None), "kind", "") == "c"


def is_floating(value: Any) -> bool:
    """Complex numbers count."""
    if isinstance(value, list) or (hasattr(value, "__array__") and not hasattr(value, "dtype")):
        value = np.asarray(value)
    dtype = str(getattr(value, "dtype", ""))
    return isinstance(value, (float, complex)) or any(map(dtype.__contains__, _FLOATING))


def maker(example: Any) -> Callable[[NDArray[Any]], Any]:
    """What turns an array of doubles into a value of the library and the dtype of `example`."""
    dtype = getattr(example, "dtype", np.complex128 if is_complex(example) else np.float64)
    if hasattr(example, "detach"):
        torch, device = sys.modules["torch"], example.device
        return lambda array: torch.from_numpy(array).to(device, dtype)
    if isinstance(example, getattr(sys.modules.get("jax"), "Array", ())):
        return lambda array: sys.modules["jax"].numpy.asarray(array, dtype)
    if isinstance(example, np.generic):
        return lambda array: array.astype(dtype)[()]
    if isinstance(example, (int, float)):
        return float
    if isinstance(example, complex):
        return complex
    return lambda array: array.astype(dtype, copy=False)


def raw(array: Array) -> memoryview:
    """The bytes of a C-ordered array, not copied."""
    return array.reshape(-1).view(np.uint8).data


def require_layout(found: tuple[int, ...], shape: tuple[int, ...], what: str) -> None:
    """Refuses a result whose axes are in another order. Saltus itself checks the size."""
    got, expected = ([n for n in axes if n != 1] for axes in (found, shape))
    if got != expected and len(got) > 1 and sorted(got) == sorted(expected):
        raise Broken(f"{what} has shape {found}, but should have shape {shape}")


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
    if hasattr(value, "detach") and not value.is_complex():
        value = value.double()
    return np.asarray(_on_host(value))


def _on_host(value: Any) -> Any:
    """PyTorch conjugates lazily, and NumPy cannot read such a view."""
    return value.detach().cpu().resolve_conj().resolve_neg() if hasattr(value, "detach") else value
