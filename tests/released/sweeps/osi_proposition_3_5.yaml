# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: least_squares
trials: 4000
record: [alpha, beta, residual_stretch]
parameters:
  - problem: toy
    sketch: [{kind: exponential_spike, alpha: 0.5}, {kind: rare_spike, epsilon: 0.2, L: 1}]
  - problem: {kind: geometric, n: 256, d: 4}
    sketch: [gaussian, sparse_stack]
    k: 64
plot: {kind: tail, panels: [problem], xscale: log}

paper: townsend-wang
title: "Proposition 3.5: injectivity on span(A, b) rescues relative error"
caption: >-
  The tail of the ratio under the proposition's bound, for the paper's own families and for two practical
  sketches.
assumptions:
  - >-
    The paper has no experiment here: the problems and sketches are ours.
  - For the practical sketches (α, δ) is not known, so the trials must first show that it holds.

claims:
  - name: Proposition 3.5
    source: paper
    says: With injectivity on span(A, b), ratio² ≤ 1 + (1 − α + αδ)/(4αη) except with probability δ + η.
    table:
      - {sketch: exponential_spike, a: 0.5, delta: 0}
      - {sketch: rare_spike, a: 0.8, delta: 0}
      - {sketch: [gaussian, sparse_stack], a: 0.4, delta: 0.03}
    when: prob(alpha < a) <= max(delta, 0.01)  # δ = 0 holds by construction: no trials could show it
    let: {eta: [0.02, 0.05, 0.2, 0.5]}
    check: prob(ratio**2 - 1 > (1 - a + a*delta)/(4*a*eta)) <= delta + eta
  - name: Proof 3.6, trial by trial
    source: paper
    says: In each trial ratio² − 1 ≤ (t − α)/(4α), for its own α on span(A, b) and its stretch t of the least residual.
    check: max((ratio**2 - 1) * 4*alpha/(residual_stretch - alpha)) <= 1
  - name: Section 1, √(β/α) for least squares
    source: paper
    says: An embedding of span(A, b) has ratio ≤ √(β/α). We take each trial's own α and β.
    check: max(ratio**2 * alpha/beta) <= 1
