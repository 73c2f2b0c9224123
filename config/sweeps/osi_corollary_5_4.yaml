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
caption:
  - The tail of the ℓp ratio under the corollary's bound, where that bound needs its term ρ.
  - where: {problem.coherent: true, problem.d: 1, sketch: uniform_sampling}
    text: >-
      A has one nonzero row among {{problem.n}}. A sample of k = {{k}} rows misses it with probability ρ = (1 − 1/n)ᵏ,
      and the fit then learns nothing of x⋆.
assumptions:
  - >-
    That k sampled coordinates are a (1, 1/k, (1 − 1/n)ᵏ)-OSIₚ is our derivation: they hold a vector's largest entry
    except with that probability. The problem and sizes are ours.

claims:
  - name: Corollary 5.4, with ρ > 0
    source: paper
    says: The ℓp ratio is at most 1 + 2(t/α)^(1/p), except with probability ρ + 1/t.
    assumes: {sketch: uniform_sampling}
    when: rank <= 1  # this α and ρ hold on lines alone
    let: {a: 1/k, rho: (1 - 1/n)**k, t: [2, 3, 5, 8]}
    check: prob(ratio > 1 + 2*(t/a)**(1/p)) <= rho + 1/t
