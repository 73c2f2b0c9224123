# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: least_squares
trials: 600
parameters:
  problem: {kind: geometric, n: 1024, d: 64, smallest: 0.12, noise: 0.2, coherent: true}
  sketch: [gaussian, haar, srht, sparse_stack, sparse_rtt, khatri_rao]
  k: 256
plot: {kind: whisker}

paper: townsend-wang
title: "Figure 1 on a coherent input: least squares"
caption: >-
  Not in the paper. Random singular vectors hide the differences between sketches: on Figure 1's inputs, even
  keeping the first k coordinates does as well as a Gaussian sketch. Here A is zero but for 64 rows.
assumptions:
  - Those rows are placed at random, and the residual is spread over the others. The rest is as in Figure 1.

claims:
  - &similar
    name: Figure 1 on a coherent problem, sparse injections
    source: reading
    says: Their mean ratio² − 1 is within 10% of the Gaussian's.
    where: {sketch: [sparse_stack, sparse_rtt]}
    against: {sketch: gaussian}
    check: mean(ratio**2 - 1) == mean(ratio**2 - 1)
    within: 0.1
  - <<: *similar
    name: Figure 1 on a coherent problem, Khatri–Rao
    says: Its mean ratio² − 1 is within 25% of the Gaussian's, as we read Figure 1. The paper says only "most" sketches.
    where: {sketch: khatri_rao}
    within: 0.25
  - name: The Haar sketch's mean, on any problem
    says: The mean of ratio² − 1 is (n − k)/(n − d)·d/(k − d − 1).
    where: {sketch: haar}
    check: mean(ratio**2 - 1) == (n - k)/(n - rank) * rank/(k - rank - 1)
    within: 0.08
    draw: false
