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
caption:
  - The tail of the ℓp ratio under the corollary's bound.
  - The theorem is checked trial by trial, against each trial's own β.
assumptions:
  - where: {sketch: identity_plus_sampling}
    text: >-
      The paper names no ℓp injection. We use [α^(1/p)·I, (1 − α)^(1/p)·S], with S a sampling sketch and
      α = {{sketch.alpha}}. It is injective on every vector, which is more than the bounds need.
  - where: {problem: two_clusters, sketch: uniform_sampling}
    text: >-
      For two clusters A is a column of ones, so sampled rows keep every norm in range(A) exactly, and no other. That is
      all that the theorem asks, and all that the corollary's proof uses.

claims:
  - name: Theorem 5.2
    source: paper
    says: The ℓp ratio is at most 1 + 2(β/α)^(1/p).
    table: &injectivity  # the cells in which the injectivity on range(A) is known, and never fails
      - {sketch: identity_plus_sampling, a: sketch.alpha}
      - {sketch: uniform_sampling, problem: two_clusters, a: 1}
    check: max(ratio / (1 + 2*(beta/a)**(1/p))) <= 1
  - name: Corollary 5.4
    source: paper
    says: The ℓp ratio is at most 1 + 2(t/α)^(1/p), except with probability ρ + 1/t. Here ρ = 0.
    table: *injectivity
    let: {t: [1.5, 2, 5, 20]}
    check: prob(ratio > 1 + 2*(t/a)**(1/p)) <= 1/t
