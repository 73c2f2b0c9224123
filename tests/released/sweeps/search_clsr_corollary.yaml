# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: compressed_regression
trials: 45
record: [truncated_risk]
parameters:
  features: {kind: cosine, N: 600, decay: 1.5}
  target: {kind: series, decay: 3}
  noise: 1
  K: 512
  M: [corollary_risk, corollary_empirical]
  delta: 0.3
search: {inputs: 11}
plot: {metric: [excess_risk, truncated_risk]}

paper: maillard-munos
title: "Corollary 1, for every target"
caption: The search is given a smooth target that the features express well, and on which the corollary holds.
claims:
  - name: Corollary 1, first half
    source: paper
    says: At its own M, CLSR's mean risk is bounded by (7).
    where: {M: corollary_risk}
    let:
      rate: sqrt((1 + log(K))*log(8*K/delta)/K)
      spread: 1 + (max_feature_norm/mean_feature_norm)**2*sqrt(log(4/delta)/(2*K))
    when: M >= 15*log(8*K/delta)
    check: mean(excess_risk) <= 16*sqrt(9216)*max(noise, L)*alpha_norm*mean_feature_norm*rate*spread + 8*remainder
    for_all: target
    draw: false
  - &second
    name: Corollary 1, second half
    source: paper
    says: For any target, at its own M, CLSR's mean error on the sample is at most about 4σ‖α⁺‖·√(2·E‖φ‖²·log(8K/δ)/K).
    where: {M: corollary_empirical}
    let:
      spread: 1 + (max_feature_norm/mean_feature_norm)**2*sqrt(log(4/delta)/(2*K))
      bound: 4*noise*alpha_norm*mean_feature_norm*sqrt(2*log(8*K/delta)/K)*spread
    when: [M >= 15*log(8*K/delta), features.N > K]
    check: prob(truncated_risk > bound) <= delta
    for_all: target
    expect: contradicted
    draw: false
  - <<: *second
    name: Corollary 1, second half, repaired
    source: ours
    says: The same bound, plus the approximation error ‖f⁺ − f*‖² of the N features. We test it, and have no proof.
    check: prob(truncated_risk > bound + remainder) <= delta
    expect: supported
