# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: compressed_regression
trials: 50
parameters:
  features: {kind: cosine, N: 1024, decay: 0.75}
  target: {kind: series, decay: 3}
  K: 256
  M: [32, 96, 288]
  projection: [gaussian, rademacher, achlioptas]
  delta: 0.3
plot: {kind: band, x: M, metric: approximation, bound: clsr, xscale: log}

paper: maillard-munos
title: "Theorem 1: the approximation error after compression"
caption: >-
  The error under the theorem's bound. The theorem needs M ≥ 15·log(8K/δ), which is 132 here.
assumptions:
  - >-
    Inputs are uniform on 16,384 equally spaced points of [0, 1], so that every risk is an exact sum. The
    noise is Gaussian.
  - >-
    A smooth target (λ = 3) and δ = 0.3 make the bound smaller than ‖f*‖² at an M that can be run. The features
    decay more slowly than the target, so that compression costs something.

claims:
  - name: Theorem 1
    source: paper
    says: Compression adds at most about 8·log(8K/δ)·‖α⁺‖²·E‖φ‖²/M to the approximation error, with probability 1 − δ.
    let:
      spread: mean_feature_norm**2 + 2*max_feature_norm**2*sqrt(log(4/delta)/(2*K))
      bound: 8*log(8*K/delta)/M * alpha_norm**2 * spread + remainder
    when: M >= 15*log(8*K/delta)
    check: prob(approximation > bound) <= delta
    draw: false
