# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: compressed_regression
trials: 24
parameters:
  - <<: &common {K: 256, M: [4, 8, 16, 32, 64]}
    features: {kind: cosine, N: 511, decay: 0.75}
    target: {kind: series, decay: 1.5}
    noise: 0.5
    projection: [gaussian, rademacher, achlioptas]
  - {<<: *common, features: {kind: haar, N: 511}, target: ramp, noise: 0.1}
  - {<<: *common, features: {kind: daubechies, N: 511, moments: 3}, target: triangle, noise: 0.1}
plot: {kind: band, x: M, metric: [approximation, estimation], panels: [features], statistic: mean, yscale: log}

paper: maillard-munos
title: "Section 2: the two error terms against M"
caption: >-
  More projections lower the approximation error and raise the estimation error. The three projection laws
  behave alike.
assumptions:
  - >-
    Inputs are uniform on 16,384 equally spaced points of [0, 1], so that every risk is an exact sum. The
    noise is Gaussian.
  - The targets, K, N and σ are ours. The estimate is truncated at L = sup|f*|.
  - The smooth wavelet is Daubechies's with three vanishing moments, periodised.
