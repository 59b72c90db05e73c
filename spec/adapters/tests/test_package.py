"""`saltus.audit`, on live functions."""

import glob
import os
import tempfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from conftest import ONLY_CODE, SNAPPED, SPEC
from models import xu

import saltus

SINE = {"forward": np.sin, "adjoint": lambda x, ybar: np.cos(x) * ybar, "x0": [1.0, 2.0]}


def audit_xu(**options):
    names = {name: value for name, value in vars(xu).items() if not name.startswith("_")}
    return saltus.audit(**names, **options)


def test_a_closure_gets_the_report_that_its_file_gets(folder):
    report = audit_xu(seed=5)
    from_file = folder.saltus("audit", SPEC / "adapters/tests/models/xu.py", "--seed", "5").report
    assert report.verdicts == SNAPPED
    assert report.data["findings"] == from_file["findings"]
    assert report.findings[0].inputs == ["moisture"] and report.findings[0].evidence


def test_the_assertion_shows_the_report_and_honours_what_is_required():
    report = audit_xu(name="Xu à la carte")
    report.assert_passes("scheme", "code")
    with pytest.raises(AssertionError, match="`equation` is required: fail") as raised:
        report.assert_passes()
    assert "Xu à la carte" in str(raised.value) and report.findings[0].id in str(raised.value)
    with pytest.raises(ValueError, match="equations"):
        report.assert_passes("equations")


def test_a_skipped_verdict_is_no_pass():
    report = saltus.audit(**SINE)
    assert report.verdicts == ONLY_CODE
    report.assert_passes()
    with pytest.raises(AssertionError, match="skipped"):
        report.assert_passes("scheme")


def test_a_model_with_nothing_to_judge_does_not_pass():
    with pytest.raises((AssertionError, saltus.AuditError)):
        saltus.audit(forward=np.sin, x0=1.0).assert_passes()


def test_the_budget_and_the_html_report_are_passed_on(tmp_path):
    report = audit_xu(budget=1000, html=tmp_path / "report.html")
    assert report.data["budget"] == 1000 and "inconclusive" in report.verdicts.values()
    assert "<html" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"forward": lambda x: 1 / 0}, r"(?s)forward.*ZeroDivisionError.*test_package\.py"),
        ({"adjoint": lambda x, ybar: [1.0]}, "returned 1 numbers"),
        ({"steps": -1}, "`steps` is -1"),
        ({"seed": -1}, "--seed"),
    ],
)
def test_an_audit_that_cannot_run_raises(change, message):
    with pytest.raises(saltus.AuditError, match=message):
        saltus.audit(**{**SINE, **change})


def test_an_interrupt_reaches_the_caller_and_leaves_nothing(tmp_path_factory, monkeypatch):
    def forward(x):
        assert glob.glob(f"{tempfile.tempdir}/saltus-*")
        raise KeyboardInterrupt

    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path_factory.mktemp("t")))
    with pytest.raises(KeyboardInterrupt):
        saltus.audit(**{**SINE, "forward": forward})
    assert not os.listdir(tempfile.tempdir)
    with pytest.raises(ChildProcessError):
        os.waitpid(-1, os.WNOHANG)


def test_audits_can_run_side_by_side_in_threads():
    with ThreadPoolExecutor(3) as pool:
        reports = list(pool.map(lambda seed: saltus.audit(**SINE, seed=seed), range(3)))
    assert [(r.data["seed"], r.verdicts) for r in reports] == [(s, ONLY_CODE) for s in range(3)]


def test_a_live_jax_function_is_differentiated_and_only_it_draws_the_warning():
    import jax.numpy as jnp

    report = saltus.audit(forward=lambda x: jnp.sin(x), x0=[1.0], autodiff="jax")
    assert report.verdicts == ONLY_CODE and "float32" in report.warnings[0]
    assert not saltus.audit(**SINE).warnings


def test_the_keywords_describe_a_structured_adaptive_model():
    tolerances = set()

    def forward(x, tolerance):
        tolerances.add(tolerance)
        return {"flux": x["params"]["k"] * np.sin(x["q"])}

    def adjoint(x, ybar, tolerance):
        return {"q": x["params"]["k"] * np.cos(x["q"]) * ybar["flux"] * [1, 2]}

    def at(q):
        return {"q": np.array(q), "params": {"k": 2.0}}

    model = {
        **{"forward": forward, "adjoint": adjoint, "x0": at([1.0, 2.0]), "tolerance": 1e-6},
        **{"input_bounds": {"q": (0, 3)}, "input_scales": {"q": 0.1}, "passive_inputs": ["params"]},
    }
    finding = saltus.audit(**model, more_x0=[at([0.5, 0.5])]).findings[0]
    assert (finding.inputs, finding.outputs, max(tolerances)) == (["q[1]"], ["flux[1]"], 1e-6)
    with pytest.raises(saltus.AuditError, match=r"`q\[1\]` in point 1 of more_x0 is 4.0, above"):
        saltus.audit(**model, more_x0=[at([0.5, 4.0])])
    with pytest.raises(saltus.AuditError, match="`tolerance` needs"):
        saltus.audit(**SINE, tolerance=1e-6)
