"""`autodiff = "jax"` and `"torch"`, with the real frameworks."""

import os
import sys

import pytest
from conftest import ALL_PASS, EXAMPLES, ONLY_CODE, SNAPPED

PYTHON = {"jax": sys.executable, "torch": os.environ["SALTUS_TORCH_PYTHON"]}
HEAD = {
    "jax": """
        import jax, jax.numpy as xp
        jax.config.update("jax_enable_x64", True)
        autodiff, x0 = "jax", [1.0, 2.0]
        """,
    "torch": """
        import torch, torch as xp
        autodiff, x0 = "torch", [1.0, 2.0]
        """,
}
# The sine, with a backward rule that is 1% too large.
CUSTOM_RULE = {
    "jax": """
        forward = jax.custom_vjp(lambda x: xp.sin(x))
        forward.defvjp(lambda x: (xp.sin(x), x), lambda x, ybar: (1.01 * xp.cos(x) * ybar,))
        """,
    "torch": """
        class Sine(torch.autograd.Function):
            @staticmethod
            def forward(context, x):
                context.save_for_backward(x)
                return x.sin()
            @staticmethod
            def backward(context, ybar):
                return 1.01 * context.saved_tensors[0].cos() * ybar
        forward = Sine.apply
        """,
}

each_framework = pytest.mark.parametrize("framework", PYTHON)


def audit(folder, framework, *texts):
    return folder.audit(HEAD[framework], *texts, options=["--python", PYTHON[framework]])


@each_framework
@pytest.mark.parametrize(
    ("model", "verdicts", "gradient"),
    [("xu_snapped.py", SNAPPED, 0.256), ("xu_interpolated.py", ALL_PASS, 0.164)],
)
def test_the_frameworks_own_check_passes_both_and_saltus_tells_them_apart(
    folder, framework, model, verdicts, gradient
):
    path = EXAMPLES / framework / model
    said = folder.run(PYTHON[framework], "-B", path)
    assert "passes" in said
    # Xu's (2.9) and its conventional limit at x0 = 0.2. The sums are off by about one Δt ≤ 0.01.
    assert float(said.split()[-1]) == pytest.approx(gradient, abs=0.01)
    outcome = folder.saltus("audit", path, "--python", PYTHON[framework])
    outcome.assert_verdicts(verdicts)
    assert not outcome.report["warnings"]


@each_framework
def test_branches_lists_and_changes_in_place_are_differentiated(folder, framework):
    model = """
        def forward(x):
            x *= 2
            return [x[0] * x[1], xp.sin(x[1]) if x[0] > 0 else x[1], 1.0]
        """
    outcome = audit(folder, framework, model)
    outcome.assert_verdicts(ONLY_CODE)
    assert ["`jit`" in warning for warning in outcome.report["warnings"]] == [True] * (
        framework == "jax"
    )


@each_framework
def test_a_switch_time_that_the_framework_cannot_see_fails_equation(folder, framework):
    model = """
        x0, steps = [0.4], 50
        def forward(x, steps):
            return (xp.arange(steps) < x * steps).sum(dtype=xp.float64) / steps
        """
    audit(folder, framework, model).assert_verdicts(SNAPPED)


@each_framework
def test_a_wrong_backward_rule_is_caught_though_there_is_no_forward_mode(folder, framework):
    outcome = audit(folder, framework, CUSTOM_RULE[framework])
    outcome.assert_verdicts({**ONLY_CODE, "code": "fail"})
    assert "the tangent is not audited" in outcome.text


@each_framework
def test_an_error_in_the_model_is_shown(folder, framework):
    outcome = audit(folder, framework, "def forward(x): return x * gravity")
    outcome.assert_could_not_run("NameError", "in forward")


def test_a_torch_backward_that_raises_is_not_passed_on_the_strength_of_the_tangent(folder):
    outcome = audit(folder, "torch", "forward = lambda x: x.exp().mul_(2)")
    outcome.assert_could_not_run("adjoint", "inplace operation")


def test_a_jax_while_loop_is_audited_by_its_tangent(folder):
    model = "forward = lambda x: jax.lax.while_loop(lambda u: u[0] < 5, lambda u: 2 * u, x)"
    outcome = audit(folder, "jax", model)
    outcome.assert_verdicts(ONLY_CODE)
    assert "the adjoint is not audited" in outcome.text


def test_compiling_a_jax_model_does_not_hide_its_state(folder):
    model = """
        steps, calls = 10, []
        def forward(x, steps):
            calls.append(None)
            return x * (1 + 1e-3 * len(calls))
        """
    assert audit(folder, "jax", model).report["verdicts"]["scheme"] == "fail"


def test_jax_in_float32_draws_a_warning_and_no_false_alarm(folder):
    outcome = audit(folder, "jax", 'jax.config.update("jax_enable_x64", False); forward = xp.sin')
    outcome.assert_verdicts(ONLY_CODE)
    assert "float32" in outcome.text and "jax_enable_x64" in outcome.text


def test_a_torch_module_in_float32_passes(folder):
    model = """
        torch.manual_seed(0)
        net = torch.nn.Sequential(torch.nn.Linear(2, 4), torch.nn.Tanh(), torch.nn.Linear(4, 3))
        forward = lambda x: net(x.float())
        """
    audit(folder, "torch", model).assert_verdicts(ONLY_CODE)
