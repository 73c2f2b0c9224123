# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: least_squares
trials: 100
parameters:
  problem: {kind: geometric, n: 1024, d: 64, smallest: 0.12, noise: 0.2}
  sketch: [gaussian, srtt, countsketch, sparse_stack]
  k: {from: 128, to: 512, step: 64}
require: {ratio: 1.15, probability: 0.9}
plot: {kind: band, x: k}

paper: townsend-wang
title: "Figure 1's problem at other sketch sizes"
caption: >-
  Not in the paper: the ratio against k, and the smallest k at which it is at most 1.15 with probability
  0.9.
