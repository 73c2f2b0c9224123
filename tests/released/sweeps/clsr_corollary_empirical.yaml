# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: compressed_regression
trials: 45
record: [conditional_risk]
parameters:
  features: {kind: cosine, N: 1100, decay: 1.5}
  target: {kind: series, decay: 3}
  noise: 1
  K: [640, 1024]
  M: corollary_empirical
  delta: 0.3
plot: {kind: band, x: K, metric: conditional_risk, statistic: mean, bound: clsr, xscale: log, yscale: log}

paper: maillard-munos
title: "Section 3.2: Corollary 1, second half, on a target in the features' span"
caption: >-
  The mean over the noise of the error on the sample, at the corollary's own M. That M is about 350 at
  K = 1024, so the fit really compresses: one that interpolated would have an error of σ² = 1, above the bound.
assumptions:
  - >-
    Inputs are uniform on 16,384 equally spaced points of [0, 1], so that every risk is an exact sum. The
    noise is Gaussian.
  - A smooth target (λ = 3), σ = 1 and δ = 0.3 make the bound smaller than ‖f*‖². M is rounded up.
  - The target's part outside the span is below 1e-15 of it.
  - The mean over the noise is computed exactly, before truncation, which can only lower it.

claims:
  - name: Corollary 1, second half, for a target in the span
    source: paper
    says: At its own M, CLSR's mean error on the sample is at most about 4σ‖α⁺‖·√(2·E‖φ‖²·log(8K/δ)/K).
    let:
      spread: 1 + (max_feature_norm/mean_feature_norm)**2*sqrt(log(4/delta)/(2*K))
      bound: 4*noise*alpha_norm*mean_feature_norm*sqrt(2*log(8*K/delta)/K)*spread
    when: [M >= 15*log(8*K/delta), features.N > K, bound < target_energy]
    check: prob(conditional_risk > bound) <= delta
    draw: false
