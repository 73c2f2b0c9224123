# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: least_squares
trials: 20000
parameters:
  problem: toy
  sketch: [gaussian, {kind: exponential_spike, alpha: 0.5}]
  k: [4, 6, 8, 10, 12, 16, 32]
plot: {kind: band, x: k, statistic: p99, xscale: log}

paper: townsend-wang
title: "Figure 2: when its caption holds"
caption: >-
  The 99th percentile of the ratio against the Gaussian's k. The injection has no k, so its line is level.
  By the exact laws its tail is the heavier from k = 9 on.
assumptions:
  - We read 'a heavier right tail' as a larger 99th percentile.

claims:
  - name: Figure 2 needs its near-isometries
    says: At k ≤ 6 the Gaussian is no near-isometry, and its tail is the heavier. The paper does not claim otherwise.
    where: {sketch: gaussian, k: [4, 6]}
    against: {sketch: exponential_spike}
    check: quantile(ratio, 0.99) > quantile(ratio, 0.99)
