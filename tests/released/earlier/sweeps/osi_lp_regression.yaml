# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: lp_regression
trials: 800
record: [beta]
parameters:
  problem: {kind: geometric, n: 48, d: 3}
  p: [1, 1.5, 3]
  sketch: {kind: identity_plus_sampling, alpha: 0.2}
  k: 6
plot: {kind: tail, bound: corollary_5_4}

paper: townsend-wang
title: "Theorem 5.2 and Corollary 5.4: ℓp regression"
caption: >-
  The tail of the ℓp ratio under the corollary's bound. The theorem is checked trial by trial, against each
  trial's own β.
assumptions:
  - >-
    The paper names no ℓp injection. We use [α^(1/p)·I, (1 − α)^(1/p)·S], with S a sampling sketch, which
    never fails.
  - The problem, α and k are ours.
