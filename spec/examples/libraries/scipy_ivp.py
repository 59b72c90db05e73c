"""Lotka and Volterra's predators and prey by `solve_ivp`, with the tangent equations beside."""

from scipy.integrate import solve_ivp

Values = dict[str, float]

x0 = {"prey": 1.0, "predators": 0.5, "growth": 1.5}
tolerance = 1e-6


def rates(t: float, y: list[float], growth: float, d_growth: float = 0) -> list[float]:
    u, v, du, dv = y
    return [
        u * (growth - v),
        v * (u - 3),
        du * (growth - v) + u * (d_growth - dv),
        dv * (u - 3) + v * du,
    ]


def solve(x: Values, dx: Values, tolerance: float) -> list[Values]:
    start = [x["prey"], x["predators"], dx["prey"], dx["predators"]]
    growth = x["growth"], dx["growth"]
    y = solve_ivp(rates, (0, 2), start, args=growth, rtol=tolerance, atol=tolerance).y[:, -1]
    return [{"prey": u, "predators": v} for u, v in y.reshape(2, 2)]


def forward(x: Values, tolerance: float) -> Values:
    return solve(x, dict.fromkeys(x, 0), tolerance)[0]


def tangent(x: Values, dx: Values, tolerance: float) -> Values:
    return solve(x, dx, tolerance)[1]
