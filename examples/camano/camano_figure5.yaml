# resketch run examples/camano/*.yaml
experiment: randomized_svd
trials: 30
parameters:
  matrix:
    - {kind: polynomial_tail, rows: 1024, columns: 1024, head: 50, power: 1, rotate: false}
    - {kind: exponential_tail, rows: 1024, columns: 1024, head: 50, rate: 0.01, rotate: false}
  rank: 50
  sketch: [gaussian, {kind: [sparse_stack, sparse_iid], zeta: [1, 2, 3, 4]}]
  k: [20, 40, 60, 100, 160, 220, 300]
plot: {kind: band, x: k, metric: relative_error, panels: [matrix], xscale: linear, yscale: log}

paper: Camaño, Epperly, Meyer and Tropp
citation: >-
  Faster Linear Algebra Algorithms with Structured Random Matrices, arXiv:2508.21189. The means and standard errors in
  the claims are those of the trials that the authors published.
headline: true
title: "Figure 5: sparse sketches in the randomized SVD"
caption: The rangefinder's relative error on diagonal matrices with 50 singular values of 1.
assumptions:
  - We take two of their spectra, 7 of their 15 sizes and 30 trials. camano_published compares the means.
