# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: compressed_regression
trials: 45
record: [truncated_risk]
parameters:
  features: {kind: cosine, N: 1100, decay: 1.5}
  target: {kind: two_terms, far: 6000, height: [0, 1, 2]}
  noise: 1
  K: 1024
  M: corollary_empirical
  delta: 0.3
plot: {kind: band, x: target.height, metric: truncated_risk, bound: clsr, yscale: linear}

paper: maillard-munos
headline: true
title: "Section 3.2: Corollary 1, second half, on a target outside the features' span"
caption: >-
  The truncated estimator's error on the sample, averaged over the noise, for f* = η₁ + height·η₆₀₀₀. The second term is
  orthogonal to the N = 1,100 features, so it changes neither M = 318 nor the bound, and 318 features cannot fit it.
  The proof drops the approximation error because some member of F_N interpolates the sample, but the bound is in
  terms of α⁺, the best fit in L²(P), which is another member. The first half of the corollary keeps that error, and
  is untouched.
assumptions:
  - >-
    Inputs are uniform on 16,384 equally spaced points of [0, 1], so that every risk is an exact sum. The
    noise is Gaussian.
  - The target, σ = 1 and δ = 0.3 are ours. M is rounded up, and the estimate is truncated at L = sup|f*|.
  - We have not looked for an erratum.

claims:
  - &second
    name: Corollary 1, second half
    source: paper
    says: >-
      For any target, at its own M, CLSR's mean error on the sample is at most about 4σ‖α⁺‖·√(2·E‖φ‖²·log(8K/δ)/K).
      The proof drops the approximation error because some member of F_N interpolates the sample, but that member is
      not the α⁺ of the bound. The first half of the corollary is untouched.
    let:
      spread: 1 + (max_feature_norm/mean_feature_norm)**2*sqrt(log(4/delta)/(2*K))
      bound: 4*noise*alpha_norm*mean_feature_norm*sqrt(2*log(8*K/delta)/K)*spread
    when: [M >= 15*log(8*K/delta), features.N > K]
    check: prob(truncated_risk > bound) <= delta
    expect: contradicted
    draw: false
  - <<: *second
    name: Corollary 1, second half, repaired
    source: ours
    says: The same bound, plus the approximation error ‖f⁺ − f*‖² of the N features. We test it, and have no proof.
    check: prob(truncated_risk > bound + remainder) <= delta
    expect: supported
