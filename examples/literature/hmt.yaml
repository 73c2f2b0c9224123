paper: Halko, Martinsson and Tropp
citation: Finding Structure with Randomness, SIAM Review 53 (2011).
title: The mean error of the rangefinder
experiment: randomized_svd
trials: 1000
record: [spectral_ratio]
parameters:
  matrix:
    - {kind: spectrum, rows: 200, columns: 200, values: [[5, 1], [195, 1e-3]]}  # a wide gap is the hard case
    - {kind: polynomial_tail, rows: 200, columns: 200, head: 5}
  rank: 5
  sketch: gaussian
  k: [12, 16, 24, 40]
plot: {statistic: mean, metric: [ratio, spectral_ratio], panels: [matrix]}
claims:
  - name: Theorem 10.5
    source: paper
    let: {p: k - rank}
    when: p >= 2
    check: mean(ratio) <= sqrt(1 + rank/(p - 1))
  - name: Theorem 10.6
    source: paper
    let: {p: k - rank}
    when: p >= 2
    check: mean(spectral_ratio) <= 1 + sqrt(rank/(p - 1)) + exp(1)*sqrt(k)/p * tail(rank)/sigma(rank + 1)
