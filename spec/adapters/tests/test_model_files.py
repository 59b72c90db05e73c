"""Model files as people write them."""

import shutil
import sys

import pytest
from conftest import ALL_PASS, DECAY, ONLY_CODE, SPEC

SOUND = {
    "ints": "x0 = [1, 2]; steps = np.int64(20)",
    "tuple": "x0 = (1.0, 2.0); steps = 2e1; tangent = None",
    "scalar": """
        x0 = 0.5
        def forward(x, steps):
            assert type(x) is np.ndarray and x.shape == () and x.dtype == np.float64
            return float(decay(x, steps))
        """,
    "cost": """
        def forward(x, steps):
            return decay(x, steps).sum()
        def adjoint(x, ybar, steps):
            assert type(ybar) is np.ndarray and ybar.shape == () and ybar.dtype == np.float64
            return [decay(ybar, steps), decay(ybar, steps)]
        """,
    "two dimensions, column-major": """
        x0 = np.asfortranarray([[1.0, 2.0, 3.0], [4.0, 5.0, 6.0]])
        def forward(x, steps):
            assert x[0, 2] > x[0, 0] and x[1, 0] > x[0, 1]
            return decay(x, steps).T
        def tangent(x, dx, steps):
            return decay(dx, steps).T.tolist()
        def adjoint(x, ybar, steps):
            assert x.shape == (2, 3) and ybar.shape == (3, 2)
            return decay(ybar, steps).T
        """,
    "float32": """
        def forward(x, steps):
            return decay(x, steps).astype(np.float32)
        """,
    "float32 in a list": """
        def forward(x, steps):
            return [np.float32(decay(x[0], steps)), decay(x[1], steps)]
        """,
    "floods": """
        def forward(x, steps):
            print("é" * 100_000)
            os.write(2, b"\\xff\\n" * 100_000)
            return decay(x, steps)
        print("." * 1_000_000)
        """,
    "changes its arguments": """
        def forward(x, steps):
            x *= (1 - 1 / steps) ** steps
            return x
        def adjoint(x, ybar, steps):
            x[:] = decay(ybar, steps)
            ybar[:] = 0
            return x
        """,
    "one buffer": """
        buffer = np.zeros(2)
        def decay(x, steps):
            return np.multiply(x, (1 - 1 / steps) ** steps, out=buffer)
        """,
    "numpy warnings": """
        def forward(x, steps):
            return np.where(x > 0, decay(x, steps), np.sqrt(-x) / 0)
        """,
    "an exception beside x0": """
        def forward(x, steps):
            if x[0] < 0.999:
                raise ValueError("outside the domain")
            return decay(x, steps)
        """,
    "main block and arguments": """
        import argparse
        argparse.ArgumentParser().parse_args()
        assert os.path.isfile(__file__) and sys.stdin.read() == ""
        if __name__ == "__main__":
            sys.exit("this must not run")
        """,
    "dataclass": """
        import dataclasses, pickle
        @dataclasses.dataclass
        class Settings:
            rate: "float" = 1.0
            other: int = 0
        assert Settings.__annotations__["other"] is int
        assert pickle.loads(pickle.dumps(Settings())) == Settings()
        """,
    "worker processes": """
        import multiprocessing
        if multiprocessing.current_process().name == "MainProcess":
            pool = None
        def forward(x, steps):
            global pool
            pool = pool or multiprocessing.get_context("spawn").Pool(1)
            return pool.apply(decay, (x, steps))
        """,
    "names of its own": """
        exact, inputs, outputs, scales, name = 0.37, 3, None, "any", 7
        def forward(x, steps, stop=1.0):
            return decay(x, steps) * stop
        """,
}


@pytest.mark.parametrize("change", SOUND.values(), ids=SOUND)
def test_a_sound_model_passes(folder, change):
    folder.audit(DECAY, change).assert_verdicts(ALL_PASS)


