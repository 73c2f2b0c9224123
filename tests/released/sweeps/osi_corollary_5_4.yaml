# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: lp_regression
trials: 800
parameters:
  problem: {kind: geometric, n: 4, d: 1, noise: 0.002, coherent: true}
  p: [1.5, 3]
  sketch: uniform_sampling
  k: 4
plot: {kind: tail, xscale: log}

paper: townsend-wang
title: "Corollary 5.4 with an injection that can fail"
caption: >-
  A has one nonzero row, which four sampled rows miss with probability ρ = (3/4)⁴ = 0.32. The ratio is then about
  1,000, so the corollary needs its term ρ.
assumptions:
  - >-
    That k sampled coordinates are a (1, 1/k, (1 − 1/n)ᵏ)-OSIₚ is our derivation: they hold a vector's largest entry
    except with that probability. The problem and sizes are ours.

claims:
  - name: Corollary 5.4, with ρ > 0
    source: paper
    says: The ℓp ratio is at most 1 + 2(t/α)^(1/p), except with probability ρ + 1/t.
    let: {a: 1/k, rho: (1 - 1/n)**k, t: [2, 3, 5, 8]}
    check: prob(ratio > 1 + 2*(t/a)**(1/p)) <= rho + 1/t
