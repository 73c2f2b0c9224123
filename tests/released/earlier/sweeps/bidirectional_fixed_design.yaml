# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: bidirectional
trials: 200
parameters:
  - {dataset: ames, protocol: fixed_design, row_fraction: 0.1,
     p1: [1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 50, 64, 90, 128, 180, 249]}
  - {dataset: ames, protocol: fixed_design, row_fraction: 0.5,
     p1: [1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 50, 64, 90, 128, 180, 270]}
  - {dataset: tecator, protocol: fixed_design, row_fraction: 0.1,
     p1: [1, 2, 3, 4, 6, 8, 12, 18]}
  - {dataset: tecator, protocol: fixed_design, row_fraction: 0.5,
     p1: [1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 44, 64, 91]}
  - {dataset: tecator, protocol: fixed_design, row_fraction: 0.9,
     p1: [1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 44, 64, 100]}
  - {dataset: chicago, protocol: fixed_design, row_fraction: 0.1,
     p1: [1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 44]}
  - {dataset: chicago, protocol: fixed_design, row_fraction: 0.5,
     p1: [1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 44]}
  - {dataset: permeability, protocol: fixed_design, row_fraction: 0.1,
     p1: [1, 2, 3, 4, 6, 8, 13]}
  - {dataset: permeability, protocol: fixed_design, row_fraction: 0.5,
     p1: [1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 44, 69]}
  - {dataset: permeability, protocol: fixed_design, row_fraction: 0.9,
     p1: [1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 44, 64, 90, 125]}
plot: {kind: losses, x: p1}

paper: lan-yang
title: "Real data, fixed design"
caption: >-
  The losses (top) and their gap (bottom) against p₁. Each trial draws Y = Xβ + σ·noise, and the loss is ‖Xβ
  − XRβ̂‖²/n. The lines are our exact expectation.
assumptions:
  - >-
    The paper's theorem, data sets and figures are not known to us. The data, the protocol, Gaussian R and
    W, and the values of p₁ and n₁/n are ours.
  - >-
    β is the least-squares fit to the standardised data, and σ² its residual sum of squares over n − rank.
  - >-
    Each curve ends at the rank or at 85% of n₁: the expected gap is infinite at p₁ = n₁ − 1.
