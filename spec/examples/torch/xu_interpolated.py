"""The remedy for xu_snapped.py: interpolate the time of the switch within its step.

PyTorch then differentiates that time too, which gives Xu's generalized adjoint.
"""

import torch
import xu_snapped
from xu_snapped import THRESHOLD, F, G

x0 = xu_snapped.x0
steps = xu_snapped.steps
order = 1
autodiff = "torch"


def step(x: torch.Tensor, dt: float) -> torch.Tensor:
    time_off = torch.clamp((THRESHOLD - x) / F, 0, dt)
    return x + F * dt + G * (dt - time_off)


def forward(x: torch.Tensor, steps: int) -> torch.Tensor:
    return xu_snapped.cost(step, x, steps)


if __name__ == "__main__":
    xu_snapped.check_with_torch(forward)
