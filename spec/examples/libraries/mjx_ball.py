"""A ball that falls on a floor in MuJoCo MJX, with the default contact and solver."""

import jax
import mujoco
from mujoco import mjx

jax.config.update("jax_enable_x64", True)
State = dict[str, jax.Array]

SCENE = """<mujoco><worldbody>
  <geom type="plane" size="1 1 1"/>
  <body><joint type="slide" axis="0 0 1"/><geom type="sphere" size="0.1"/></body>
</worldbody></mujoco>"""
model = mjx.put_model(mujoco.MjModel.from_xml_string(SCENE))

x0 = {"height": 0.3, "velocity": -1.0}
steps = 100  # of MuJoCo's default 2 ms


# With `steps` traced, one compilation serves every resolution. `autodiff` would make one for each.
@jax.jit
def forward(x: State, steps: int) -> State:
    timed = model.tree_replace({"opt.timestep": 0.2 / steps})
    start = mjx.make_data(model).replace(qpos=x["height"][None], qvel=x["velocity"][None])
    end = jax.lax.fori_loop(0, steps, lambda _, data: mjx.step(timed, data), start)
    return {"height": end.qpos[0], "velocity": end.qvel[0]}


@jax.jit
def tangent(x: State, dx: State, steps: int) -> State:
    return dict(jax.jvp(lambda x: forward(x, steps), (x,), (dx,))[1])
