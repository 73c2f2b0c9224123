# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: randomized_svd
trials: 1000
record: [alpha, beta, tail_stretch]
parameters:
  matrix: {kind: polynomial_tail, rows: 8, columns: 8, head: 1}
  rank: 1
  sketch: [gaussian, khatri_rao]
  k: 3
search: {inputs: 300}

paper: townsend-wang
title: "Proposition 4.3, for every matrix"
caption: On a plane, a Gaussian sketch of three columns has P(α < a) = 1 − exp(−3a) exactly. So it is an OSI of known parameters.
claims:
  - name: Proposition 4.3
    source: paper
    says: With injectivity on every span(V₁, vⱼ), ratio² ≤ 1 + (1 − α + αδ)/(4αη) except with probability δ + η.
    where: {sketch: gaussian}
    let: {a: 0.01, delta: 0.25, eta: [0.05, 0.2, 0.5]}
    when: prob(alpha < a) <= delta
    check: prob(ratio**2 - 1 > (1 - a + a*delta)/(4*a*eta)) <= delta + eta
    for_all: matrix
  - name: Corollary 4.5
    source: paper
    says: An (r + 1, α, ρ)-OSI meets Proposition 4.3 with δ = (q − r)ρ.
    where: {sketch: gaussian}
    let: {rho: 0.03, a: -log(1 - rho)/3, delta: (matrix_rank - rank)*rho, eta: [0.05, 0.2, 0.5]}
    check: prob(ratio**2 - 1 > (1 - a + a*delta)/(4*a*eta)) <= delta + eta
    for_all: matrix
  - name: Proof 4.4, trial by trial
    source: paper
    says: In each trial ratio² − 1 ≤ (T − α)/(4α), for its own α on the spaces span(V₁, vⱼ) and its stretch T of the tail.
    where: {sketch: khatri_rao}
    check: max((ratio**2 - 1) * 4*alpha/(tail_stretch - alpha)) <= 1
    for_all: matrix
  - name: Section 1, √(β/α) for randomized SVD
    source: paper
    says: An embedding of each span(V₁, vⱼ) has ratio ≤ √(β/α). We take each trial's own α and β.
    where: {sketch: khatri_rao}
    check: max(ratio**2 * alpha/beta) <= 1
    for_all: matrix
