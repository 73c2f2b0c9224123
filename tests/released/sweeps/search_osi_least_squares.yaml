# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: least_squares
trials: 1000
record: [alpha, beta, residual_stretch]
parameters:
  - {problem: &problem {kind: geometric, n: 4, d: 1}, sketch: {kind: identity_plus_sampling, alpha: 0.8}, k: 1}
  - {problem: *problem, sketch: khatri_rao, k: 4}
search: {inputs: 500}

paper: townsend-wang
title: "Proposition 3.5, for every A and b"
caption: The first sketch has the injectivity α on every subspace, so δ = 0. The bounds on single trials need no such promise.
claims:
  - name: Proposition 3.5
    source: paper
    says: With injectivity on span(A, b), ratio² ≤ 1 + (1 − α + αδ)/(4αη) except with probability δ + η.
    where: {sketch: identity_plus_sampling}
    let: {a: sketch.alpha, eta: [0.05, 0.2, 0.45]}
    check: prob(ratio**2 - 1 > (1 - a)/(4*a*eta)) <= eta
    for_all: problem
  - name: Proof 3.6, trial by trial
    source: paper
    says: In each trial ratio² − 1 ≤ (t − α)/(4α), for its own α on span(A, b) and its stretch t of the least residual.
    where: {sketch: khatri_rao}
    check: max((ratio**2 - 1) * 4*alpha/(residual_stretch - alpha)) <= 1
    for_all: problem
  - name: Section 1, √(β/α) for least squares
    source: paper
    says: An embedding of span(A, b) has ratio ≤ √(β/α). We take each trial's own α and β.
    where: {sketch: khatri_rao}
    check: max(ratio**2 * alpha/beta) <= 1
    for_all: problem
