# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: randomized_svd
trials: 1000
parameters:
  matrix: {kind: spike, n: 2, tau: [0.001, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.99]}
  rank: 1
  sketch: sign_pair
plot: {kind: probability, x: matrix.tau, xscale: linear}

paper: townsend-wang
title: "Theorem 4.1: a constant loss for randomized SVD"
caption: >-
  A = diag(1, τ) and Ω = (1, ±1). The ratio is √(2/(1 + τ²)) in every trial.
assumptions:
  - The values of τ are ours.
