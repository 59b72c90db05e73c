"""Lotka and Volterra's predators and prey by CVODES, with its adjoint sensitivities."""

from functools import cache
from typing import Any

import casadi

u, v, growth = (casadi.SX.sym(name) for name in ("u", "v", "growth"))
ode = {"x": casadi.vertcat(u, v), "p": growth, "ode": casadi.vertcat(u * (growth - v), v * (u - 3))}

x0 = [1.0, 0.5, 1.5]
input_names, output_names = ["prey", "predators", "growth"], ["prey", "predators"]
tolerance = 1e-6


@cache
def solver(tolerance: float) -> Any:
    cvodes = casadi.integrator(
        "cvodes", "cvodes", ode, 0, 2, {"reltol": tolerance, "abstol": tolerance}
    )
    x = casadi.MX.sym("x", 3)
    return casadi.Function("solver", [x], [cvodes(x0=x[:2], p=x[2])["xf"]])


def forward(x: Any, tolerance: float) -> Any:
    return solver(tolerance)(x).full().ravel()


def adjoint(x: Any, ybar: Any, tolerance: float) -> Any:
    return solver(tolerance).reverse(1)(x, 0, ybar).full().ravel()
