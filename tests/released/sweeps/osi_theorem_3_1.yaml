# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: least_squares
trials: 10000
parameters:
  problem: toy
  sketch: {kind: rare_collapse, rho: [1e-6, 1e-4, 1e-3, 1e-2, 0.1, 0.5, 0.9]}
plot: {kind: probability, x: sketch.rho}

paper: townsend-wang
title: "Theorem 3.1: a loss of √2 with probability ρ"
caption: >-
  The sketch is the identity except with probability ρ. An event too rare to be drawn still has its exact
  probability.
assumptions:
  - The values of ρ are ours.

claims:
  - name: Theorem 3.1
    source: paper
    says: Some (1, 1, ρ)-OSI has ratio √2 with probability ρ, and otherwise 1.
    check:
      - prob(ratio == sqrt(2)) == sketch.rho
      - prob(ratio == 1) == 1 - sketch.rho
      - isotropy_error <= 1e-9
      - line_failure <= sketch.rho
    within: 0
