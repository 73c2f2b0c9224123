# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: compressed_regression
trials: 800
record: [empirical_risk, empirical_approximation, truncated_risk]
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

claims:
  - name: Inequality (5)
    source: paper
    says: Truncated least squares has mean risk at most 9216·max(σ², L²)·(1 + log K)·N/K + 8 × the approximation error.
    check: mean(excess_risk) <= 9216*max(noise, L)**2*(1 + log(K))/K*features.N + 8*remainder
    draw: false
  - name: Inequality (6)
    source: paper
    says: >-
      Given the inputs, its mean error on the sample is at most σ²N/K + the approximation error there. Before
      truncation that is an identity, so we take the mean over the noise exactly, and test each sample.
    check: max(truncated_risk - empirical_approximation) <= noise**2*features.N/K
