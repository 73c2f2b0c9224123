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
