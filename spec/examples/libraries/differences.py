"""One entry of a JAX model's Jacobian, by JAX and by central differences, without Saltus.

A difference must span many teeth of the sawtooth, yet stay where the limit is nearly straight.
Two widths that agree show that both do.
"""

import argparse
import runpy
from typing import Any

import jax
import jax.numpy as jnp


def cell(text: str) -> tuple[str, Any]:
    """The variable and the index in `q` or `q[3]`."""
    name, _, index = text.rstrip("]").partition("[")
    return name, int(index) if index else ()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model")
    parser.add_argument("output", type=cell)
    parser.add_argument("input", type=cell)
    parser.add_argument("--width", type=float, required=True, help="how far the input moves")
    resolution = parser.add_mutually_exclusive_group(required=True)
    resolution.add_argument("--steps", type=int)
    resolution.add_argument("--tolerance", type=float)
    arguments = parser.parse_args()
    (y, i), (x, j) = arguments.output, arguments.input
    model = runpy.run_path(arguments.model)
    x0 = {name: jnp.asarray(value, float) for name, value in model["x0"].items()}

    @jax.jit
    def moved(by: float) -> Any:
        start = {**x0, x: x0[x].at[j].add(by)}
        return model["forward"](start, arguments.steps or arguments.tolerance)[y][i]

    # MJX has no reverse mode by default, and diffrax no forward mode.
    derivative = jax.jacfwd if "tangent" in model else jax.grad
    print(f"JAX's derivative  {jax.jit(derivative(moved))(0.0):#.5g}")
    for width in arguments.width, arguments.width / 2:
        print(f"across ± {width:<8g} {(moved(width) - moved(-width)) / (2 * width):#.5g}")


if __name__ == "__main__":
    main()
