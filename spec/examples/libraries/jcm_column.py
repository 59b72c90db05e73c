"""Six hours of SPEEDY's convection in one tropical column of jcm."""

import jax
import jax.numpy as jnp
from jcm.physics.clouds.speedy_humidity import get_qsat
from jcm.physics.composable_physics import ComposablePhysics
from jcm.physics.speedy.speedy_coords import get_speedy_coords
from jcm.physics.speedy.speedy_terms import SpeedyConvection, SpeedyHumidity
from jcm.physics_interface import PhysicsState
from jcm.single_column_model import SingleColumnModel

jax.config.update("jax_enable_x64", True)

levels = get_speedy_coords(layers=8).vertical
sigma = jnp.asarray(levels.centers)
T = jnp.maximum(300 * sigma**0.19, 200)  # 6.5 K/km up to the tropopause
saturated = get_qsat(T, jnp.ones((1, 1)), sigma)[0] / 1000  # kg/kg
q = jnp.array([0, 0.1, 0.4, 0.5, 0.6, 0.8, 0.93, 0.95]) * saturated
phi = 287 * 300 / 0.19 * (1 - sigma**0.19)
column = PhysicsState.zeros((8,), geopotential=phi, normalized_surface_pressure=jnp.ones(()))

x0 = {"temperature": T, "specific_humidity": q}
input_bounds = {"specific_humidity": (0, None)}
steps = 12
autodiff = "jax"


def forward(x: dict[str, jax.Array], steps: int) -> dict[str, jax.Array]:
    physics = ComposablePhysics([SpeedyHumidity(), SpeedyConvection()], checkpoint_terms=False)
    model = SingleColumnModel(physics, levels, dt_seconds=6 * 3600 / steps, free_evolve=tuple(x))
    states = jax.tree.map(lambda a: jnp.broadcast_to(a, (steps, *a.shape)), column.copy(**x))
    return {name: history[-1] for name, history in model.run(states).relaxed_states.items()}
