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
caption: The mean of ‖Ωᵀz‖_p^p/‖z‖_p^p against p, which is 1 for a p-isotropic sketch.
assumptions:
  - The vector zᵢ = i^(−{{decay}}) in {{n}} dimensions, and k = {{k}}, are ours.

claims:
  - &isotropic
    name: Definition 5.1, p-isotropy of sampling
    source: paper
    says: Uniform sampling, scaled by (n/k)^(1/p), keeps the p-th power of the ℓp norm on average.
    where: {sketch: uniform_sampling}
    when: trials*k >= 500*n  # one coordinate may carry the whole mean, so the trials must draw each many times
    check: mean(distortion) == 1
    within: 0.05
  - <<: *isotropic
    name: p-isotropy of our ℓp injection
    source: ours
    says: So does [α^(1/p)·I, (1 − α)^(1/p)·S], for a sampling sketch S.
    where: {sketch: identity_plus_sampling}
    draw: false
