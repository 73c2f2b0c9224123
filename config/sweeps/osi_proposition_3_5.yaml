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
plot: {kind: tail, panels: [problem]}

paper: townsend-wang
title: "Proposition 3.5: injectivity on span(A, b) rescues relative error"
caption: The tail of the least-squares ratio under the proposition's bound.
assumptions:
  - "The paper has no experiment here: the problems and sketches are ours."
  - For a sketch that is not one of the paper's own families, (α, δ) is not known, so the trials must first show it.

# The paper asks for an A of full rank. The ratio depends on range(A) alone, so that loses no case.
claims:
  - name: Proposition 3.5
    source: paper
    says: With injectivity on span(A, b), ratio² ≤ 1 + (1 − α + αδ)/(4αη) except with probability δ + η.
    assumes: &solver {algorithm: [null, sketch_and_solve]}
    table:  # all of these are isotropic
      - {sketch: exponential_spike, a: sketch.alpha, delta: 0}
      - {sketch: rare_spike, a: 1 - sketch.epsilon, delta: 0}
      - {sketch: [gaussian, sparse_stack], a: 0.4, delta: 0.03}
    when: prob(alpha < a) <= max(delta, 0.01)  # δ = 0 holds by construction: no trials could show it
    let: {eta: [0.02, 0.05, 0.2, 0.5]}
    check: prob(ratio**2 - 1 > (1 - a + a*delta)/(4*a*eta)) <= delta + eta
  - name: Proof 3.6, trial by trial
    source: paper
    says: In each trial ratio² − 1 ≤ (t − α)/(4α), for its own α on span(A, b) and its stretch t of the least residual.
    assumes: *solver
    when: min(residual_stretch - alpha) > 0  # the proof treats t = α apart
    check: max((ratio**2 - 1) * 4*alpha/(residual_stretch - alpha)) <= 1
  - name: Section 1, √(β/α) for least squares
    source: paper
    says: An embedding of span(A, b) has ratio ≤ √(β/α). We take each trial's own α and β.
    assumes: *solver
    when: min(beta) > 0
    check: max(ratio**2 * alpha/beta) <= 1
