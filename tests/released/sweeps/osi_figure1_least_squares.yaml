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
caption: >-
  Sketch-and-solve on a 1024 × 64 problem at k = 256. For the Gaussian sketch, ratio² − 1 is d/(k − d + 1)
  times an F(d, k − d + 1) variable.
assumptions:
  - >-
    The caption does not name the sketches. We draw four embeddings and three injections, the latter from
    Camaño, Epperly, Meyer and Tropp, with ζ = 4, ξ = 4 and spherical factors of length 2.
  - The singular vectors are uniformly random and x⋆ is Gaussian. One problem serves all trials.

claims:
  - name: Figure 1, least squares
    source: reading
    says: Injections "behave very similarly" to embeddings. We take that as a mean ratio² − 1 within 25% of the Gaussian's.
    where: {sketch: [sparse_stack, sparse_rtt, khatri_rao]}
    against: {sketch: gaussian}
    check: mean(ratio**2 - 1) == mean(ratio**2 - 1)
    within: 0.25
  - name: Figure 1, the Gaussian's mean
    says: The mean of ratio² − 1 is d/(k − d − 1).
    where: {sketch: gaussian}
    check: mean(ratio**2 - 1) == rank/(k - rank - 1)
    within: 0.2
    draw: false
  - name: Figure 1, the Haar sketch's mean
    says: The mean of ratio² − 1 is (n − k)/(n − d)·d/(k − d − 1), as Epperly and Webber give it (arXiv:2605.19096).
    where: {sketch: haar}
    check: mean(ratio**2 - 1) == (n - k)/(n - rank) * rank/(k - rank - 1)
    within: 0.2
    draw: false
