plugins: [functions.py]
experiment: hutchinson
parameters: {matrix: {kind: spectrum, rows: 6, columns: 6, values: [1, [5, 0.5]], psd: true}, m: 2}
claims:
  - {name: Relative variance, check: 'mean(error**2) <= 2/m * tail(0, 1)**2', for_all: {matrix: psd}}
