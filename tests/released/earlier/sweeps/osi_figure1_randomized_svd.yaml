# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: randomized_svd
trials: 100
parameters:
  matrix: {kind: exponential_tail, rows: 320, columns: 160, head: 10, rate: 0.1, rotate: true}
  rank: 10
  sketch: [gaussian, rademacher, haar, srht, sparse_stack, sparse_rtt, khatri_rao]
  k: 15
plot: {kind: whisker}

paper: townsend-wang
title: "Figure 1, right: randomized SVD"
caption: >-
  The rangefinder on a 320 × 160 matrix with r = 10 and k = 15. Ã has rank 15 and is compared with the best
  approximation of rank 10, so the ratio can be below 1.
assumptions:
  - >-
    The caption does not name the sketches. We draw four embeddings and three injections, the latter from
    Camaño, Epperly, Meyer and Tropp, with ζ = 4, ξ = 4 and spherical factors of length 2.
  - >-
    The caption gives no decay rate. We take ten singular values equal to 1, then 10^(−0.1·j), with
    uniformly random singular vectors.
