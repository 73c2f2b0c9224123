# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: compressed_regression
trials: 400
record: [empirical_risk, empirical_approximation]
parameters:
  features: {kind: cosine, N: [8, 16, 32, 64], decay: 0.75}
  target: {kind: series, decay: 1.5}
  K: 256
  estimator: least_squares
plot: {kind: band, x: features.N, metric: [excess_risk, empirical_risk], statistic: mean, bound: clsr, xscale: log}

paper: maillard-munos
title: "Section 3.1: inequalities (5) and (6)"
caption: >-
  Truncated least squares on N < K features. Inequality (5) is loose by orders of magnitude; (6) is
  attained.
assumptions:
  - >-
    Inputs are uniform on 16,384 equally spaced points of [0, 1], so that every risk is an exact sum. The
    noise is Gaussian.
  - The target, K and σ are ours. The estimate is truncated at L = sup|f*|.
