# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: bidirectional
trials: 300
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
title: "Our study: real data, fixed design"
caption: >-
  The losses (top) and their gap (bottom) against p₁. Each trial draws Y = Xβ + σ·noise, and the loss is ‖Xβ
  − XRβ̂‖²/n. The lines are our exact expectation.
assumptions:
  - The data, the protocol and the sizes are ours, not the authors'.
  - >-
    β is the least-squares fit to the standardised data, and σ² its residual sum of squares over n − rank. Such a β
    holds the noise, which cancels the rising variance term: this protocol cannot show pOLS's dip.
  - >-
    Each curve ends at the rank or at 85% of n₁: the expected gap is infinite at p₁ = n₁ − 1.

claims:
  - &worse
    name: Implication (i), ames, fixed_design
    source: reading
    says: bOLS has a greater mean loss than pOLS.
    where: {dataset: ames}
    when: p1 <= n1 - 8  # nearer to n1, the loss has too few moments for an interval
    check: mean(bols) > mean(pols)
  - {<<: *worse, name: "Implication (i), tecator, fixed_design", where: {dataset: tecator}}
  - {<<: *worse, name: "Implication (i), chicago, fixed_design", where: {dataset: chicago}}
  - {<<: *worse, name: "Implication (i), permeability, fixed_design", where: {dataset: permeability}}
