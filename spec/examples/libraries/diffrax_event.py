"""The tank of diffrax_where.py, with the switch as an event that a root finder locates."""

import jax
from diffrax import Event, ODETerm, Tsit5, diffeqsolve
from optimistix import Newton

jax.config.update("jax_enable_x64", True)

x0 = {"y": 0.2}
steps = 100
autodiff = "jax"
term = ODETerm(lambda t, y, inflow: inflow - 0.2 * y)
full = Event(lambda t, y, args, **_: y - 0.6, Newton(rtol=1e-12, atol=1e-12))


def forward(x: dict[str, jax.Array], steps: int) -> dict[str, jax.Array]:
    dt, most = jax.numpy.asarray(1 / steps), 10**6  # diffrax traces anew for each Python number
    first = diffeqsolve(term, Tsit5(), 0, 1, dt, x["y"], 1.0, event=full, max_steps=most)
    second = diffeqsolve(term, Tsit5(), first.ts[0], 1, dt, first.ys[0], 0.3, max_steps=most)
    return {"y": second.ys[0]}
