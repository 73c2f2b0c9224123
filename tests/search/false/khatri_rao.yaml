experiment: injectivity
trials: 200
parameters: {subspace: {kind: random, n: 256, r: 16}, sketch: {kind: khatri_rao, base: rademacher}, k: 128}
claims: [{name: c, check: prob(alpha < 0.01) <= 0.1, for_all: subspace}]
