"""Structured inputs and outputs, and the settings that go by name."""

import math
import os

import pytest
from conftest import ALL_PASS, DECAY, ONLY_CODE
from peer import serving

TORCH = os.environ["SALTUS_TORCH_PYTHON"]

COLUMN = """
import dataclasses, typing
import numpy as np

@dataclasses.dataclass(frozen=True)
class Params:
    tau: float
    levels: int = 3
    scheme: str = "moist"
    def __post_init__(self):
        assert self.tau > 0

class Air(typing.NamedTuple):
    q: np.ndarray
    wet: np.ndarray

def at(q=1.0, tau=2.0, levels=3):
    air = Air(q * np.arange(1.0, 7.0).reshape(2, 3), np.array([True, False, True]))
    return {"air": air, "params": Params(tau, levels)}

x0 = at()

def forward(x):
    rate = x["air"].q * x["air"].wet / x["params"].tau
    return {"rate": rate, "sums": (rate.sum(), rate.sum(axis=0))}

def tangent(x, dx):
    assert dx["params"].levels == 0 and not dx["air"].wet.any()
    change = dx["air"].q - x["air"].q * dx["params"].tau / x["params"].tau
    return forward({**x, "air": x["air"]._replace(q=change)})

def adjoint(x, ybar):
    bar = (ybar["rate"] + ybar["sums"][0] + ybar["sums"][1]) * x["air"].wet / x["params"].tau
    return {"params": {"tau": -(bar * x["air"].q).sum() / x["params"].tau}, "air": Air(bar, None)}
"""


def test_a_nested_model_is_named_by_its_structure_and_passes(folder):
    with serving(folder, COLUMN) as model:
        assert model.lines("inputs") == ["air.q:[2,3]", "params.tau:[1]"]
        assert model.lines("fixed") == ["air.wet", "params.levels"]
        y = [1, 0, 1, 1, 0, 1, 4, 2, 0, 2]
        assert model.call("forward", [2.0] * 7) == ("double", y)
        assert model.lines("outputs") == ["rate:[2,3]", "sums.0:[1]", "sums.1:[3]"]
    folder.audit(COLUMN).assert_verdicts(ONLY_CODE)


@pytest.mark.parametrize(
    ("x0", "y", "named"),
    [
        ("{'q': np.ones((3, 4))}", "{'rain': x['q'] ** 2}", (["q[2,1]"], ["rain[2,1]"])),
        ("np.ones((3, 4))", "x**2", (["x[2,1]"], ["y[2,1]"])),
    ],
)
def test_a_finding_indexes_by_shape(folder, x0, y, named):
    model = f"""
        import numpy as np
        x0, slope = {x0}, np.full((3, 4), 2.0)
        slope[2, 1] = 3
        forward = lambda x: {y}
        def adjoint(x, ybar):
            return {{"q": slope * x["q"] * ybar["rain"]}} if type(x) is dict else slope * x * ybar
        """
    fault = folder.audit(model).faults()[0]
    assert (fault["inputs"], fault["outputs"]) == named


def test_each_leaf_keeps_its_type_and_the_coarsest_sets_the_precision(folder):
    text = """
        import numpy as np
        x0 = {"a": np.ones(2, "f4"), "b": 1.0, "c": np.float32(1), "d": [1, 2.0], "n": np.arange(2)}
        def forward(x):
            assert [type(x[key]) for key in "abcd"] == [np.ndarray, float, np.float32, np.ndarray]
            assert (x["a"].dtype, x["d"].dtype, x["n"].tolist()) == ("f4", "f8", [0, 1])
            x["n"] += 1
            return {"b": x["b"], "none": max(0, -x["b"]), "count": x["n"], "note": "fine"}
        """
    with serving(folder, text) as model:
        assert [model.call("forward", [0.1] * 6) for _ in "12"] == [("single", [0.1, 0])] * 2
        assert model.texts("warning") == ["outputs that are not floats are not judged: `count`"]


STATE = DECAY + "import collections\nState = collections.namedtuple('State', 'T q')\n"
NAMED_TUPLES = {
    "taken for an array": """
        x0 = State(1, 2.0)
        def forward(x, steps):
            assert type(x) is np.ndarray
            return State(*decay(x, steps))
        """,
    "taken by its fields": """
        x0 = State(1.0, 2.0)
        forward = lambda x, steps: State(decay(x[0], steps), decay(x.q, steps))
        adjoint = lambda x, ybar, steps: forward(ybar, steps)
        """,
    "a field that arrays have too": """
        x0 = State(1.0, 2.0)
        forward = lambda x, steps: decay(np.hstack([x.T, x[1]]), steps)
        adjoint = lambda x, ybar, steps: tuple(decay(ybar[-2:], steps))
        """,
    "only as the result": """
        forward = lambda x, steps: State(*decay(x, steps))
        adjoint = lambda x, ybar, steps: [decay(ybar.T, steps), decay(ybar.q, steps)]
        """,
}


