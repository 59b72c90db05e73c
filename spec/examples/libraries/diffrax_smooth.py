"""Lotka and Volterra's predators and prey, with steps that a `PIDController` chooses."""

import jax
from diffrax import ODETerm, PIDController, Tsit5, diffeqsolve

jax.config.update("jax_enable_x64", True)

x0 = {"prey": 1.0, "predators": 0.5, "growth": 1.5}
tolerance = 1e-6
autodiff = "jax"
term = ODETerm(lambda t, y, growth: (y[0] * (growth - y[1]), y[1] * (y[0] - 3)))


def forward(x: dict[str, jax.Array], tolerance: float) -> dict[str, jax.Array]:
    start, control = (x["prey"], x["predators"]), PIDController(rtol=tolerance, atol=tolerance)
    ys = diffeqsolve(term, Tsit5(), 0, 2, None, start, x["growth"], stepsize_controller=control).ys
    return {"prey": ys[0][0], "predators": ys[1][0]}
