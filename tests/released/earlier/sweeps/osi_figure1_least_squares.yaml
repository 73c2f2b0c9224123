# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: least_squares
trials: 100
parameters:
  problem: {kind: geometric, n: 1024, d: 64, smallest: 0.12, noise: 0.2}
  sketch: [gaussian, rademacher, haar, srht, sparse_stack, sparse_rtt, khatri_rao]
  k: 256
plot: {kind: whisker}

paper: townsend-wang
title: "Figure 1, left: least squares"
caption: >-
  Sketch-and-solve on a 1024 × 64 problem at k = 256. For the Gaussian sketch, ratio² − 1 is d/(k − d + 1)
  times an F(d, k − d + 1) variable.
assumptions:
  - >-
    The caption does not name the sketches. We draw four embeddings and three injections, the latter from
    Camaño, Epperly, Meyer and Tropp, with ζ = 4, ξ = 4 and spherical factors of length 2.
  - The singular vectors are uniformly random and x⋆ is Gaussian. One problem serves all trials.
