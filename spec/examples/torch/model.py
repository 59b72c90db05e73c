"""Logistic growth, u' = r u (1 - u), by Euler's scheme. Audit it: saltus audit model.py"""

import torch

x0 = [0.2, 1.5]  # where to audit
steps = 20  # the usual resolution
order = 1  # optional: the order that the scheme claims
input_names = ["u0", "rate"]  # optional
autodiff = "torch"


def forward(x: torch.Tensor, steps: int) -> torch.Tensor:
    u, growth = x[0], x[1] / steps
    for _ in range(steps):
        u = u + growth * u * (1 - u)
    return u
