"""The tank of diffrax_where.py, with steps that a `PIDController` chooses."""

import jax
import jax.numpy as jnp
from diffrax import ODETerm, PIDController, Tsit5, diffeqsolve

jax.config.update("jax_enable_x64", True)

x0 = {"y": 0.2}
tolerance = 1e-6
autodiff = "jax"
term = ODETerm(lambda t, y, _: jnp.where(y > 0.6, 0.3, 1.0) - 0.2 * y)


def forward(x: dict[str, jax.Array], tolerance: float) -> dict[str, jax.Array]:
    control = PIDController(rtol=tolerance, atol=tolerance)
    return {"y": diffeqsolve(term, Tsit5(), 0, 1, None, x["y"], stepsize_controller=control).ys[0]}
