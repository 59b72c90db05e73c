"""A forward model in JAX or PyTorch, and its derivatives by that framework.

Each class takes `function(x, steps, stop)`, and its methods take NumPy arrays.
"""

from __future__ import annotations

import importlib
from typing import Any, Callable

import numpy as np

Function = Callable[..., Any]


def _stacked(value: Any, framework: Any) -> Any:
    """One array of `framework` from a number, an array or nested lists of them."""
    if isinstance(value, (list, tuple)):
        return framework.stack([_stacked(part, framework) for part in value])
    if hasattr(value, "requires_grad"):
        return value
    return framework.asarray(np.asarray(value) if isinstance(value, (int, float)) else value)


class Jax:
    def __init__(self, function: Function, x0: Any, steps: int) -> None:
        self._jax = importlib.import_module("jax")
        self._function = function
        self._forward: Function = self._run
        self._tangent: Function = self._jvp
        self._adjoint: Function = self._vjp
        if self._gains_from_jit(x0, steps):
            self._forward = self._jax.jit(self._run, static_argnums=(1, 2))
            self._tangent = self._jax.jit(self._jvp, static_argnums=(2, 3))
            self._adjoint = self._jax.jit(self._vjp, static_argnums=(2, 3))

    def forward(self, x: Any, steps: int, stop: int) -> Any:
        return self._forward(self._jax.numpy.asarray(x), steps, stop)

    def tangent(self, x: Any, dx: Any, steps: int, stop: int) -> Any:
        return self._tangent(self._jax.numpy.asarray(x), self._jax.numpy.asarray(dx), steps, stop)

    def adjoint(self, x: Any, ybar: Any, steps: int, stop: int) -> Any:
        return self._adjoint(self._jax.numpy.asarray(x), ybar, steps, stop)

    def _run(self, x: Any, steps: int, stop: int) -> Any:
        return _stacked(self._function(x, steps, stop), self._jax.numpy)

    def _jvp(self, x: Any, dx: Any, steps: int, stop: int) -> Any:
        return self._jax.jvp(lambda x: self._run(x, steps, stop), (x,), (dx,))[1]

    def _vjp(self, x: Any, ybar: Any, steps: int, stop: int) -> Any:
        y, pull_back = self._jax.vjp(lambda x: self._run(x, steps, stop), x)
        return pull_back(self._jax.numpy.asarray(ybar, dtype=y.dtype))[0]

    def _gains_from_jit(self, x0: Any, steps: int) -> bool:
        """Without `jit`, JAX compiles a `scan` anew in every call of the model.

        With it, a model that keeps state or draws random numbers would be frozen into a
        repeatable one, so two traces must agree. And a Python loop would be unrolled, which
        takes longer to compile than to run, so the trace must not grow with the steps.
        """

        def trace(count: int) -> Any:
            return self._jax.make_jaxpr(lambda x: self._run(x, count, count))(x0)

        try:
            first, finer, again = trace(steps), trace(2 * steps), trace(steps)
            return (
                len(finer.eqns) <= len(first.eqns)
                and str(first) == str(again)
                and all(np.array_equal(a, b) for a, b in zip(first.consts, again.consts))
            )
        except Exception:
            # It branches on values, or has an error that its first run will show.
            return False


class Torch:
    def __init__(self, function: Function, x0: Any, steps: int) -> None:
        self._torch = importlib.import_module("torch")
        self._dual = importlib.import_module("torch.autograd.forward_ad")
        self._function = function

    def forward(self, x: Any, steps: int, stop: int) -> Any:
        return self._run(self._torch.from_numpy(x), steps, stop)

    def tangent(self, x: Any, dx: Any, steps: int, stop: int) -> Any:
        with self._dual.dual_level():
            dual = self._dual.make_dual(self._torch.from_numpy(x), self._torch.from_numpy(dx))
            y, dy = self._dual.unpack_dual(self._run(dual, steps, stop))
            return self._torch.zeros_like(y) if dy is None else dy

    def adjoint(self, x: Any, ybar: Any, steps: int, stop: int) -> Any:
        leaf = self._torch.from_numpy(x).requires_grad_()
        with self._torch.enable_grad():
            # A leaf may not be changed in place, but its clone may.
            y = self._run(leaf.clone(), steps, stop)
        xbar = None
        if y.requires_grad:
            seed = self._torch.from_numpy(ybar).to(y)
            # The model may reuse a part of the graph that it built on loading.
            (xbar,) = self._torch.autograd.grad(y, leaf, seed, retain_graph=True, allow_unused=True)
        # An output that meets x only in comparisons has the derivative zero.
        return self._torch.zeros_like(leaf) if xbar is None else xbar

    def _run(self, x: Any, steps: int, stop: int) -> Any:
        return _stacked(self._function(x, steps, stop), self._torch)


FRAMEWORKS: dict[str, type[Jax | Torch]] = {"jax": Jax, "torch": Torch}
