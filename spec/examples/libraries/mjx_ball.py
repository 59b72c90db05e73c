"""A ball that falls on a floor and bounces, in MuJoCo MJX."""

import jax
import mujoco
from mujoco import mjx

jax.config.update("jax_enable_x64", True)

SCENE = """<mujoco><option iterations="1"/><worldbody>
  <geom type="plane" size="1 1 1" condim="1" solref="0.02 0.3"/>
  <body><joint type="slide" axis="0 0 1"/><geom size="0.1" condim="1" solref="0.02 0.3"/></body>
</worldbody></mujoco>"""
model = mjx.put_model(mujoco.MjModel.from_xml_string(SCENE))

x0 = {"height": 0.3, "velocity": -1.0}
steps = 100
autodiff = "jax"


def forward(x: dict[str, jax.Array], steps: int) -> dict[str, jax.Array]:
    timed = model.tree_replace({"opt.timestep": 0.2 / steps})
    start = mjx.make_data(model).replace(qpos=x["height"][None], qvel=x["velocity"][None])
    end = jax.lax.fori_loop(0, steps, lambda _, data: mjx.step(timed, data), start)
    return {"height": end.qpos[0], "velocity": end.qvel[0]}
