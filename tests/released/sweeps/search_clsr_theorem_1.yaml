# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: compressed_regression
trials: 50
parameters: {features: {kind: cosine, N: 512, decay: 0.75}, target: {kind: series, decay: 3}, K: 256, M: 288, delta: 0.3}
search: {inputs: 11}
plot: {metric: approximation}

paper: maillard-munos
title: "Theorem 1, for every target"
claims:
  - name: Theorem 1
    source: paper
    says: Compression adds at most about 8·log(8K/δ)·‖α⁺‖²·E‖φ‖²/M to the approximation error, with probability 1 − δ.
    let:
      spread: mean_feature_norm**2 + 2*max_feature_norm**2*sqrt(log(4/delta)/(2*K))
      bound: 8*log(8*K/delta)/M * alpha_norm**2 * spread + remainder
    when: M >= 15*log(8*K/delta)
    check: prob(approximation > bound) <= delta
    for_all: target
    draw: false
