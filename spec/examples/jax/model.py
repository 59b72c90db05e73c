"""Logistic growth, u' = r u (1 - u), by Euler's scheme. Audit it: saltus audit model.py"""

import jax

jax.config.update("jax_enable_x64", True)

x0 = [0.2, 1.5]  # where to audit
steps = 50  # the usual resolution
order = 1  # optional: the order that the scheme claims
input_names = ["u0", "rate"]  # optional
autodiff = "jax"


def forward(x: jax.Array, steps: int) -> jax.Array:
    u0, rate = x
    u: jax.Array = jax.lax.fori_loop(0, steps, lambda _, u: u + rate * u * (1 - u) / steps, u0)
    return u
