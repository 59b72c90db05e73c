"""Live closures under pytest: u' = -rate u², by Euler's scheme."""

import pytest

import saltus


@pytest.mark.parametrize("rate", [0.5, 2.0])
def test_decay_and_its_tangent(rate):
    def tangent(u, du, steps):
        for _ in range(steps):
            u, du = u - rate * u * u / steps, du - 2 * rate * u * du / steps
        return du

    def forward(u, steps):
        for _ in range(steps):
            u = u - rate * u * u / steps
        return u

    report = saltus.audit(forward=forward, tangent=tangent, x0=[1.0, 0.4], steps=50, order=1)
    report.assert_passes()
