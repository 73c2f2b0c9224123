# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: bidirectional
trials: 1000
parameters:
  dataset: mnist_sample
  protocol: observed
  column_fraction: 0.25
  n1: [250, 375, 500, 625, 750]  # the same fractions from 0.05 on: at 0.025, n1 is below p1
plot: {kind: decay, x: n1, panels: [dataset]}

paper: lan-yang
headline: true
title: "{{dataset}}: the loss figure and the gap figure"
caption:
  - Both mean losses against the number of projected rows n₁, and then their gap on logarithmic axes.
  - {where: {dataset: mnist_sample}, text: "The sample is our offline stand-in for MNIST: 5,000 images, with 663 pixels that vary."}
  - p₁ is ⌊{{column_fraction}}·p⌋.
  - A black line is our exact expectation.
assumptions:
  - The scripts use the first 10,000 training images of MNIST. Those are lan_yang_mnist, under the target `openml`.
  - The scripts also drop one linearly dependent column where there is one. We drop constant columns alone.

claims:
  - &scripts
    name: Implication (i), mnist_sample, observed
    source: reading
    says: >-
      bOLS has a greater mean loss than pOLS. Under the scripts' protocol this cannot fail: pOLS minimises the very loss
      that is measured.
    assumes: {dataset: mnist_sample, protocol: observed, column_sketch: gaussian, row_sketch: gaussian, ridge: 0}
    when: p1 <= n1 - 8  # nearer to n1, the loss has too few moments for an interval
    check: mean(bols) > mean(pols)
  - <<: *scripts
    name: Decay as 1/n₁, mnist_sample, observed
    source: reading
    says: Version 2's bounds differ by O(1/n₁). We ask the losses' gap for a log–log slope of −1 or steeper.
    check: slope(mean(gap), n1) <= -1
