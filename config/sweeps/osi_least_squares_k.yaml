# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: least_squares
trials: 100
parameters:
  problem: {kind: geometric, n: 1024, d: 64, smallest: 0.12, noise: 0.2}
  sketch: [gaussian, srtt, countsketch, sparse_stack]
  k: {from: 128, to: 512, step: 64}
require: {ratio: 1.15, probability: 0.9}
plot: {kind: band, x: k, panels: [sketch], shared_y: true}

paper: townsend-wang
title: "Least squares against the sketch size"
caption:
  - The ratio against k, which the paper's Figure 1 holds fixed.
  - The problem is {{problem.n}} × {{problem.d}}.
  - The report adds the smallest k at which each sketch meets the requirement.
