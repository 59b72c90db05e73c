# Run with `saltus check`, followed by this file or its folder.
format: 1
title: An interpolated switch gives the continuous gradient
source: Xu (1997), eqs. (2.9) and (5.4)
subject:
  # Or your own model: `python: model.py`, or `command: [./model]`.
  model: {xu: {F: 1, G: -0.5, threshold: 0.38}}
  scheme: euler
  switch: interpolated
  linearization: generalized
draw:
  x0: {between: [0.01, 0.37]}
claims:
  - converges: {quantity: gradient, order: 1}
  - duality: {}
  - audit: {scheme: pass, code: pass, equation: pass}
