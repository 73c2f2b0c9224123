paper: Meyer, Musco and Musco
citation: >-
  On the Unreasonable Effectiveness of Single Vector Krylov Methods for Low-Rank Approximation, SODA 2024. The quartiles
  are those of the 10 trials at github.com/RaphaelArkadyMeyerNYU/SingleVectorKrylov (MIT licence).
title: Block Krylov against subspace iteration
plugins: [krylov.py]
experiment: randomized_svd
trials: 96
parameters:
  matrix: {kind: polynomial_tail, rows: 1000, columns: 1000, head: 1, power: [0.1, 1.5], rotate: false}
  rank: 50
  truncate: true
  algorithm: [block_krylov, subspace_iteration]
  sketch: gaussian
  k: 50
  step: [1, 2, 3]
plot: {panels: [matrix.power]}
claims:
  - name: The published medians
    says: Our median of ratio − 1 is within three interquartile ranges of theirs. Both have a sampling error.
    where: {algorithm: block_krylov}
    check: abs(median(ratio) - 1 - published) <= 3*(q75 - q25)
    table:
      - {matrix.power: 0.1, step: 1, q25: 6.88e-3, published: 6.8903e-3, q75: 6.9243e-3}
      - {matrix.power: 0.1, step: 2, q25: 1.6961e-3, published: 1.7288e-3, q75: 1.7581e-3}
      - {matrix.power: 0.1, step: 3, q25: 4.2026e-4, published: 4.2754e-4, q75: 4.4605e-4}
      - {matrix.power: 1.5, step: 1, q25: 0.14729, published: 0.15611, q75: 0.1625}
      - {matrix.power: 1.5, step: 2, q25: 1.7149e-3, published: 1.8305e-3, q75: 1.9803e-3}
      - {matrix.power: 1.5, step: 3, q25: 1.11e-6, published: 1.2548e-6, q75: 1.3534e-6}
  - name: Krylov is ahead
    against: {algorithm: subspace_iteration}
    check: mean(ratio) < mean(ratio)
