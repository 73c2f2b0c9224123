# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: least_squares
trials: 100
parameters:
  problem: {kind: geometric, n: 1024, d: 64, smallest: 0.12, noise: 0.2}
  sketch: [gaussian, rademacher, haar, srht, sparse_stack, sparse_rtt, khatri_rao]
  k: 256
plot: {kind: whisker}

paper: townsend-wang
headline: true
title: "Figure 1, left: least squares"
caption:
  - How far the residual of sketch-and-solve lies above the least one, for each sketch.
  - The problem is {{problem.n}} × {{problem.d}}, and k = {{k}}.
  - where: {sketch: gaussian}
    text: For the Gaussian sketch, ratio² − 1 is d/(k − d + 1) times an F(d, k − d + 1) variable.
assumptions:
  - >-
    The paper's caption does not name the sketches, so the choice is ours. The injections are those of Camaño, Epperly,
    Meyer and Tropp.
  - where: {problem: geometric, problem.coherent: false}
    text: The singular vectors are uniformly random and x⋆ is a normal vector. One problem serves all trials.

claims:
  - name: Figure 1, least squares
    source: reading
    says: Injections "behave very similarly" to embeddings. We take that as a mean ratio² − 1 within 25% of the Gaussian's.
    where: {sketch: [sparse_stack, sparse_rtt, khatri_rao]}
    against: {sketch: gaussian}
    assumes:
      problem: {kind: geometric, n: 1024, d: 64, smallest: 0.12, noise: 0.2, coherent: false}
      k: 256
      algorithm: [null, sketch_and_solve]
    check: mean(ratio**2 - 1) == mean(ratio**2 - 1)
    within: 0.25
  - &mean
    name: Figure 1, the Gaussian's mean
    says: The mean of ratio² − 1 is d/(k − d − 1).
    where: {sketch: gaussian}
    assumes: {algorithm: [null, sketch_and_solve]}
    when: k >= rank + 8  # nearer to the rank, the ratio has too few moments for an interval
    check: mean(ratio**2 - 1) == rank/(k - rank - 1)
    within: 0.2
    draw: false
  - <<: *mean
    name: Figure 1, the Haar sketch's mean
    says: The mean of ratio² − 1 is (n − k)/(n − d)·d/(k − d − 1), as Epperly and Webber give it (arXiv:2605.19096).
    where: {sketch: haar}
    check: mean(ratio**2 - 1) == (n - k)/(n - rank) * rank/(k - rank - 1)
