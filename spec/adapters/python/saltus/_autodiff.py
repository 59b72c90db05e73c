"""A forward model in JAX or PyTorch, and its derivatives by that framework.

Each class takes `function(run, x)`. There and in its methods, a vector is a list of arrays.
"""

from __future__ import annotations

import importlib
from typing import Any, List

import numpy as np

from ._functions import Function
from ._jit import obstacle
from ._protocol import Run

Parts = List[Any]


def _stacked(value: Any, framework: Any) -> Any:
    """One array of `framework` from a number, an array or nested lists of them."""
    if isinstance(value, (list, tuple)):
        return framework.stack([_stacked(part, framework) for part in value])
    if hasattr(value, "requires_grad"):
        return value
    is_number = isinstance(value, (int, float, complex, np.generic))
    return framework.asarray(np.asarray(value) if is_number else value)


class Jax:
    def __init__(self, function: Function) -> None:
        self._jax = importlib.import_module("jax")
        self._function = function
        self._calls: dict[str, Function] = {
            "forward": self._run,
            "jvp": self._jvp,
            "vjp": self._vjp,
            "hvp": self._hvp,
            "vhp": self._vhp,
        }
        self._hessian = "hvp"

    def own(self, array: Any) -> Any:
        """A Python number stays weakly typed, and so leaves float32 as it is."""
        return self._jax.numpy.asarray(array)

    def compile(self, x0: Parts, usual: Run) -> str | None:
        """Turns `jit` on if it can, and returns a warning if there is a price to pay."""
        x0 = list(map(self.own, x0))
        why = obstacle(self._jax, self._run, x0, usual, trace_tolerance=True)
        is_static = why is not None and usual.tolerance is not None
        if is_static:
            if still := obstacle(self._jax, self._run, x0, usual, trace_tolerance=False):
                return f"the model runs without `jit`, which is far slower: {still}"
        elif why is not None:
            return f"the model runs without `jit`, which is far slower: {why}"
        self._calls = {name: self._jit(call, is_static) for name, call in self._calls.items()}
        return why and f"the model is compiled anew for each tolerance: with a traced one, {why}"

    def forward(self, run: Run, x: Parts) -> Any:
        return self._calls["forward"](run, list(map(self.own, x)))

    def tangent(self, run: Run, x: Parts, dx: Parts) -> Any:
        return self._calls["jvp"](run, list(map(self.own, x)), list(map(self.own, dx)))

    def adjoint(self, run: Run, x: Parts, ybar: Parts) -> Any:
        return self._calls["vjp"](run, list(map(self.own, x)), ybar)

    def second_order_adjoint(self, run: Run, x: Parts, dx: Parts, ybar: Parts) -> Any:
        arguments = run, list(map(self.own, x)), list(map(self.own, dx)), ybar
        try:
            return self._calls[self._hessian](*arguments)
        except TypeError:
            # A `custom_vjp` has no forward mode. A Hessian is symmetric, so reverse mode will do.
            self._hessian = "vhp"
            return self._calls[self._hessian](*arguments)

    def _jit(self, call: Function, static_tolerance: bool) -> Function:
        def unpacked(steps: int, stop: int, tolerance: Any, *vectors: Parts) -> Any:
            return call(Run(steps, stop, tolerance), *vectors)

        compiled = self._jax.jit(unpacked, static_argnums=range(2 + static_tolerance))
        # An error inside, such as a solver out of steps, shows only once the result is awaited.
        return lambda run, *vectors: self._jax.block_until_ready(compiled(*run, *vectors))

    def _run(self, run: Run, x: Parts) -> Parts:
        jnp = self._jax.numpy
        parts = [_stacked(part, jnp) for part in self._function(run, x)]
        return [y if jnp.issubdtype(y.dtype, jnp.inexact) else y.astype(float) for y in parts]

    def _jvp(self, run: Run, x: Parts, dx: Parts) -> Any:
        return self._jax.jvp(lambda x: self._run(run, x), (x,), (dx,))[1]

    def _vjp(self, run: Run, x: Parts, ybar: Parts) -> Any:
        return self._pull_back(lambda x: self._run(run, x), x, ybar)

    def _hvp(self, run: Run, x: Parts, dx: Parts, ybar: Parts) -> Any:
        return self._jax.jvp(lambda x: self._vjp(run, x, ybar), (x,), (dx,))[1]

    def _vhp(self, run: Run, x: Parts, dx: Parts, ybar: Parts) -> Any:
        return self._pull_back(lambda x: self._vjp(run, x, ybar), x, dx)

    def _pull_back(self, function: Function, x: Parts, ybar: Parts) -> Parts:
        """JAX's cotangents are ∂/∂re - i·∂/∂im (its Autodiff Cookbook, on complex numbers)."""
        y, pull_back = self._jax.vjp(function, x)
        seeds = [self._jax.numpy.asarray(b, a.dtype).reshape(a.shape) for a, b in zip(y, ybar)]
        return [xbar.conj() for xbar in pull_back([seed.conj() for seed in seeds])[0]]


class Torch:
    def __init__(self, function: Function) -> None:
        self._torch = importlib.import_module("torch")
        self._dual = importlib.import_module("torch.autograd.forward_ad")
        self._function = function

    def own(self, array: Any) -> Any:
        return array if hasattr(array, "detach") else self._torch.from_numpy(np.asarray(array))

    def forward(self, run: Run, x: Parts) -> Parts:
        return [_stacked(part, self._torch) for part in self._function(run, list(map(self.own, x)))]

    def tangent(self, run: Run, x: Parts, dx: Parts) -> Parts:
        with self._dual.dual_level():
            duals = [self._dual.make_dual(self.own(a), self.own(b)) for a, b in zip(x, dx)]
            pairs = map(self._dual.unpack_dual, self.forward(run, duals))
            return [self._torch.zeros_like(y) if dy is None else dy for y, dy in pairs]

    def adjoint(self, run: Run, x: Parts, ybar: Parts) -> Parts:
        return self._gradient(run, self._leaves(x), ybar, create_graph=False)

    def second_order_adjoint(self, run: Run, x: Parts, dx: Parts, ybar: Parts) -> Parts:
        """Reverse mode twice, which more operations support than forward mode over reverse."""
        leaves = self._leaves(x)
        gradient = self._gradient(run, leaves, ybar, create_graph=True)
        return self._pull_back(gradient, leaves, dx, create_graph=False)

    def _leaves(self, x: Parts) -> Parts:
        return [self.own(part).requires_grad_() for part in x]

    def _gradient(self, run: Run, leaves: Parts, ybar: Parts, create_graph: bool) -> Parts:
        with self._torch.enable_grad():
            # A leaf may not be changed in place, but its clone may.
            y = self.forward(run, [leaf.clone() for leaf in leaves])
        return self._pull_back(y, leaves, ybar, create_graph)

    def _pull_back(self, y: Parts, leaves: Parts, ybar: Parts, create_graph: bool) -> Parts:
        ends = [part for part in y if part.requires_grad]
        seeds = [self.own(b).to(a).reshape(a.shape) for a, b in zip(y, ybar) if a.requires_grad]
        xbar = [None] * len(leaves)
        if ends:
            # The model may reuse a part of the graph that it built on loading.
            xbar = self._torch.autograd.grad(
                ends, leaves, seeds, retain_graph=True, create_graph=create_graph, allow_unused=True
            )
        # An output that meets x only in comparisons has the derivative zero.
        return [self._torch.zeros_like(a) if b is None else b for a, b in zip(leaves, xbar)]


FRAMEWORKS: dict[str, type[Jax | Torch]] = {"jax": Jax, "torch": Torch}
