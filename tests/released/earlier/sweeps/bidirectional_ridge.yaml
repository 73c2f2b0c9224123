# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: bidirectional
trials: 100
parameters:
  dataset: permeability
  protocol: holdout
  p1: [2, 4, 8, 16, 32, 48, 60, 80, 100]
  row_fraction: 0.5
  ridge: [0, 0.1]
plot: {kind: losses, x: p1, panels: [ridge]}

paper: lan-yang
title: "Ridge in place of OLS"
caption: >-
  Not in what we have of the paper: a small penalty tames the peak in the bOLS loss at p₁ = n₁, which is 60
  here. Beyond n₁ the unpenalised bOLS is a fit of minimum norm, and can then do better than pOLS.
assumptions:
  - >-
    The paper's theorem, data sets and figures are not known to us. The data, the protocol, Gaussian R and
    W, and the values of p₁ and n₁/n are ours.
  - The penalty λ = 0.1 is fixed, not tuned.
