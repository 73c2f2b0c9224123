# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: bidirectional
trials: 1000
record: [conditional_gap]
parameters:
  - dataset: &designs
      - {kind: synthetic, n: 400, p: 150, spectrum: polynomial, decay: 2, sigma: 0.5}
      - {kind: synthetic, n: 400, p: 150, spectrum: exponential, decay: 0.5, sigma: 0.5}
    protocol: fixed_design
    row_fraction: 0.1
    p1: [1, 2, 3, 4, 6, 8, 10, 12, 16, 24, 32]
  - {dataset: *designs, protocol: fixed_design, row_fraction: 0.5, p1: [1, 2, 3, 4, 6, 8, 10, 12, 16, 24, 32, 48, 64, 100]}
plot: {kind: losses, x: p1, panels: [dataset.spectrum]}

paper: lan-yang
title: "Our study: a known β"
caption: >-
  The losses (top) and their gap (bottom) against p₁, on designs whose β was not fitted to noisy data. Here the
  variance σ²p₁/n can overtake the falling bias, as implication (iii) needs.
assumptions:
  - The data, the protocol and the sizes are ours, not the authors'.
  - β has equal components along the eigenvectors, and ‖Xβ‖²/n = 1.

claims:
  - &worse
    name: Implication (i), slow spectrum, known β
    source: reading
    says: bOLS has a greater mean loss than pOLS.
    where: {dataset.spectrum: polynomial}
    when: p1 <= n1 - 8  # nearer to n1, the loss has too few moments for an interval
    check: mean(bols) > mean(pols)
  - {<<: *worse, name: "Implication (i), fast spectrum, known β", where: {dataset.spectrum: exponential}}