@pytest.mark.parametrize("change", NAMED_TUPLES.values(), ids=NAMED_TUPLES)
def test_a_named_tuple_of_numbers_is_what_the_model_takes_it_for(folder, change):
    folder.audit(STATE, change).assert_verdicts(ALL_PASS)


def test_settings_reach_the_leaves_that_they_name(folder):
    text = """
        import numpy as np
        x0 = {"q": np.full((2, 2), 0.1, "f4"), "p": {"a": 1.0, "b": 2.0}}
        input_bounds = {"p.b": (None, 9), "p": (0, None), "q": ([0, -1], 0.1)}
        input_scales = {"p": {"a": 0.5}}
        forward = lambda x: x
        """
    with serving(folder, text) as model:
        assert model.by_name("lower") == {"q": [0, -1, 0, -1], "p.a": [0], "p.b": [-math.inf]}
        # In float32, 0.1 is above 0.1.
        on_it = model.numbers("x0")[0][:1]
        assert model.by_name("upper") == {"q": on_it, "p.a": [math.inf], "p.b": [9]}
        assert model.by_name("scale") == {"p.a": [0.5]}


def test_a_passive_leaf_is_held_back_unless_another_point_changes_it(folder):
    passive = """
        passive_inputs = ["params"]
        adjoint = lambda x, ybar: {"air": {"q": ybar["rate"]}}
        """
    with serving(folder, COLUMN, passive, "x0 = at(tau=np.inf)") as model:
        assert model.lines("inputs") == ["air.q:[2,3]"] and "params.tau" in model.lines("fixed")
        assert model.call("forward", [1.0] * 6) == ("double", [0] * 10)
    with serving(folder, COLUMN, passive, "more_x0 = [at(q=2, tau=5)]") as model:
        assert model.numbers("more_x0") == [[2, 4, 6, 8, 10, 12, 5]]
        assert model.lines("passive") == ["params"]
        assert model.call("adjoint", [1.0] * 17) == ("double", [1] * 6 + [0])


def test_a_plain_x0_takes_settings_by_its_input_names(folder):
    settings = 'input_names = ["u", "q"]; input_scales = {"q": 1}; input_bounds = {"u": (0, None)}'
    folder.audit(DECAY, settings).assert_verdicts(ALL_PASS)


def result(text):
    return f"adjoint = lambda x, ybar: {text}"


BAD = {
    "missing leaf": (result("{'air': x['air']}"), "the result of `adjoint` has no `params.tau`"),
    "extra leaf": (result("{**x, 'parms': 1}"), "`parms`, which is none of `air`, `params`"),
    "no structure": (result("np.ones(7)"), "not a structure that holds `air`, `params`"),
    "transposed leaf": (
        result("{**x, 'air': {'q': x['air'].q.T}}"),
        "`air.q` in the result of `adjoint` has shape (3, 2), but should have (2, 3)",
    ),
    "tangent unlike forward": ("tangent = lambda x, dx: {'rate': dx['air'].q}", "no `sums.0`"),
    "complex result": (result("{**x, 'params': {'tau': 1j}}"), "but should be real"),
    "NaN": ("x0['air'].q[1, 0] = np.nan", "`air.q[1,0]` in x0 is NaN"),
    "only integers": ("x0 = {'T': 288}", "write 1.0 for 1"),
    "no floats out": ("forward = lambda x: {'ok': True}", "no floats to judge"),
    "named twice": ("input_names = ['a']", "leave `input_names` out"),
    "unknown bound": ("input_bounds = {'q': (0, 1)}", "`q` in the bounds is no input: did you"),
    "unknown scale": ("input_scales = {'T': 1}", "the inputs are `air.q`, `params.tau`"),
    "unknown passive": ("passive_inputs = ['parms']", "`parms` in the passive inputs"),
    "all passive": ("passive_inputs = ['air', 'params']", "nothing is left to audit"),
    "passive numbers": ("passive_inputs = [0]", "`passive_inputs` is [0]"),
    "outside": ("input_bounds = {'air': (0, 5)}", "`air.q[1,2]` in x0 is 6.0, above its upper"),
    "outside all": ("input_bounds = (1.5, None)", "`air.q[0,0]` in x0 is 1.0, below its lower"),
    "half a pair": ("input_bounds = {'air.q': 0}", "`air.q` in `input_bounds` is 0, not like"),
    "list of pairs": ("input_bounds = [(0, 1), (0, 9)]", "is a list of pairs"),
    "bound's shape": ("input_bounds = {'air.q': ([0, 0], 9)}", "(2,), but `air.q` has (2, 3)"),
    "one point": ("more_x0 = at()", "not a list of values like x0"),
    "part of a point": ("more_x0 = [{'air': x0['air']}]", "more_x0[0] has no `params.tau`"),
    "another integer": ("more_x0 = [at(levels=4)]", "`params.levels` in more_x0[0] is not as in"),
    "no tolerance": ("forward = lambda x, tolerance: x", "does not define `tolerance`"),
    "tolerance forgotten": (
        "tolerance = 1e-6; forward = lambda x, tolerance: x",
        "gives `tolerance`, so it needs `tangent(x, dx, tolerance)`",
    ),
    "negative tolerance": (
        "tolerance = -1; forward = lambda x, tolerance: x; tangent = adjoint = None",
        "tolerance is -1.0",
    ),
}