def test_without_steps_only_code_is_judged(folder):
    model = """
        import numpy as np
        x0 = [1.0]
        forward = np.sin
        tangent = lambda x, dx: np.cos(x) * dx
        """
    folder.audit(model).assert_verdicts(ONLY_CODE)


def test_siblings_come_from_the_models_folder_and_not_the_working_one(folder):
    folder.write("été 1/physics.py", DECAY)
    folder.write("physics.py", "raise ImportError")
    folder.write("socket.py", "raise ImportError")
    model = folder.path / "été 1/modèle v1.2.py"
    model.write_bytes("# é\r\nfrom physics import *\r\n".encode("utf-8-sig"))
    folder.saltus("audit", "été 1/modèle v1.2.py").assert_verdicts(ALL_PASS)


def test_the_file_runs_before_numpy_is_imported(folder):
    outcome = folder.audit("import sys; assert 'numpy' not in sys.modules\n", DECAY)
    outcome.assert_verdicts(ALL_PASS)


def test_a_long_temporary_path_is_no_obstacle(folder, monkeypatch):
    temporary = folder.path / ("long" * 30)
    temporary.mkdir()
    monkeypatch.setenv("TMPDIR", str(temporary))
    folder.audit(DECAY).assert_verdicts(ALL_PASS)


def test_the_named_interpreter_is_used_with_nothing_on_path(folder, monkeypatch):
    assert shutil.which("python3")
    monkeypatch.setenv("PATH", "")
    folder.audit(DECAY, options=["--python", sys.executable]).assert_verdicts(ALL_PASS)


@pytest.mark.parametrize("names", ['["u", "q"]', '{"u": 1, "q": 1}', '[("u", 1), "q"]'])
def test_findings_use_the_models_names_and_its_stop(folder, names):
    change = f"""
        input_names = {names}
        input_scales = [1.0, 2.0]
        def forward(x, steps, stop):
            return x * (1 - 1 / steps) ** stop
        def adjoint(x, ybar, steps, stop=None):
            return forward(ybar, steps, stop) * [1, 1.5 if stop >= 7 else 1]
        """
    fault = folder.audit(DECAY, change).faults()[0]
    assert (fault["question"], fault["inputs"], fault["first_step"]) == ("code", ["q"], 7)


@pytest.mark.parametrize(("rate", "verdict"), [(1.0, "pass"), (1.2, "fail")])
def test_an_exact_solution_is_used(folder, rate, verdict):
    outcome = folder.audit(DECAY, f"exact = lambda x: x * np.exp(-{rate})")
    assert outcome.report["verdicts"]["scheme"] == verdict, outcome.text


@pytest.mark.parametrize(("equation", "status"), [("fail", 0), ("pass", 1)])
def test_a_fixture_audits_a_file_that_lies_beside_it(folder, equation, status):
    folder.write("spéc/xu.py", (SPEC / "adapters/tests/models/xu.py").read_text())
    fixture = f"""
        format: 1
        title: A snapped switch
        subject: {{python: xu.py}}
        claims:
          - audit: {{scheme: pass, code: pass, equation: {equation}}}
        """
    folder.write("spéc/xu.yaml", fixture)
    outcome = folder.saltus("check", "spéc")
    assert outcome.status == status, outcome.text


def test_a_model_of_ten_million_inputs(folder):
    model = """
        import numpy as np
        x0 = np.linspace(1, 2, 10**7)
        def forward(x):
            return x @ x
        def adjoint(x, ybar):
            return 2 * ybar * x
        """
    folder.audit(model).assert_verdicts(ONLY_CODE)


def test_a_fixture_sets_an_input_by_its_shape(folder):
    folder.write("model.py", 'x0 = {"q": [[0.0] * 3] * 2}; forward = lambda x: x["q"][1, 0]')
    fixture = """
        format: 1
        title: One cell of a field
        subject: {python: model.py}
        claims:
          - equals: {quantity: output, to: {values: [5]}}
            at: {"q[1,0]": 5}
        """
    outcome = folder.saltus("check", folder.write("cell.yaml", fixture))
    assert outcome.status == 0, outcome.text
