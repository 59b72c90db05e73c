"""Logistic growth, u' = r u (1 - u), by Euler's scheme. Audit it: saltus audit model.py"""

import jax

jax.config.update("jax_enable_x64", True)

x0 = {"u": 0.2, "rate": 1.5}  # where to audit: any pytree
steps = 50  # the usual resolution
order = 1  # optional: the order that the scheme claims
input_bounds = {"u": (0, 1)}  # optional: no call leaves them
autodiff = "jax"


def forward(x: dict[str, jax.Array], steps: int) -> dict[str, jax.Array]:
    growth = x["rate"] / steps
    return {"u": jax.lax.fori_loop(0, steps, lambda _, u: u + growth * u * (1 - u), x["u"])}
