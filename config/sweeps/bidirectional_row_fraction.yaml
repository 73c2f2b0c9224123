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
title: "Our study: against the share of rows kept"
caption:
  - The losses (top) and their gap (bottom) as more rows are kept, at p₁ = {{p1}}.
  - where: {row_sketch: gaussian}
    text: The gap does not vanish at n₁ = n, because a Gaussian W is not orthogonal.
assumptions:
  - The data, the protocol and the sizes are ours, not the authors'.
