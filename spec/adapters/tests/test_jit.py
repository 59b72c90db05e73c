"""A JAX model is compiled whenever that is safe, and otherwise the report says why not."""

import pytest
from peer import serving

# Under `jit` the Python function does not run again, which the file `ran` shows.
WATCHED = """
import jax, jax.numpy as jnp, numpy as np
jax.config.update("jax_enable_x64", True)
autodiff, x0, steps = "jax", [1.0, 2.0], 4
key, holes = jax.random.key(0), np.array([1.0, np.nan])

def forward(x, steps):
    open("ran", "w").close()
    return model(x, steps)
"""


ADAPTIVE = """
steps, tolerance = None, 1e-6
def forward(x, tolerance):
    open("ran", "w").close()
    return model(x, tolerance)
"""


def runs_again(folder, model, values, steps):
    (folder.path / "ran").unlink()
    assert model.call("forward", values, steps)[0] == "double"
    return (folder.path / "ran").exists()


@pytest.mark.parametrize(
    "body",
    [
        "x * jnp.nan_to_num(holes)",
        "jnp.where(x > 0, x, jnp.nan)",
        "x * jax.random.normal(key, (2,))",
        "x * jax.random.normal(jax.random.PRNGKey(1), (2,))",
        "jax.debug.callback(lambda _: None, x) or jax.checkpoint(jax.nn.relu)(x)",
        "x if steps == 4 else 1 / 0",
    ],
)
def test_a_pure_model_is_compiled(folder, body):
    with serving(folder, WATCHED, f"model = lambda x, steps: {body}") as model:
        assert not model.texts("warning")
        assert not runs_again(folder, model, [3, 4], steps=4)


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        ("x if x[0] > 0 else -x", "cannot be traced (TracerBoolConversionError"),
        ("x * np.random.rand(2)", "random numbers"),
        ("jax.jit(lambda u: u * np.random.rand(2))(x)", "random numbers"),
        ("sum(jnp.sin(x) for _ in range(steps))", "Python loop"),
    ],
)
def test_the_reason_is_given_for_any_other(folder, body, reason):
    with serving(folder, WATCHED, f"model = lambda x, steps: {body}") as model:
        (warning,) = model.texts("warning")
        assert "without `jit`" in warning and reason in warning
        assert runs_again(folder, model, [3, 4], steps=4)


@pytest.mark.parametrize(("use", "anew"), [("tolerance", False), ("float(tolerance)", True)])
def test_one_compilation_serves_every_tolerance_if_it_can(folder, use, anew):
    with serving(folder, WATCHED, ADAPTIVE, f"model = lambda x, tolerance: x * {use}") as model:
        assert ["each tolerance" in warning for warning in model.texts("warning")] == [True] * anew
        assert runs_again(folder, model, [0.5, 3, 4], steps=1) == anew
        assert model.call("adjoint", [0.25, 3, 4, 1, 2]) == ("double", [0.25, 0.5])


def test_an_error_inside_a_compiled_model_is_a_refusal(folder):
    text = """
        def check(x):
            if x[0] < 0:
                raise ValueError("too dry")
        model = lambda x, steps: jax.debug.callback(check, x) or x
        """
    with serving(folder, WATCHED, text) as model:
        tag, why = model.call("forward", [-1, 4], steps=4)
        assert tag == "refused" and "too dry" in why
        assert model.call("forward", [1, 4], steps=4) == ("double", [1, 4])
