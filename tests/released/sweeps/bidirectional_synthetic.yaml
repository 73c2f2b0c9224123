# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: bidirectional
trials: 500
parameters:
  dataset:
    - {kind: synthetic, n: 400, p: 60, spectrum: polynomial, decay: 1, sigma: 0.3}
    - {kind: synthetic, n: 400, p: 60, spectrum: exponential, decay: 0.5, sigma: 0.3}
  protocol: fixed_design
  p1: [2, 3, 4, 6, 8, 12, 16, 24, 32, 48]
  row_fraction: [0.25, 0.5, 0.9]
plot: {kind: band, x: p1, metric: gap, statistic: mean, fit: gap, panels: [dataset.spectrum], yscale: linear}

paper: lan-yang
title: "Our study: synthetic designs: the shape of the gap"
caption: >-
  The mean gap under a slow and a fast spectrum, with the fit of a·p₁ + C/p₁ + c for each n₁/n. The paper
  gives that order for the gap between two bounds; we fit it to the gap itself. The fit depends on
  the grid of p₁, so it gets no verdict.
assumptions:
  - The data, the protocol and the sizes are ours, not the authors'.
  - β has equal components along the eigenvectors, ‖Xβ‖²/n = 1 and σ = 0.3. The fit is unweighted.
