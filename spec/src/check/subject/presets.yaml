- name: ctlm0
  about: "Xu's model: snapped switch, conventional adjoint"
  subject: {model: xu, switch: snapped, linearization: conventional, output: cost}
- name: ctlm1
  about: "Xu's model: interpolated switch, conventional adjoint"
  subject: {model: xu, switch: interpolated, linearization: conventional, output: cost}
- name: gtlm1
  about: "Xu's model: interpolated switch, generalized adjoint"
  subject: {model: xu, switch: interpolated, linearization: generalized, output: cost}
- name: gctlm0
  about: "Xu's model: snapped switch, coarse-grain adjoint"
  subject: {model: xu, switch: snapped, linearization: coarse-grain, output: cost}
- name: zheng-dai
  about: "Zheng and Dai's model: on-off oscillation, conventional adjoint"
  subject: {model: zheng-dai, output: cost}
- name: zheng-dai-npe
  about: "Zheng and Dai's model: on-off oscillation, NPE gradient"
  subject: {model: zheng-dai, linearization: npe, output: cost}
- name: zheng-dai-sliding
  about: "Zheng and Dai's model: RK4 with a located, sliding switch"
  subject: {model: zheng-dai, scheme: rk4, switch: located, linearization: generalized, output: integral, steps: 20}
- name: zhang
  about: "The model of Zhang et al.: snapped switch, conventional adjoint"
  subject: {model: zhang, output: cost, steps: 40}
- name: zhang-smoothed
  about: "The model of Zhang et al.: strong smoothing"
  subject: {model: zhang, switch: {smoothed: {half-width: 0.5, sharpness: 5}}, output: cost, steps: 40}
- name: burgers
  about: "Taylor's Burgers ring: Adams-Bashforth-Moulton"
  subject: {model: burgers, scheme: adams-bashforth-moulton}
- name: shallow-water
  about: "Sadourny's shallow-water model: filtered leapfrog"
  subject: {model: {shallow-water: {m: 8, n: 6}}, scheme: {leapfrog: {alpha: 0.001}}, window: 900}
- name: taylor-heun
  about: "Taylor's misprint: the Runge-Kutta derivative (34) lacks its factor h"
  subject: {model: burgers, scheme: misprinted-heun}
- name: taylor-gamma
  about: "Taylor's misprint: the Adams-Moulton term Γ lacks its factor h/2"
  subject: {model: burgers, scheme: misprinted-adams-bashforth-moulton}
- name: taylor-filter-sign
  about: "Taylor's misprint: the leapfrog filter has a wrong sign"
  subject: {model: burgers, scheme: {leapfrog: {alpha: 0.001, misprint: sign}}}
- name: taylor-filter-start
  about: "Taylor's misprint: leapfrog starts from the wrong level"
  subject: {model: burgers, scheme: {leapfrog: {alpha: 0, misprint: start}}}
- name: forced
  about: "A smooth forced oscillator: RK4"
  subject: {model: forced, scheme: rk4, steps: 40}
- name: ball
  about: "A bouncing ball: RK4 with located bounces"
  subject: {model: ball, scheme: rk4, switch: located, linearization: generalized, steps: 20}
- name: ball-snapped
  about: "A bouncing ball: bounces snapped to time levels"
  subject: {model: ball, scheme: rk4, steps: 200}
- name: block
  about: "A block with dry friction: RK4 with located sticking"
  subject: {model: block, scheme: rk4, switch: located, linearization: generalized, steps: 30}
- name: block-snapped
  about: "A block with dry friction: sticking seen as chatter"
  subject: {model: block, scheme: rk4, steps: 200}
- name: planar
  about: "A piecewise-linear system with two guards: RK4 with located switches"
  subject: {model: planar, scheme: rk4, switch: located, linearization: generalized, steps: 40}
- name: planar-coarse-grain
  about: "A piecewise-linear system with two guards: snapped, coarse-grain adjoint"
  subject: {model: planar, scheme: heun, linearization: coarse-grain, steps: 200}
