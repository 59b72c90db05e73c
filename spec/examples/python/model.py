"""Logistic growth, u' = r u (1 - u), by Euler's scheme. Audit it: saltus audit model.py"""

from __future__ import annotations

x0 = {"u": 0.2, "rate": 1.5}  # where to audit: numbers or arrays, nested as you like
steps = 50  # the usual resolution
order = 1  # optional: the order that the scheme claims
input_bounds = {"u": (0, 1)}  # optional: no call leaves them


def trajectory(u: float, rate: float, steps: int) -> list[float]:
    levels = [u]
    for _ in range(steps):
        u += rate * u * (1 - u) / steps
        levels.append(u)
    return levels


def forward(x: dict[str, float], steps: int) -> dict[str, float]:
    return {"u": trajectory(x["u"], x["rate"], steps)[-1]}


def adjoint(x: dict[str, float], ybar: dict[str, float], steps: int) -> dict[str, float]:
    u_bar, rate_bar = ybar["u"], 0.0
    for u in reversed(trajectory(x["u"], x["rate"], steps)[:-1]):
        rate_bar += u_bar * u * (1 - u) / steps
        u_bar *= 1 + x["rate"] * (1 - 2 * u) / steps
    return {"u": u_bar, "rate": rate_bar}
