"""A tank whose inflow drops at a level of 0.6, with the switch as a `where` in the field."""

import jax
import jax.numpy as jnp
from diffrax import ODETerm, Tsit5, diffeqsolve

jax.config.update("jax_enable_x64", True)

x0 = {"y": 0.2}
steps = 100
autodiff = "jax"
term = ODETerm(lambda t, y, _: jnp.where(y > 0.6, 0.3, 1.0) - 0.2 * y)


def forward(x: dict[str, jax.Array], steps: int) -> dict[str, jax.Array]:
    dt = jnp.asarray(1 / steps)  # diffrax traces anew for each Python number
    return {"y": diffeqsolve(term, Tsit5(), 0, 1, dt, x["y"], max_steps=10**6).ys[0]}
