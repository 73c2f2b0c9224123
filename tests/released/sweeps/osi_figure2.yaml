# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: least_squares
trials: 10000
parameters:
  problem: toy
  sketch: [gaussian, {kind: exponential_spike, alpha: 0.5}]
  k: 16
plot: {kind: histogram, xmax: 1.8, yscale: log}

paper: townsend-wang
headline: true
title: "Figure 2: the toy least-squares problem"
caption: >-
  A = e₁ and b = e₂. The injection has ΩΩᵀ = αI + T·uuᵀ with α = 0.5. Both exact laws are our derivations.
assumptions:
  - >-
    The paper does not give the Gaussian's k. We take 16; the caption's claim depends on it, as
    osi_figure2_crossing shows.
  - The density axis is logarithmic, so that the tails can be seen.

claims:
  - name: Figure 2
    source: reading
    says: >-
      The injection has "a slightly heavier right tail" than Gaussian sketches that "behave as near-isometries".
      We take that as a greater 99th percentile, by any amount, at k = 16.
    where: {sketch: exponential_spike}
    against: {sketch: gaussian}
    check: quantile(ratio, 0.99) > quantile(ratio, 0.99)
