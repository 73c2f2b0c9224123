# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: injectivity
trials: 1000
parameters:
  subspace: {kind: random, n: 6, r: 2}
  sketch: [{kind: identity_plus_sampling, alpha: 0.5}, {kind: coordinate_spike, alpha: 0.5, q: 0.25}]
  k: 1
search: {inputs: 500}

paper: townsend-wang
title: "Proposition 2.1, for every subspace"
caption: Both sketches have the injectivity α on every subspace, so ρ = 0.
claims:
  - name: Proposition 2.1
    source: paper
    says: An OSI is an embedding with β = α + s(1 − α + αρ)/τ, except with probability ρ + τ.
    let: {a: sketch.alpha, tau: [0.105, 0.2, 0.5]}
    check: prob(alpha < a or beta > a + dimension*(1 - a)/tau) <= tau
    for_all: subspace
