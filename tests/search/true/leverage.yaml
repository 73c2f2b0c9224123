plugins: [functions.py]
experiment: least_leverage
method: exact
parameters: {subspace: {kind: random, n: 7, r: 3}}
claims:
  - {name: Least leverage, check: max(share) <= 1, for_all: subspace}
