format: 1
title: A tank with a pump
subject:
  model:
    equations:
      state: {level: 0.5}                  # the variables, at t = 0
      parameters: {inflow: 2}              # inputs too, so they get a gradient
      define: {leak: level^2}
      switches: {pump: level > 1}          # 1 while it holds, and else 0
      rates: {level: inflow - leak - 0.5*pump}
      # With a dead band:   switches: {pump: {turns-on: level > 1.1, turns-off: level < 0.9}}
      # A jump as it turns on:   resets: {pump: {level: level - 0.2}}
  window: 1
  steps: 50
  # What `saltus check` judges. `saltus compare` tries every choice.
  scheme: heun
  switch: located
  linearization: generalized
draw:
  level: {between: [0.2, 0.8]}
claims:
  - converges: {quantity: gradient, order: 2}
  - audit: {}
