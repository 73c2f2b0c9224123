# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: lp_regression
trials: 400
record: [beta]
parameters: {problem: {kind: geometric, n: 4, d: 1}, p: 1.5, sketch: {kind: identity_plus_sampling, alpha: 0.2}, k: 1}
search: {inputs: 120}

paper: townsend-wang
title: "Theorem 5.2 and Corollary 5.4, for every A and b"
caption: The sketch has the ℓp injectivity α on every subspace, so ρ = 0.
claims:
  - name: Theorem 5.2
    source: paper
    says: The ℓp ratio is at most 1 + 2(β/α)^(1/p).
    check: max(ratio / (1 + 2*(beta/sketch.alpha)**(1/p))) <= 1
    for_all: problem
  - name: Corollary 5.4
    source: paper
    says: The ℓp ratio is at most 1 + 2(t/α)^(1/p), except with probability ρ + 1/t.
    let: {t: [1.5, 2, 5]}
    check: prob(ratio > 1 + 2*(t/sketch.alpha)**(1/p)) <= 1/t
    for_all: problem
