plugins: [functions.py]
experiment: guarded_lu
parameters: {matrix: {kind: spectrum, rows: 2, columns: 2, values: [1, 0.9]}, k: 1}
claims:
  - {name: Four to the k, check: mean(error) <= 4**k * tail(k)**2, for_all: matrix}
