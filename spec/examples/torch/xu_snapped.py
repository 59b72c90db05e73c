"""Xu (1997): x' = F + G H(x - c), with the switch snapped to a time level by `where`.

PyTorch's own check passes (`python xu_snapped.py`), yet `saltus audit xu_snapped.py` fails
`equation`: the gradient is near 0.26 at every resolution, and the true one is 0.164.
"""

from collections.abc import Callable

import torch

F, G, THRESHOLD = 1.0, -0.5, 0.38

x0 = [0.2003]
steps = 100
order = 1
autodiff = "torch"


def step(x: torch.Tensor, dt: float) -> torch.Tensor:
    return torch.where(x > THRESHOLD, x + (F + G) * dt, x + F * dt)


def cost(
    step: Callable[[torch.Tensor, float], torch.Tensor], x: torch.Tensor, steps: int
) -> torch.Tensor:
    """Xu's (2.8): the squared distance from the solution that starts at 0."""
    dt = 1 / steps
    levels = [x]
    for _ in range(steps - 1):
        levels.append(step(levels[-1], dt))
    t = dt * torch.arange(steps, dtype=x.dtype)
    observed = F * t + G * torch.clamp(t - THRESHOLD / F, min=0)
    return dt * torch.sum((torch.cat(levels) - observed) ** 2)


def forward(x: torch.Tensor, steps: int) -> torch.Tensor:
    return cost(step, x, steps)


def check_with_torch(forward: Callable[[torch.Tensor, int], torch.Tensor]) -> None:
    x = torch.tensor(x0, dtype=torch.float64, requires_grad=True)
    torch.autograd.gradcheck(lambda x: forward(x, steps), (x,))
    (gradient,) = torch.autograd.grad(forward(x, steps), x)
    print(f"gradcheck passes; the gradient is {gradient.item():.3f}")


if __name__ == "__main__":
    check_with_torch(forward)
