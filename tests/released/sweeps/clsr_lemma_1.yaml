# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: norm_preservation
trials: 4000
parameters:
  n: 64
  sketch: [gaussian, rademacher, achlioptas]
  k: [64, 256]
plot: {kind: tail, panels: [k], bound: lemma_1}

paper: maillard-munos
title: "Lemma 1: a projection keeps a norm"
caption: >-
  The upper tail of ‖Au‖²/‖u‖² under the lemma's bound, for the three laws. The paper's M is k here.
assumptions:
  - The vector uᵢ = i^(−1/2) in 64 dimensions, and the values of M, are ours.

claims:
  - name: Lemma 1
    source: paper
    says: ‖Au‖²/‖u‖² passes 1 + ε, and likewise 1 − ε, with probability at most exp(−M(ε²/4 − ε³/6)).
    let: {epsilon: [0.1, 0.15, 0.2, 0.25, 0.4, 0.6], bound: exp(-k*(epsilon**2/4 - epsilon**3/6))}
    when: bound >= 0.01  # a smaller one would need more trials to confirm
    check:
      - prob(distortion - 1 >= epsilon) <= bound
      - prob(1 - distortion >= epsilon) <= bound
    draw: false
