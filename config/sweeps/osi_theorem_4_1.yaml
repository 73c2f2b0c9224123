# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: randomized_svd
trials: 4000
parameters:
  matrix: {kind: spike, n: 2, tau: [0.001, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.99]}
  rank: 1
  sketch: sign_pair
plot: {kind: probability, x: matrix.tau, xscale: linear}

paper: townsend-wang
title: "Theorem 4.1: a constant loss for randomized SVD"
caption:
  - The worst ratio that a sketch can give the rangefinder.
  - where: {sketch: sign_pair, matrix: {kind: spike, n: 2}, rank: 1, power_iterations: 0}
    text: For A = diag(1, τ) and Ω = (1, ±1), it is √(2/(1 + τ²)) in every trial.
assumptions:
  - {where: {matrix: spike}, text: The values of τ are ours.}

claims:
  - name: Theorem 4.1
    source: paper
    says: Some (1, 1, 1/2)-OSI always has ratio √(2/(1 + τ²)).
    # The proof's own example.
    assumes: {sketch: sign_pair, matrix: {kind: spike, n: 2}, rank: 1, algorithm: null, power_iterations: 0}
    when: 0 < matrix.tau < 1
    check:
      - prob(ratio == sqrt(2/(1 + matrix.tau**2))) == 1
      - isotropy_error <= 1e-9
      - line_failure <= 0.5
    within: 0
