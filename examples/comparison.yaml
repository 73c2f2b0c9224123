plugins: [comparison.py]
experiment: least_squares
parameters:
  problem: {kind: geometric, n: 1000, d: 10}
  algorithm: [sketch_and_solve, refined]
  sketch: gaussian
  k: [100, 200, 400, 800]
claims: [{name: One step helps, against: {algorithm: sketch_and_solve}, check: mean(ratio) < mean(ratio)}]
