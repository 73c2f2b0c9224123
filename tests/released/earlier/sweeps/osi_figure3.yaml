# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: randomized_svd
trials: 10000
parameters:
  matrix: {kind: spike, n: 30, tau: 0.2}
  rank: 1
  sketch: [gaussian, ternary]
  k: 1
plot: {kind: histogram, yscale: log}

paper: townsend-wang
title: "Figure 3: randomized SVD with one vector"
caption: >-
  A = diag(1, τ, …, τ) of order 30, with τ = 0.2 and r = k = 1. The ternary vector misses the first
  coordinate half the time. Both exact laws are our derivations.
assumptions:
  - The density axis is logarithmic, so that the tall atom does not flatten the rest.
