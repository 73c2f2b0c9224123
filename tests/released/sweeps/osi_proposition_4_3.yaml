# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: randomized_svd
trials: 4000
record: [alpha, beta, tail_stretch]
parameters:
  - {matrix: &matrix {kind: spike, n: 30, tau: 0.001}, rank: 1, sketch: gaussian, k: 3}
  - {matrix: *matrix, rank: 1, sketch: sparse_rtt, k: 12}
plot: {kind: tail, xscale: log}

paper: townsend-wang
title: "Proposition 4.3 and Corollary 4.5: injectivity along each tail direction"
caption: >-
  The tail of the ratio under both bounds. The corollary needs an injection on every subspace, which is
  known here for the Gaussian alone.
assumptions:
  - >-
    The paper has no experiment here: the matrix and sketches are ours. At k = 3 the ratio is mostly above 1,
    so a bound of 1 would fail. The tail is small, so a poor sketch could break the bounds: Ã = 0 has a ratio of 186.
  - For the proposition (α, δ) is not known, so the trials must first show that it holds.

claims:
  - name: Proposition 4.3
    source: paper
    says: With injectivity on every span(V₁, vⱼ), ratio² ≤ 1 + (1 − α + αδ)/(4αη) except with probability δ + η.
    table: [{sketch: gaussian, a: 0.0012}, {sketch: sparse_rtt, a: 0.05}]
    let: {delta: 0.15, eta: [0.02, 0.05, 0.2, 0.5]}
    when: prob(alpha < a) <= delta
    check: prob(ratio**2 - 1 > (1 - a + a*delta)/(4*a*eta)) <= delta + eta
  - name: Corollary 4.5
    source: paper
    says: An (r + 1, α, ρ)-OSI meets Proposition 4.3 with δ = (q − r)ρ.
    # On a plane, a Gaussian sketch of three columns has P(α < a) = 1 − exp(−3a) exactly.
    where: {sketch: gaussian, k: 3, rank: 1}
    let: {rho: 0.01, a: -log(1 - rho)/3, delta: (matrix_rank - rank)*rho, eta: [0.02, 0.05, 0.2, 0.5]}
    check: prob(ratio**2 - 1 > (1 - a + a*delta)/(4*a*eta)) <= delta + eta
  - name: Proof 4.4, trial by trial
    source: paper
    says: In each trial ratio² − 1 ≤ (T − α)/(4α), for its own α on the spaces span(V₁, vⱼ) and its stretch T of the tail.
    check: max((ratio**2 - 1) * 4*alpha/(tail_stretch - alpha)) <= 1
  - name: Section 1, √(β/α) for randomized SVD
    source: paper
    says: An embedding of each span(V₁, vⱼ) has ratio ≤ √(β/α). We take each trial's own α and β.
    check: max(ratio**2 * alpha/beta) <= 1
