# resketch run examples/camano/*.yaml
experiment: randomized_svd
trials: 30
parameters:
  matrix:
    - {kind: polynomial_tail, rows: 1024, columns: 1024, head: 50, power: 1, rotate: false}
    - {kind: exponential_tail, rows: 1024, columns: 1024, head: 50, rate: 0.01, rotate: false}
  rank: 50
  sketch: {kind: sparse_rtt, xi: [1, 2, 3, 4]}
  k: [20, 40, 60, 100, 160, 220, 300]
plot: {kind: band, x: k, metric: relative_error, panels: [matrix], xscale: linear, yscale: log}

paper: Camaño, Epperly, Meyer and Tropp
citation: >-
  Faster Linear Algebra Algorithms with Structured Random Matrices, arXiv:2508.21189. The means and standard errors in
  the claims are those of the trials that the authors published.
headline: true
title: "Figure 6: sparse trigonometric transforms"
caption: The same error for SparseRTT.
assumptions:
  - We take two of their spectra, 7 of their 15 sizes and 30 trials. camano_published compares the means.
  - Their plain SRTT samples with replacement, so it is sparse_rtt at ξ = 1, and not srtt.
