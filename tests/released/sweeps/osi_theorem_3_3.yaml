# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: least_squares
trials: 10000
parameters:
  problem: toy
  sketch: {kind: rare_spike, epsilon: [2e-4, 2e-3, 0.02, 0.2, 0.5], L: [1, 3, 10, 100]}
plot: {kind: probability, x: sketch.epsilon}

paper: townsend-wang
title: "Theorem 3.3: a constant loss although injectivity never fails"
caption: >-
  The bad outcome has probability ε/(2L), down to 1e-6 here, and ratio² = 1 + L²/(1 − ε + L)².
assumptions:
  - The values of ε and L are ours.

claims:
  - name: Theorem 3.3
    source: paper
    says: Some (1, 1 − ε, 0)-OSI has ratio² ≥ 1 + L²/(1 + L)² with probability at least ε/(2L).
    check:
      - prob(ratio**2 >= 1 + sketch.L**2/(1 + sketch.L)**2) >= sketch.epsilon/(2*sketch.L)
      - isotropy_error <= 1e-9
      - sure_injectivity >= 1 - sketch.epsilon
