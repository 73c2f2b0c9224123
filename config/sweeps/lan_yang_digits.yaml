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
title: "{{dataset}}: the loss figure and the gap figure"
caption:
  - Both mean losses against the number of projected rows n₁, and then their gap on logarithmic axes.
  - {where: {dataset: digits}, text: "Digits has 1,797 images, with 61 pixels that vary."}
  - p₁ is ⌊{{column_fraction}}·p⌋.
  - A black line is our exact expectation.
assumptions:
  - {where: {dataset: digits}, text: "The label is taken as a number, as in the scripts."}

claims:
  - &scripts
    name: Implication (i), digits, observed
    source: paper
    says: >-
      bOLS has a greater mean loss than pOLS. Under the scripts' protocol this cannot fail: pOLS minimises the very loss
      that is measured.
    assumes: {dataset: digits, protocol: observed, column_sketch: gaussian, row_sketch: gaussian, ridge: 0}
    when: p1 <= n1 - 8  # nearer to n1, the loss has too few moments for an interval
    check: mean(bols) > mean(pols)
  - <<: *scripts
    name: Decay as 1/n₁, digits, observed
    source: reading
    says: Version 2's bounds differ by O(1/n₁). We ask the losses' gap for a log–log slope of −1 or steeper.
    check: slope(mean(gap), n1) <= -1
