"""Logistic growth, u' = r u (1 - u), by Euler's scheme. Audit it: saltus audit model.py"""

from __future__ import annotations

import numpy as np

x0 = [0.2, 1.5]  # where to audit
steps = 50  # the usual resolution
order = 1  # optional: the order that the scheme claims
input_names = ["u0", "rate"]  # optional


def trajectory(u: float, rate: float, steps: int) -> list[float]:
    levels = [u]
    for _ in range(steps):
        u += rate * u * (1 - u) / steps
        levels.append(u)
    return levels


def forward(x: np.ndarray, steps: int) -> float:
    return trajectory(x[0], x[1], steps)[-1]


def adjoint(x: np.ndarray, ybar: np.ndarray, steps: int) -> list[float]:
    u0, rate = x
    u_bar, rate_bar = float(ybar), 0.0
    for u in reversed(trajectory(u0, rate, steps)[:-1]):
        rate_bar += u_bar * u * (1 - u) / steps
        u_bar *= 1 + rate * (1 - 2 * u) / steps
    return [u_bar, rate_bar]
