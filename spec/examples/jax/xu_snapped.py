"""Xu (1997): x' = F + G H(x - c), with the switch snapped to a time level by `where`.

JAX's own check passes (`python xu_snapped.py`), yet `saltus audit xu_snapped.py` fails
`equation`: the gradient is 0.257 at every resolution, and the true one is 0.164.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax.test_util import check_grads

jax.config.update("jax_enable_x64", True)

F, G, THRESHOLD = 1.0, -0.5, 0.38

x0 = [0.2003]
steps = 1000
order = 1
autodiff = "jax"


def step(x: jax.Array, dt: float) -> jax.Array:
    return x + dt * jnp.where(x > THRESHOLD, F + G, F)


def cost(step: Callable[[jax.Array, float], jax.Array], x: jax.Array, steps: int) -> jax.Array:
    """Xu's (2.8): the squared distance from the solution that starts at 0."""
    dt = 1 / steps
    t = dt * jnp.arange(steps)
    _, levels = jax.lax.scan(lambda x, _: (step(x, dt), x), x[0], t)
    observed = F * t + G * jnp.maximum(t - THRESHOLD / F, 0)
    return dt * jnp.sum((levels - observed) ** 2)


def forward(x: jax.Array, steps: int) -> jax.Array:
    return cost(step, x, steps)


def check_with_jax(forward: Callable[[jax.Array, int], jax.Array]) -> None:
    check_grads(lambda x: forward(x, steps), (jnp.array(x0),), order=1)
    print(f"check_grads passes; the gradient is {jax.grad(forward)(jnp.array(x0), steps)[0]:.3f}")


if __name__ == "__main__":
    check_with_jax(forward)
