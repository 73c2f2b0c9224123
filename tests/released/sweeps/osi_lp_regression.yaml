# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: lp_regression
trials: 800
record: [beta]
parameters:
  - problem: {kind: geometric, n: 48, d: 3}
    p: [1, 1.5, 3]
    sketch: {kind: identity_plus_sampling, alpha: 0.2}
    k: 6
  - {problem: two_clusters, p: [1.5, 3], sketch: uniform_sampling, k: 1}
plot: {kind: tail, panels: [sketch], xscale: log}

paper: townsend-wang
title: "Theorem 5.2 and Corollary 5.4: ℓp regression"
caption: >-
  The tail of the ℓp ratio under the corollary's bound. The theorem is checked trial by trial, against each
  trial's own β.
assumptions:
  - >-
    The paper names no ℓp injection. On the left we use [α^(1/p)·I, (1 − α)^(1/p)·S], with S a sampling sketch.
    It is injective on every vector, which is more than the bounds need.
  - >-
    On the right A is a column of ones, so one sampled row has α = 1 on range(A), and on nothing else. That is all
    that the theorem asks, and all that the corollary's proof uses.

claims:
  - name: Theorem 5.2
    source: paper
    says: The ℓp ratio is at most 1 + 2(β/α)^(1/p).
    table: &injectivity
      - {sketch: identity_plus_sampling, a: 0.2}
      - {sketch: uniform_sampling, a: 1}
    check: max(ratio / (1 + 2*(beta/a)**(1/p))) <= 1
  - name: Corollary 5.4
    source: paper
    says: The ℓp ratio is at most 1 + 2(t/α)^(1/p), except with probability ρ + 1/t. Here ρ = 0.
    table: *injectivity
    let: {t: [1.5, 2, 5, 20]}
    check: prob(ratio > 1 + 2*(t/a)**(1/p)) <= 1/t
