plugins: [functions.py]
experiment: nystrom
parameters: {matrix: {kind: spectrum, rows: 8, columns: 8, values: [1, [7, 0.5]], psd: true}, rank: 1, k: 5}
claims:
  - {name: Trace error, check: 'mean(error) <= (1 + rank/(k - rank - 1)) * tail(rank, 1)', for_all: {matrix: psd}}
