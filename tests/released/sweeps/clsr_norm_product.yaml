# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: feature_norms
trials: 1
parameters:
  - features: {kind: cosine, N: &sizes {from: 8, to: 8192, points: 11, scale: log}, decay: 0.75}
    target: {kind: series, decay: 1.5}
  - {features: {kind: cosine, N: *sizes, decay: 0.5}, target: {kind: series, decay: 1}}
  - {features: {kind: cosine, N: *sizes, decay: 0.25}, target: {kind: series, decay: 0.5}}
plot: {kind: band, x: features.N, metric: mean_product, bound: norms}

paper: maillard-munos
title: "Section 4.1: the norm product against N"
caption: >-
  With |bᵢ| = i^(−λ) and cᵢ = i^(−λ/2), the product is bounded for λ > 1, grows like log N for λ = 1 and
  like N^(1 − λ) below that.
assumptions:
  - >-
    The paper gives orders. The constants in the dashed bounds are ours, from comparing a sum with an
    integral.

claims:
  - name: Section 4.1, λ > 1
    source: reading
    says: ‖α⁺‖·√E‖φ‖² is bounded in N. The constant λ/(λ − 1) is ours.
    where: {target.decay: 1.5}
    check: max(mean_product) <= target.decay/(target.decay - 1)
    draw: false
  - name: Section 4.1, λ = 1
    source: reading
    says: It is O(log N). The bound 1 + log N is ours.
    where: {target.decay: 1}
    check: max(mean_product) <= 1 + log(features.N)
    draw: false
  - name: Section 4.1, λ < 1
    source: reading
    says: It is O(N^(1 − λ)). The constant 1/(1 − λ) is ours.
    where: {target.decay: 0.5}
    check: max(mean_product) <= features.N**(1 - target.decay)/(1 - target.decay)
    draw: false
