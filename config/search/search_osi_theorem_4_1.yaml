# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: randomized_svd
trials: 1000
parameters: {matrix: {kind: polynomial_tail, rows: 2, columns: 2, head: 1}, rank: 1, sketch: sign_pair}
search: {inputs: 300}

paper: townsend-wang
title: "Theorem 4.1's sketch, from a random start"
caption:
  - A search for a matrix on which the sketch loses a constant factor.
  - where: {matrix.rotate: true}
    text: It starts from a {{matrix.rows}} × {{matrix.columns}} matrix with random singular vectors, not from the paper's.
claims:
  - name: What Theorem 4.1 denies
    says: At least half of the time, this injection comes within 40% of the best approximation. The paper shows that it need not.
    assumes: {sketch: sign_pair, rank: 1, algorithm: null, power_iterations: 0}
    check: prob(ratio > 1.4) <= 0.5
    for_all: matrix
    expect: contradicted
