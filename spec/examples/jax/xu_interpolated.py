"""The remedy for xu_snapped.py: interpolate the time of the switch within its step.

JAX then differentiates that time too, which gives Xu's generalized adjoint.
"""

import jax
import jax.numpy as jnp
import xu_snapped
from xu_snapped import THRESHOLD, F, G

x0 = xu_snapped.x0
steps = xu_snapped.steps
order = 1
autodiff = "jax"


def step(x: jax.Array, dt: float) -> jax.Array:
    time_off = jnp.clip((THRESHOLD - x) / F, 0, dt)
    return x + F * dt + G * (dt - time_off)


def forward(x: jax.Array, steps: int) -> jax.Array:
    return xu_snapped.cost(step, x, steps)


if __name__ == "__main__":
    xu_snapped.check_with_jax(forward)
