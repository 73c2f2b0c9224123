# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: compressed_regression
trials: 30
parameters:
  features: {kind: cosine, N: 512, decay: 0.75}
  target: [{kind: sparse, nonzeros: 4, among: 32}, {kind: series, decay: 1.5}]
  K: [64, 128, 256]
  estimator: [clsr, least_squares, ridge, lasso]
plot: {kind: band, x: K, panels: [target], statistic: mean, xscale: log}

paper: maillard-munos
title: "Section 4.2: CLSR beside other estimators"
caption: >-
  Excess risk for a sparse and a dense target, with N = 512 features. All estimators see the same samples
  and are truncated at the same level.
assumptions:
  - >-
    Inputs are uniform on 16,384 equally spaced points of [0, 1], so that every risk is an exact sum. The
    noise is Gaussian.
  - >-
    The paper compares orders, not experiments: the targets, sizes and M = ⌈√K⌉ are ours.
  - >-
    Ridge and LASSO use the same rescaled features, with penalties chosen by leave-one-out and 5-fold
    cross-validation.
