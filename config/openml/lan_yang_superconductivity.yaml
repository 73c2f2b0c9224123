# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: bidirectional
trials: 100
parameters:
  dataset: superconductivity
  protocol: observed
  column_fraction: 0.25
  n1: [106, 159, 212, 318, 425]  # ⌊fraction·n⌋, for 0.005, 0.0075, 0.01, 0.015 and 0.02
plot: {kind: decay, x: n1, panels: [dataset]}

paper: lan-yang
headline: true
title: "Superconductivity"
caption: >-
  The loss figure and the gap figure, on all 21,263 rows and 81 features, at p₁ = 20.
  The lines are our exact expectation.
assumptions:
  - The scripts also drop one linearly dependent column where there is one. We drop constant columns alone.

claims:
  - name: Implication (i), superconductivity, observed
    source: paper
    says: >-
      bOLS has a greater mean loss than pOLS. Under the scripts' protocol this cannot fail: pOLS minimises the very loss
      that is measured.
    check: mean(bols) > mean(pols)
  - name: Decay as 1/n₁, superconductivity, observed
    source: reading
    says: Version 2's bounds differ by O(1/n₁). We ask the losses' gap for a log–log slope of −1 or steeper.
    check: slope(mean(gap), n1) <= -1
