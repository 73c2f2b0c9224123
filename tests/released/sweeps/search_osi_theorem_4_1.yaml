# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: randomized_svd
trials: 1000
parameters: {matrix: {kind: polynomial_tail, rows: 2, columns: 2, head: 1}, rank: 1, sketch: sign_pair}
search: {inputs: 300}

paper: townsend-wang
title: "Theorem 4.1's sketch, from a random start"
caption: The search is given a 2×2 matrix with random singular vectors, and nothing of the paper's counterexample.
claims:
  - name: What Theorem 4.1 denies
    says: At least half of the time, this injection comes within 40% of the best approximation. The paper shows that it need not.
    check: prob(ratio > 1.4) <= 0.5
    for_all: matrix
    expect: contradicted
