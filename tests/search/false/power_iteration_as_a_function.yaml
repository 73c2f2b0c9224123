plugins: [functions.py]
experiment: randomized_svd
parameters:
  matrix: {kind: polynomial_tail, rows: 40, columns: 40, head: 4}
  rank: 4
  algorithm: one_power_step
  sketch: gaussian
  k: 6
  truncate: true
claims: [{name: c, check: mean(ratio) <= 1.04, for_all: matrix}]
