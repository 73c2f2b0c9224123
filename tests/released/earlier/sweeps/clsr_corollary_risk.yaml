# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: compressed_regression
trials: 30
parameters:
  features: {kind: cosine, N: 512, decay: 0.75}
  target: {kind: series, decay: 1.5}
  K: [64, 256, 1024, 4096]
  M: corollary_risk
plot: {kind: band, x: K, statistic: mean, bound: clsr}

paper: maillard-munos
title: "Section 3.2: Corollary 1, first half"
caption: >-
  CLSR at the corollary's own M. The constant 9216 makes that M far smaller than the 15·log(8K/δ) that the
  corollary requires.
assumptions:
  - >-
    Inputs are uniform on 16,384 equally spaced points of [0, 1], so that every risk is an exact sum. The
    noise is Gaussian.
  - The target, N, σ and δ = 0.1 are ours. M is rounded up.
