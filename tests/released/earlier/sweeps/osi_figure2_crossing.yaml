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
  Its tail is the heavier only to the right of the crossing.
assumptions:
  - We read 'a heavier right tail' as a larger 99th percentile.
