"""x' = 1 - 3 max(x - 0.6, 0), whose rate is continuous but has a kink.

JAX's own check passes at second order (`python kink.py`), yet `saltus audit --second-order kink.py`
fails `equation`: the Hessian is 0 at every resolution, and the true one is -3 exp(-1.8) = -0.496.
"""

import jax
import jax.numpy as jnp
from jax.test_util import check_grads

jax.config.update("jax_enable_x64", True)

x0 = {"start": 0.2}
steps = 64
autodiff = "jax"


def forward(x: dict[str, float], steps: int) -> jax.Array:
    def step(u: jax.Array, _: None) -> tuple[jax.Array, None]:
        return u + (1 - 3 * jnp.maximum(u - 0.6, 0)) / steps, None

    return jax.lax.scan(step, jnp.asarray(x["start"]), length=steps)[0]


if __name__ == "__main__":
    check_grads(lambda x: forward(x, steps), (x0,), order=2)
    hessian = jax.hessian(forward)(x0, steps)["start"]["start"]
    print(f"check_grads(order=2) passes; the Hessian is {hessian:.3f}")
