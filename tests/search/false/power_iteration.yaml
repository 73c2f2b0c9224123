experiment: randomized_svd
parameters:
  matrix: {kind: polynomial_tail, rows: 40, columns: 40, head: 4}
  rank: 4
  sketch: gaussian
  k: 6
  power_iterations: 1
  truncate: true
claims: [{name: c, check: mean(ratio) <= 1.04, for_all: matrix}]
