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
title: "Figure 2: the ratio's distribution in least squares"
caption:
  - Histograms of the residual of sketch-and-solve over the least one.
  - {where: {problem: toy}, text: "In the toy problem, A = e₁ and b = e₂."}
  - where: {sketch: exponential_spike}
    text: The injection has ΩΩᵀ = αI + T·uuᵀ with α = {{sketch.alpha}}.
  - Any exact law that is drawn is our derivation.
assumptions:
  - where: {sketch: gaussian}
    text: >-
      The paper does not give the Gaussian's k. We take k = {{k}}; the caption's claim depends on it, as
      osi_figure2_crossing shows.
  - The density axis is logarithmic, so that the tails can be seen.

claims:
  - name: Figure 2
    source: reading
    says: >-
      The injection has "a slightly heavier right tail" than Gaussian sketches that "behave as near-isometries".
      We take that as a greater 99th percentile, by any amount, than a Gaussian's of k ≥ 16.
    where: {sketch: gaussian}
    against: {sketch: exponential_spike}
    assumes: {problem: toy, sketch.alpha: [null, 0.5], algorithm: [null, sketch_and_solve]}
    when: k >= 16
    check: quantile(ratio, 0.99) < quantile(ratio, 0.99)
