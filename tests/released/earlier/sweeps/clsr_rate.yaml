# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: compressed_regression
trials: 40
parameters:
  features: {kind: cosine, N: 2048, decay: 0.75}
  target: {kind: series, decay: 1.5}
  K: [64, 256, 1024, 4096]
  M: sqrt
  noise: 0.5
plot: {kind: band, x: K, metric: [excess_risk, approximation], statistic: mean, fit: power, bound: clsr}

paper: maillard-munos
title: "Section 3.2: the rate at M = ⌈√K⌉"
caption: >-
  The excess risk and the approximation error against K, with fitted rates and the paper's bounds. This M is
  outside the bounds' conditions, so they are drawn for scale alone.
assumptions:
  - >-
    Inputs are uniform on 16,384 equally spaced points of [0, 1], so that every risk is an exact sum. The
    noise is Gaussian.
  - The target, N, σ and δ = 0.1 are ours. The estimate is truncated at L = sup|f*|.
