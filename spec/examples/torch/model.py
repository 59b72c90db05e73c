"""Logistic growth, u' = r u (1 - u), by Euler's scheme. Audit it: saltus audit model.py"""

from __future__ import annotations

import torch

x0 = {"u": 0.2, "rate": 1.5}  # where to audit: numbers or tensors, such as a module's parameters
steps = 20  # the usual resolution
order = 1  # optional: the order that the scheme claims
input_bounds = {"u": (0, 1)}  # optional: no call leaves them
autodiff = "torch"


def forward(x: dict[str, torch.Tensor], steps: int) -> dict[str, torch.Tensor]:
    u, growth = x["u"], x["rate"] / steps
    for _ in range(steps):
        u = u + growth * u * (1 - u)
    return {"u": u}
