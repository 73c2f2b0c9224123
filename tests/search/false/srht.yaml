experiment: least_squares
trials: 200
parameters: {problem: {kind: geometric, n: 1024, d: 32}, sketch: srht, k: 96}
claims: [{name: c, check: prob(ratio > 2) <= 0.1, for_all: problem}]
