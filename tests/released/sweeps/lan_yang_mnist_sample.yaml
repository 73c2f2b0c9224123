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
title: "A sample of MNIST, our offline stand-in"
caption: >-
  The loss figure and the gap figure, on 5,000 images with 663 pixels that vary, at p₁ = 165.
  The lines are our exact expectation.
assumptions:
  - The scripts use the first 10,000 training images. Those are lan_yang_mnist, under the target `openml`.
  - The scripts also drop one linearly dependent column where there is one. We drop constant columns alone.

claims:
  - name: Implication (i), mnist_sample, observed
    source: reading
    says: >-
      bOLS has a greater mean loss than pOLS. Under the scripts' protocol this cannot fail: pOLS minimises the very loss
      that is measured.
    check: mean(bols) > mean(pols)
  - name: Decay as 1/n₁, mnist_sample, observed
    source: reading
    says: Version 2's bounds differ by O(1/n₁). We ask the losses' gap for a log–log slope of −1 or steeper.
    check: slope(mean(gap), n1) <= -1