@pytest.mark.parametrize(("change", "part"), BAD.values(), ids=BAD)
def test_a_mistake_is_named(folder, change, part):
    folder.audit(COLUMN, change).assert_could_not_run(part)


def test_a_tolerance_reaches_every_function(folder):
    text = """
        x0, tolerance = 1.0, 1e-6
        forward = lambda x, *, tolerance: tolerance
        adjoint = lambda x, ybar, rtol: -rtol
        """
    with serving(folder, text) as model:
        assert model.numbers("adaptive") == [[1e-6]]
        assert model.call("forward", [1e-9, 1.0]) == ("double", [1e-9])
        assert model.call("adjoint", [1e-8, 1.0, 1.0]) == ("double", [-1e-8])


@pytest.mark.parametrize("change", ["", "del steps, adjoint; forward = lambda x, tolerance=1: x"])
def test_a_tolerance_that_forward_does_not_ask_for_is_the_models_own(folder, change):
    with serving(folder, DECAY, "tolerance = 1e-6\n", change) as model:
        assert model.fields[-1][0] == "ready" and not model.numbers("adaptive")


def test_a_pytree_of_any_registered_type_is_differentiated(folder):
    text = """
        import jax, jax.numpy as jnp, numpy as np
        jax.config.update("jax_enable_x64", True)
        class Layer:
            def __init__(self, weight, act):
                self.weight, self.act = weight, act
        flatten = lambda layer: ((layer.weight,), layer.act)
        jax.tree_util.register_pytree_node(Layer, flatten, lambda act, parts: Layer(*parts, act))
        x0 = {
            "layers": [Layer(jnp.ones(2, "float32"), jnp.square)],
            **{"gain": 2.0, "key": jax.random.key(0), "order": np.array([1, 0]), "n": 2},
        }
        autodiff = "jax"
        def forward(x):
            (layer,) = x["layers"]
            y = x["gain"] * layer.act(layer.weight) + 0 * jax.random.bits(x["key"])
            assert y.dtype == "float32" and x["n"] == 2
            return Layer(y[x["order"][jnp.arange(2)]], None), y.argmax()
        """
    with serving(folder, text) as model:
        assert model.lines("inputs") == ["layers.0.weight:[2]", "gain:[1]"]
        assert (model.lines("fixed"), model.texts("warning")) == (["key", "order", "n"], [])
        assert model.call("forward", [1, 3, 2]) == ("single", [18, 2])
        assert model.lines("outputs") == ["y.0.weight:[2]"]
        assert model.call("tangent", [1, 3, 2, 0, 1, 1]) == ("single", [21, 1])
        assert model.call("adjoint", [1, 3, 2, 1, 0]) == ("single", [0, 12, 9])


def test_the_parameters_of_a_default_torch_module_pass(folder):
    text = """
        import torch
        from torch.nn.utils import stateless
        call = getattr(getattr(torch, "func", stateless), "functional_call")
        torch.manual_seed(0)
        net = torch.nn.Sequential(torch.nn.Linear(2, 4), torch.nn.Tanh(), torch.nn.Linear(4, 3))
        x0 = {"net": dict(net.named_parameters()), "u": torch.ones(2), "pick": torch.tensor([0, 2])}
        autodiff, passive_inputs = "torch", ["net.2.bias"]
        def forward(x):
            return {"y": call(net, x["net"], (x["u"],))[x["pick"]], "constant": 1.0}
        """
    with serving(folder, text, python=TORCH) as model:
        assert model.lines("inputs")[0] == "net.0.weight:[4,2]" and not model.texts("warning")
        assert model.lines("fixed") == ["net.2.bias", "pick"]
    folder.audit(text, options=["--python", TORCH]).assert_verdicts(ONLY_CODE)
