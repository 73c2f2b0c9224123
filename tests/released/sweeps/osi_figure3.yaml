# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: randomized_svd
trials: 10000
parameters:
  matrix: {kind: spike, n: 30, tau: 0.2}
  rank: 1
  sketch: [gaussian, ternary]
  k: 1
plot: {kind: histogram, yscale: log}

paper: townsend-wang
headline: true
title: "Figure 3: randomized SVD with one vector"
caption: >-
  A = diag(1, τ, …, τ) of order 30, with τ = 0.2 and r = k = 1. The ternary vector misses the first
  coordinate half the time. Both exact laws are our derivations.
assumptions:
  - The density axis is logarithmic, so that the tall atom does not flatten the rest.

claims:
  - name: Figure 3, the missed direction
    source: paper
    says: The ternary vector misses the dominant direction half the time.
    where: {sketch: ternary}
    let: &missed
      missed: sqrt(1 + (1 - matrix.tau**2)/((matrix.n - 1)*matrix.tau**2))  # the ratio when it does
    check: prob(ratio > 0.999*missed) == 0.5
    within: 0.08
    draw: false
  - name: Figure 3, bimodal
    source: paper
    says: The ternary vector's ratio is bimodal. Fewer trials lie midway between its two modes than near either.
    where: {sketch: ternary}
    let:
      <<: *missed
      hit: sqrt(1 + (1 - matrix.tau**2)/(2 + (matrix.n - 1)*matrix.tau**2))  # when it hits, and half the rest
      place: (ratio - hit)/(missed - hit)
    check:
      - prob(0.25 < place < 0.75) < prob(-0.25 < place < 0.25)
      - prob(0.25 < place < 0.75) < prob(0.75 < place < 1.25)
