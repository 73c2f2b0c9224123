# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: bidirectional
trials: 100
parameters:
  dataset: permeability
  protocol: holdout
  p1: [2, 4, 8, 16, 32, 48, 60, 80, 100]
  row_fraction: 0.5
  ridge: [0, 0.1]
plot: {kind: losses, x: p1, panels: [dataset, ridge]}

paper: lan-yang
title: "Our study: ridge in place of OLS"
caption:
  - The losses (top) and their gap (bottom) against p₁, at each ridge penalty, on the data set {{dataset}}.
  - >-
    This is not in what we have of the paper. Without a penalty, the bOLS loss has a peak at p₁ = n₁. Beyond it bOLS is
    a fit of minimum norm, and can then do better than pOLS.
assumptions:
  - The data, the protocol and the sizes are ours, not the authors'.
  - Each penalty is fixed, not tuned.
