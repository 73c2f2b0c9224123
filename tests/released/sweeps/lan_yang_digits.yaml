# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: bidirectional
trials: 1000
parameters:
  dataset: digits
  protocol: observed
  column_fraction: 0.25
  n1: [44, 89, 134, 179, 224, 269]  # ⌊fraction·n⌋, for 0.025 to 0.15 by 0.025
plot: {kind: decay, x: n1, panels: [dataset]}

paper: lan-yang
headline: true
title: "Digits"
caption: >-
  The loss figure and the gap figure, on 1,797 images with 61 pixels that vary, at p₁ = 15.
  The lines are our exact expectation.
assumptions:
  - The label is taken as a number, as in the scripts.

claims:
  - name: Implication (i), digits, observed
    source: paper
    says: >-
      bOLS has a greater mean loss than pOLS. Under the scripts' protocol this cannot fail: pOLS minimises the very loss
      that is measured.
    check: mean(bols) > mean(pols)
  - name: Decay as 1/n₁, digits, observed
    source: reading
    says: Version 2's bounds differ by O(1/n₁). We ask the losses' gap for a log–log slope of −1 or steeper.
    check: slope(mean(gap), n1) <= -1
