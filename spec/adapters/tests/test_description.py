"""What the Python adapter says about a model, read from the protocol itself."""

import os
import sys

import pytest
from conftest import DECAY
from peer import serving

NO_DERIVATIVE = DECAY + "del adjoint\n"


@pytest.mark.parametrize(
    ("change", "written", "meant"),
    [
        ("def adjiont(x, ybar, steps): ...", "adjiont", "adjoint"),
        ("ajoint = lambda *_: 0", "ajoint", "adjoint"),
        ("def Adjoint(*_): ...", "Adjoint", "adjoint"),
        ("import functools; tangant = functools.partial(decay)", "tangant", "tangent"),
        ("def tangentt(*_): ...", "tangentt", "tangent"),
        ("auto_diff = 'jax'", "auto_diff", "autodiff"),
    ],
)
def test_a_slip_that_leaves_no_derivative_is_declared(folder, change, written, meant):
    with serving(folder, NO_DERIVATIVE, change) as model:
        sentence = f"The model defines `{written}`, which is a slip away from `{meant}`."
        assert (model.texts("misspelt"), model.texts("warning")) == ([sentence], [])


def test_innocent_names_are_no_slips(folder):
    folder.write("geometry.py", "def tangents(): ...\ndef adjoin(): ...")
    innocent = """
        from geometry import *
        from math import tan, tanh, tan as tangens
        tangential_wind = cotangent = target = adjust = _adjoint = extract = step = decay
        adjoints, border, scale, tangent = [], 2, 3.0, None
        class Tangent: ...
        """
    with serving(folder, NO_DERIVATIVE, innocent) as model:
        assert model.texts("misspelt") + model.texts("warning") == []


@pytest.mark.parametrize(
    ("change", "meant"),
    [
        ("tagnent = decay", "tangent"),
        ("scales = [1.0, 2.0]", "input_scales"),
        ("input_scale = np.ones(2)", "input_scales"),
        ("inputnames = ['u', 'v']", "input_names"),
        ("ouput_names = ['u', 'v']", "output_names"),
        ("bounds = (0, None)", "input_bounds"),
        ("passive_input = ['u']", "passive_inputs"),
        ("more_xO = [[1.0, 1.0]]", "more_x0"),
        ("exatc = np.exp", "exact"),
        ("oder = order; del order", "order"),
    ],
)
def test_any_other_slip_is_a_warning(folder, change, meant):
    with serving(folder, DECAY, change) as model:
        (warning,) = model.texts("warning")
        assert f"`{change.split()[0]}`" in warning and f"`{meant}`" in warning
        assert not model.texts("misspelt")


@pytest.mark.parametrize(
    ("module", "result", "tag"),
    [
        ("numpy", "x.astype(xp.float16)", "half"),
        ("numpy", "[xp.float32(x[0]), xp.float16(x[1])]", "half"),
        ("jax.numpy", "xp.asarray(x, xp.float16)", "half"),
        ("jax.numpy", "xp.asarray(x, xp.bfloat16)", "bfloat16"),
        ("torch", "xp.tensor(x).half()", "half"),
        ("torch", "xp.tensor(x, requires_grad=True).bfloat16()", "bfloat16"),
    ],
)
def test_a_result_of_sixteen_bits_is_widened_and_tagged(folder, module, result, tag):
    python = os.environ["SALTUS_TORCH_PYTHON"] if module == "torch" else sys.executable
    text = f"import {module} as xp\nx0 = [1.0, 2.0]\nforward = lambda x: {result}"
    with serving(folder, text, python=python) as model:
        assert model.call("forward", [1.5, 2.0 + 1e-4]) == (tag, [1.5, 2.0])
