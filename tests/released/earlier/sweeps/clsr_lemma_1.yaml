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
