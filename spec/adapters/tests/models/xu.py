"""Xu's model with a snapped switch, as xu.cpp and xu.f90 have it."""

x0 = [0.2003]
steps = 100
order = 1
input_names = ["moisture"]
output_names = ["final"]
input_scales = [0.2]


def forward(x, steps):
    u = float(x[0])
    for _ in range(steps):
        u += (0.5 if u > 0.38 else 1.0) / steps
    return u


def adjoint(x, ybar, steps):
    return ybar


def exact(x):
    return 0.69 + 0.5 * x
