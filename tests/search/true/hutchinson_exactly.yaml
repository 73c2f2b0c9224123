# A matrix with a diagonal of zeros attains this bound.
plugins: [functions.py]
experiment: hutchinson
method: exact
parameters: {matrix: {kind: spectrum, rows: 3, columns: 3, values: [1, [2, 0.5]], psd: true}, m: 1}
claims:
  - {name: Variance, check: mean(error**2) <= 2/m * tail(0)**2, for_all: {matrix: symmetric}}
