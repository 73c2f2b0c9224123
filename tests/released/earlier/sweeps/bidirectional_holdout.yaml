# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: bidirectional
trials: 300
parameters:
  - {dataset: ames, protocol: holdout, row_fraction: 0.25,
     p1: [1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 44, 63]}
  - {dataset: ames, protocol: holdout, row_fraction: 0.5,
     p1: [1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 44, 64, 90, 127]}
  - {dataset: ames, protocol: holdout, row_fraction: 0.9,
     p1: [1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 44, 64, 90, 128, 160]}
  - {dataset: tecator, protocol: holdout, row_fraction: 0.25,
     p1: [1, 2, 3, 4, 6, 8, 12, 16, 24, 32]}
  - {dataset: tecator, protocol: holdout, row_fraction: 0.5,
     p1: [1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 44, 63]}
  - {dataset: tecator, protocol: holdout, row_fraction: 0.9,
     p1: [1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 44, 64, 100]}
  - {dataset: chicago, protocol: holdout, row_fraction: 0.25,
     p1: [1, 2, 3, 4, 6, 8, 12, 16, 21]}
  - {dataset: chicago, protocol: holdout, row_fraction: 0.5,
     p1: [1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 42]}
  - {dataset: chicago, protocol: holdout, row_fraction: 0.9,
     p1: [1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 44]}
  - {dataset: permeability, protocol: holdout, row_fraction: 0.25,
     p1: [1, 2, 3, 4, 6, 8, 12, 16, 25]}
  - {dataset: permeability, protocol: holdout, row_fraction: 0.5,
     p1: [1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 51]}
  - {dataset: permeability, protocol: holdout, row_fraction: 0.9,
     p1: [1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 44, 64, 91]}
plot: {kind: losses, x: p1, yscale: log}

paper: lan-yang
title: "Real data, held-out rows"
caption: >-
  The losses (top) and their gap (bottom) against p₁. Each trial trains on random rows, and the loss is the
  mean squared error on the rest, in units of the training target's variance.
assumptions:
  - >-
    The paper's theorem, data sets and figures are not known to us. The data, the protocol, Gaussian R and
    W, and the values of p₁ and n₁/n are ours.
  - >-
    The training sizes are 300, 150, 100 and 120, as set in datasets.yaml. Scaling is learned on those rows
    alone.
  - >-
    Each curve ends at the rank or at 85% of n₁. For ames it ends at 160: 300 training rows have a rank of
    about 200, and near it the loss has no mean.
