# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: compressed_regression
trials: 50
parameters:
  features: {kind: cosine, N: 256, decay: 1.5}
  target: {kind: series, decay: 3}
  K: 64
  M: [16, 48, 128]
  projection: [gaussian, rademacher, achlioptas]
  delta: 0.3
plot: {kind: band, x: M, metric: approximation, bound: clsr, xscale: log}

paper: maillard-munos
title: "Theorem 1: the approximation error after compression"
caption: >-
  The error under the theorem's bound. The theorem needs M ≥ 15·log(8K/δ), which is 112 here.
assumptions:
  - >-
    Inputs are uniform on 16,384 equally spaced points of [0, 1], so that every risk is an exact sum. The
    noise is Gaussian.
  - >-
    A smooth target (λ = 3), δ = 0.3 and K = 64 make the bound smaller than ‖f*‖² at an M that can be run.
