plugins: [functions.py]
experiment: injectivity
trials: 400
parameters: {subspace: {kind: random, n: 8, r: 1}, sketch: in_a_hidden_basis, k: 4}
claims: [{name: c, check: prob(alpha < 0.05) <= 0.3, for_all: subspace}]
