experiment: randomized_svd
parameters: {matrix: polynomial_tail, rank: 10, sketch: gaussian, k: 20}
claims: [{name: c, check: mean(ratio**2) <= 1 + 0.5*rank/(k - rank - 1), for_all: matrix}]
