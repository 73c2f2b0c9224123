# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: norm_preservation
trials: 4000
parameters:
  n: 64
  decay: 0.25
  p: [1, 1.5, 2, 3, 4]
  sketch: [uniform_sampling, identity_plus_sampling]
  k: 32
plot: {kind: band, x: p, statistic: mean}

paper: townsend-wang
title: "Section 5: sampling is p-isotropic"
caption: >-
  The mean of ‖Ωᵀz‖_p^p/‖z‖_p^p is 1 for every p.
assumptions:
  - The vector zᵢ = i^(−1/4) in 64 dimensions, and k = 32, are ours.

claims:
  - &isotropic
    name: Definition 5.1, p-isotropy of sampling
    source: paper
    says: Uniform sampling, scaled by (n/k)^(1/p), keeps the p-th power of the ℓp norm on average.
    where: {sketch: uniform_sampling}
    check: mean(distortion) == 1
    within: 0.05
  - <<: *isotropic
    name: p-isotropy of our ℓp injection
    source: ours
    says: So does [α^(1/p)·I, (1 − α)^(1/p)·S], for a sampling sketch S.
    where: {sketch: identity_plus_sampling}
    draw: false
