paper: Halko, Martinsson and Tropp
citation: Finding Structure with Randomness, SIAM Review 53 (2011).
title: scikit-learn's randomized_svd
plugins: [library.py]
experiment: randomized_svd
trials: 1000
parameters:
  matrix: {kind: spectrum, rows: 200, columns: 200, values: [[5, 1], [195, 1e-3]]}
  rank: 5
  algorithm: {kind: scikit_learn, p: [8, 12, 20]}
plot: {statistic: mean}
claims:
  - name: Theorem 10.5, for scikit-learn
    check: mean(ratio) <= sqrt(1 + rank/(algorithm.p - 1))
