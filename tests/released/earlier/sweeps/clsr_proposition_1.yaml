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
