# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: bidirectional
trials: 200
parameters:
  dataset: [tecator, permeability]
  protocol: fixed_design
  p1: [8, 24]
  row_fraction: {from: 0.2, to: 1, step: 0.1}
plot: {kind: losses, x: row_fraction}

paper: lan-yang
title: "Our study: real data, against n₁/n"
caption: >-
  At a fixed p₁ the gap shrinks as more rows are kept. It does not vanish at n₁ = n, because a Gaussian W is
  not orthogonal.
assumptions:
  - The data, the protocol and the sizes are ours, not the authors'.
