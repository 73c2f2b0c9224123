# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: compressed_regression
trials: 45
record: [conditional_risk]
parameters:
  features: {kind: cosine, N: 1100, decay: 1.5}
  target: {kind: series, decay: 3}
  noise: 1
  K: [512, 640, 768, 896, 1024]
  M: corollary_empirical
  delta: 0.3
plot: {kind: band, x: K, metric: conditional_risk, statistic: mean, bound: clsr, ylim: [0, null]}

paper: maillard-munos
title: "Section 3.2: Corollary 1, second half, against K"
caption:
  - The mean over the noise of the error on the sample, beside the corollary's bound.
  - where: {M: corollary_empirical, K: 1024, noise: 1, delta: 0.3, features.decay: 1.5, target.decay: 3}
    text: >-
      At K = 1024 the corollary's own M is about 350, so the fit really compresses: one that interpolated would have an
      error of σ², above the bound.
assumptions:
  - >-
    Inputs are uniform on 16,384 equally spaced points of [0, 1], so that every risk is an exact sum. The
    noise is Gaussian.
  - λ = {{target.decay}}, σ = {{noise}} and δ = {{delta}} are ours. The claim needs them to put the bound below ‖f*‖².
  - {where: {M: corollary_empirical}, text: The corollary's M is rounded up.}
  - A target counts as in the features' span if its part outside has less than 1e-9 of its squared norm.
  - The mean over the noise is computed exactly, before truncation, which can only lower it.

claims:
  - name: Corollary 1, second half, for a target in the span
    source: paper
    says: At its own M, CLSR's mean error on the sample is at most about 4σ‖α⁺‖·√(2·E‖φ‖²·log(8K/δ)/K).
    assumes: {estimator: clsr, M: corollary_empirical, projection: [gaussian, rademacher, achlioptas]}
    let:
      spread: 1 + (max_feature_norm/mean_feature_norm)**2*sqrt(log(4/delta)/(2*K))
      bound: 4*noise*alpha_norm*mean_feature_norm*sqrt(2*log(8*K/delta)/K)*spread
    when:
      - L >= target_sup
      - M >= 15*log(8*K/delta)
      - features.N > K
      - remainder <= 1e-9*target_energy  # in the span
      - bound < target_energy  # or predicting zero would meet it
    check: prob(conditional_risk > bound) <= delta
    draw: false
