# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: inner_products
trials: 1000
parameters:
  n: 32
  K: 16
  sketch: [gaussian, rademacher, achlioptas]
  k: [128, 512]
plot: {kind: tail, panels: [k], xscale: linear, bound: proposition_1}

paper: maillard-munos
title: "Proposition 1: a projection keeps inner products"
caption: >-
  The tail of the largest error in K = 16 inner products of unit vectors, under the proposition's bound. The
  paper's M is k here.
assumptions:
  - The vectors are random, fixed over the trials, in 32 dimensions.

claims:
  - name: Proposition 1
    source: paper
    says: K inner products are kept to within ε, except with probability δ, if M ≥ log(4K/δ)/(ε²/4 − ε³/6).
    let: {epsilon: [0.21, 0.23, 0.26, 0.46, 0.52, 0.6], delta: 4*K*exp(-k*(epsilon**2/4 - epsilon**3/6))}
    when: delta >= 0.02  # a smaller one would need more trials to confirm
    check: prob(error > epsilon) <= delta
    draw: false
