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
title: "{{dataset}}: the loss figure and the gap figure"
caption:
  - Both mean losses against the number of projected rows n₁, and then their gap on logarithmic axes.
  - {where: {dataset: superconductivity}, text: "The data have 21,263 rows and 81 features."}
  - p₁ is ⌊{{column_fraction}}·p⌋.
  - A black line is our exact expectation.
assumptions:
  - The scripts also drop one linearly dependent column where there is one. We drop constant columns alone.

claims:
  - &scripts
    name: Implication (i), superconductivity, observed
    source: paper
    says: >-
      bOLS has a greater mean loss than pOLS. Under the scripts' protocol this cannot fail: pOLS minimises the very loss
      that is measured.
    assumes: {dataset: superconductivity, protocol: observed, column_sketch: gaussian, row_sketch: gaussian, ridge: 0}
    when: p1 <= n1 - 8  # nearer to n1, the loss has too few moments for an interval
    check: mean(bols) > mean(pols)
  - <<: *scripts
    name: Decay as 1/n₁, superconductivity, observed
    source: reading
    says: Version 2's bounds differ by O(1/n₁). We ask the losses' gap for a log–log slope of −1 or steeper.
    check: slope(mean(gap), n1) <= -1
