"""Complex inputs and outputs, as pairs of reals."""

import pytest
from conftest import ALL_PASS, ONLY_CODE
from test_autodiff import audit, each_framework
from test_compiled import MODELS, build

SQUARE = """
    import numpy as np
    forward = lambda z: z * z
    tangent = lambda z, dz: 2 * z * dz
    adjoint = lambda z, wbar: np.conj(2 * z) * wbar
    """
FORGETFUL = "adjoint = lambda z, wbar: 2 * z * wbar\n"

FUNCTIONS = {
    "holomorphic": "x0 = [1 + 2j, 0.5 - 1j]\nforward = lambda z: xp.exp(z) * z",
    "not holomorphic": "x0 = [1 + 2j, 0.5 - 1j]\nforward = lambda z: (z * z * abs(z)).conj()",
    "to real": "x0 = [1 + 2j, 0.5 - 1j]\nforward = lambda z: (abs(z) + (z * z).imag).sum()",
    "from real": "forward = lambda x: xp.exp(1j * x) * x",
    "structure": (
        "x0 = {'z': 1 + 2j, 'k': 0.5, 'c': 2j}\npassive_inputs = ['c']\n"
        "forward = lambda x: {'w': x['z'] ** 2 * x['k'] * x['c'], 'r': abs(x['z'])}"
    ),
}


def ids(outcome):
    return [fault["id"] for fault in outcome.faults() if fault["question"] == "code"]


@each_framework
@pytest.mark.parametrize("function", FUNCTIONS)
def test_autodiff_allows_for_each_frameworks_convention(folder, framework, function):
    outcome = audit(folder, framework, FUNCTIONS[function])
    outcome.assert_verdicts(ONLY_CODE)
    assert outcome.report["transpose"] == "pass"


@each_framework
def test_a_hand_written_adjoint_follows_pytorch_and_not_jax(folder, framework):
    adjoints = {
        "jax": """
            def adjoint(z, wbar):
                return jax.vjp(forward, z)[1](xp.asarray(wbar))[0]
            """,
        "torch": """
            def adjoint(z, wbar):
                z = torch.tensor(z, requires_grad=True)
                return torch.autograd.grad(forward(z), z, torch.tensor(wbar))[0]
            """,
    }
    outcome = audit(folder, framework, FUNCTIONS["not holomorphic"], "\n", adjoints[framework])
    assert outcome.status == (framework == "jax"), outcome.text
    assert ids(outcome) == ["forgotten-conjugate"] * (framework == "jax")


@pytest.mark.parametrize(
    ("x0", "name"),
    [
        ("1 + 2j", "x."),
        ("[1 + 2j, 3]", "x["),
        ("np.arange(1, 25).reshape(4, 6) * (1 + 0.5j)", "x["),
        ("[1 + 2j, 3j]; input_names = ['za', 'zb']; output_names = ['wa', 'wb']", "z"),
    ],
)
def test_a_forgotten_conjugate_is_named(folder, x0, name):
    folder.audit(SQUARE, f"x0 = {x0}\n").assert_verdicts(ONLY_CODE)
    outcome = folder.audit(SQUARE, f"x0 = {x0}\n", FORGETFUL)
    assert ids(outcome) == ["forgotten-conjugate"], outcome.text
    input_name = outcome.faults()[0]["inputs"][0]
    assert input_name.startswith(name) and input_name.endswith((".real", ".imag"))


def test_leaves_keep_their_types_bounds_and_scales(folder):
    outcome = folder.audit(
        """
        import os, numpy as np
        x0 = {"z": np.array([1 + 2j, 3 + 1j], np.complex64), "c": 0.5j, "list": [1j, 2.0]}
        more_x0 = [{**x0, "c": 1j}]
        steps, input_bounds, input_scales = 8, {"z": ([1, 0.5], None)}, {"list": [0.01, 0.02]}
        def forward(x, steps):
            z = x["z"]
            if z.dtype != np.complex64 or type(x["c"]) is not complex or z[0].real < 1:
                os._exit(1)
            return z * (1 + 1j / steps) ** steps + x["c"] * x["list"]
        def adjoint(x, ybar, steps):
            z = ybar * (1 - 1j / steps) ** steps
            return {"z": z, "c": np.vdot(x["list"], ybar), "list": np.conj(x["c"]) * ybar}
        """
    )
    outcome.assert_verdicts(ALL_PASS)
    reach = {extent["input"]: extent for extent in outcome.report["neighbourhood"]}
    assert reach["z[0].real"]["below"] == 0 < reach["z[1].imag"]["below"] <= 0.5
    assert reach["list[0].imag"]["above"] <= 0.001 < reach["list[1].real"]["above"] <= 0.002


def test_the_adjoint_of_a_real_input_is_real(folder):
    model = "x0 = [0.5]\nforward = lambda x: 1j * x\nadjoint = lambda x, ybar: (-1j * ybar)"
    folder.audit(model, ".real").assert_verdicts(ONLY_CODE)
    folder.audit(model).assert_could_not_run("`adjoint` has dtype complex128, but should be real")


@pytest.mark.parametrize(("name", "conjugate"), [("complex.c", "conj("), ("complex.f90", "conjg(")])
def test_compiled_models_pass_pairs(folder, name, conjugate):
    build(folder, MODELS / name)
    folder.saltus("audit", "--", "./model").assert_verdicts(ONLY_CODE)
    build(folder, folder.write(name, (MODELS / name).read_text().replace(conjugate, "(")))
    assert ids(folder.saltus("audit", "--", "./model")) == ["forgotten-conjugate"]
