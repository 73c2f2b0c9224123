# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: least_squares
trials: 600
parameters:
  problem: {kind: geometric, n: 1024, d: 64, smallest: 0.12, noise: 0.2, coherent: true}
  sketch: [gaussian, haar, srht, sparse_stack, sparse_rtt, khatri_rao]
  k: 256
plot: {kind: whisker}

paper: townsend-wang
title: "Figure 1 on another input: least squares"
caption:
  - Figure 1's comparison of sketches, on a problem that is not the paper's.
  - >-
    Random singular vectors hide the differences between sketches: on Figure 1's inputs, even keeping the first k
    coordinates does as well as a dense random sketch.
  - {where: {problem.coherent: true}, text: "Here A is coherent: it is zero but for {{problem.d}} rows."}
assumptions:
  - where: {problem.coherent: true}
    text: Those rows are placed at random, and the residual is spread over the others.

claims:
  - &similar
    name: Figure 1 on a coherent problem, sparse injections
    source: reading
    says: Their mean ratio² − 1 is within 10% of the Gaussian's.
    where: {sketch: [sparse_stack, sparse_rtt]}
    against: {sketch: gaussian}
    assumes:  # Figure 1's sizes
      problem: {kind: geometric, n: 1024, d: 64, smallest: 0.12, noise: 0.2, coherent: true}
      k: 256
      algorithm: [null, sketch_and_solve]
      # The injections' own parameters are those of Camaño, Epperly, Meyer and Tropp.
      sketch.zeta: [null, 4]
      sketch.xi: [null, 4]
      sketch.base: [null, spherical]
      sketch.d0: [null, 2]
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
    assumes: {algorithm: [null, sketch_and_solve]}
    when: k >= rank + 8  # nearer to the rank, the ratio has too few moments for an interval
    check: mean(ratio**2 - 1) == (n - k)/(n - rank) * rank/(k - rank - 1)
    within: 0.08
    draw: false
