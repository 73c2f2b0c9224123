# resketch run examples/pivoted_cholesky.yaml
title: Randomly pivoted Cholesky, and how sharp its bound is
plugins: [pivoted_cholesky.py]
experiment: pivoted_cholesky
method: exact
parameters:
  matrix: {kind: spectrum, rows: 3, columns: 3, values: [1, 0.5, 0.1], psd: true}
  k: 2
claims:
  - name: Two to the k
    says: On average, k steps leave at most 2^k times the trace that the best approximation of rank k leaves.
    check: mean(error) <= 2**k * tail(k, 1)
    for_all: {matrix: psd}
