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
caption:
  - The 99th percentile of the ratio, against the sketch size k that the paper's Figure 2 leaves open.
  - {where: {sketch: exponential_spike}, text: "The injection has no k, so its line is level."}
  - where: {problem: toy, sketch: exponential_spike, sketch.alpha: 0.5}
    text: By the exact laws, its tail at α = 0.5 is the heavier one once k exceeds 8.
assumptions:
  - We read 'a heavier right tail' as a larger 99th percentile.

claims:
  - name: Figure 2 needs its near-isometries
    says: At k ≤ 6 the Gaussian is no near-isometry, and its tail is the heavier. The paper does not claim otherwise.
    where: {sketch: gaussian}
    against: {sketch: exponential_spike}
    assumes: {problem: toy, sketch.alpha: [null, 0.5], algorithm: [null, sketch_and_solve]}
    when: k <= 6
    check: quantile(ratio, 0.99) > quantile(ratio, 0.99)
