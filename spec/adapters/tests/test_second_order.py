"""`--second-order`, in every language."""

import math

import numpy as np
import pytest
from conftest import ALL_PASS, DECAY, ONLY_CODE, SNAPPED
from test_autodiff import CUSTOM_RULE, HEAD, PYTHON, each_framework
from test_compiled import MODELS, build

import saltus

SECOND = ["--second-order"]
WRONG = {**ONLY_CODE, "code": "fail"}

KINK = {
    "jax": """
        x0, steps = 0.2, 100
        def forward(x, steps):
            step = lambda _, x: x + (1 - 3 * xp.maximum(x - 0.6, 0)) / steps
            return jax.lax.fori_loop(0, steps, step, x)
        """,
    "torch": """
        x0, steps = 0.2, 16
        def forward(x, steps):
            for _ in range(steps):
                x = x + (1 - 3 * torch.relu(x - 0.6)) / steps
            return x
        """,
}

# The adjoint of a cube, in a structure with a passive leaf.
CUBE = """
    import numpy as np
    x0 = {"u": np.array([1.0, 2.0]), "params": {"k": 0.5, "n": 3}}
    passive_inputs = ["params.k"]
    def forward(x):
        return {"v": x["params"]["k"] * x["u"] ** 3}
    def adjoint(x, ybar):
        return {"u": 3 * x["params"]["k"] * x["u"] ** 2 * ybar["v"]}
    def second_order_adjoint(x, dx, ybar):
        return {"u": FACTOR * x["params"]["k"] * x["u"] * dx["u"] * ybar["v"]}
    """


def audit(folder, framework, *texts, options=SECOND):
    return folder.audit(HEAD[framework], *texts, options=["--python", PYTHON[framework], *options])


@each_framework
def test_a_kink_has_the_right_gradient_and_a_hessian_of_zero(folder, framework):
    audit(folder, framework, KINK[framework], options=[]).assert_verdicts(ALL_PASS)
    outcome = audit(folder, framework, KINK[framework])
    outcome.assert_verdicts(SNAPPED)
    [fault] = outcome.faults()
    assert (fault["id"], fault["evidence"]["claimed"]) == ("snapped-switch", 0)
    # A witness is good to a tenth of the gap.
    assert fault["evidence"]["actual"] == pytest.approx(-3 * math.exp(-1.8), rel=0.1)
    assert "d²y/dx[0] dx[0] = 0" in fault["message"] and "kink" in fault["remedy"]
    assert "--second-order" in outcome.report["command"]


@each_framework
def test_autodiff_supplies_the_hessian_of_a_structure(folder, framework):
    model = """
        import numpy as np
        x0 = {"u": np.array([0.3, 0.7]), "k": 1.5, "z": np.array([0.5 + 0.2j])}
        def forward(x):
            return {"v": xp.sin(x["k"] * x["u"]), "w": x["z"] ** 2 * x["z"].conj() * x["k"]}
        """
    outcome = audit(folder, framework, model)
    outcome.assert_verdicts(ONLY_CODE)
    assert outcome.report["transpose"] == "pass"
    assert len(outcome.report["second_order"]["ybar"]) == 4


@each_framework
@pytest.mark.parametrize("detached", [False, True])
def test_a_custom_rule_is_differentiated_again(folder, framework, detached):
    rule = (
        CUSTOM_RULE[framework].replace("1.01 * ", "").replace("(xp.sin(x), x)", "(forward(x), x)")
    )
    if detached:
        rule = rule.replace("cos(x)", "cos(jax.lax.stop_gradient(x))")
        rule = rule.replace("[0].cos()", "[0].detach().cos()")
    audit(folder, framework, rule).assert_verdicts(WRONG if detached else ONLY_CODE)


def test_an_adaptive_solver_without_forward_mode_has_a_hessian(folder):
    model = """
        from jax.experimental.ode import odeint
        x0, tolerance = 0.3, 1e-6
        def forward(x, tolerance):
            times = xp.array([0.0, 1.0])
            return odeint(lambda u, t: u * (1 - u), x, times, rtol=tolerance, atol=tolerance)[-1]
        """
    audit(folder, "jax", model).assert_verdicts(ALL_PASS)


@pytest.mark.parametrize(("factor", "verdicts"), [(6, ONLY_CODE), (6.01, WRONG)])
def test_a_hand_written_hessian_keeps_the_structure(folder, factor, verdicts):
    outcome = folder.audit(f"FACTOR = {factor}\n", CUBE, options=[*SECOND, "--jobs", "2"])
    outcome.assert_verdicts(verdicts)
    assert outcome.report["passive_inputs"] == ["params.k", "params.n"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "offers no `second_order_adjoint`"),
        ("def second_order_adjiont(x, dx, ybar, steps): ...", "a slip away"),
        ("def second_order_adjoint(x): ...", "needs `second_order_adjoint(x, dx, ybar, steps)`"),
        ("def second_order_adjoint(x, dx, ybar, steps): return [0.0]", "returned 1 numbers"),
        ("def second_order_adjoint(x, dx, ybar, steps): 1 / 0", "`second_order_adjoint` with 20"),
    ],
)
def test_a_missing_or_broken_hessian_stops_only_a_second_order_audit(folder, text, words):
    folder.audit(DECAY, text, options=SECOND).assert_could_not_run(words)
    folder.audit(DECAY, text).assert_verdicts(ALL_PASS)


@pytest.mark.parametrize(("factor", "verdict"), [(1, "pass"), (2, "fail")])
def test_the_package_and_a_fixture_ask_for_it(folder, factor, verdict):
    report = saltus.audit(
        forward=np.exp,
        adjoint=lambda x, ybar: np.exp(x) * ybar,
        second_order_adjoint=lambda x, dx, ybar: factor * np.exp(x) * dx * ybar,
        x0=[0.5, 1.0],
        second_order=True,
    )
    assert report.verdicts["code"] == verdict
    folder.write("model.py", f"FACTOR = {6 * factor}\n", CUBE)
    claims = "claims: [{audit: {code: pass}}, {audit: {second-order: true}}]"
    folder.write("f.yaml", f"format: 1\ntitle: t\nsubject: {{python: model.py}}\n{claims}")
    [fixture] = folder.saltus("check", "f.yaml").report["fixtures"]
    assert [claim["status"] for claim in fixture["claims"]] == ["pass", verdict]


@pytest.mark.parametrize("name", ["hessian.c", "hessian.f90"])
@pytest.mark.parametrize("variant", ["double", "single", "faulty"])
def test_compiled_models_give_it_in_both_forms(folder, name, variant):
    changes = {
        "double": {},
        "single": {"wp => real64": "wp => real32", "#inc": "#define SALTUS_REAL float\n#inc"},
        "faulty": {".false.": ".true.", "FAULTY 0": "FAULTY 1"},
    }
    text = (MODELS / name).read_text()
    for old, new in changes[variant].items():
        text = text.replace(old, new)
    build(folder, folder.write(name, text))
    for form in [], ["arrays"]:
        folder.saltus("audit", "--", "./model", *form).assert_verdicts(ONLY_CODE)
        outcome = folder.saltus("audit", *SECOND, "--", "./model", *form)
        outcome.assert_verdicts(WRONG if variant == "faulty" else ONLY_CODE)
        assert all(fault["id"] == "hessian-not-symmetric" for fault in outcome.faults())
    outcome = folder.saltus("audit", *SECOND, "--", "./model", "shared")
    outcome.assert_could_not_run("a tangent array that is not the adjoint array")
