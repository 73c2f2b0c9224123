paper: Epperly
citation: >-
  Fast and Forward Stable Randomized Algorithms for Linear Least-Squares Problems, SIAM J. Matrix Anal. Appl. 45 (2024).
  The sizes and the sketch are his. The residual, about 1e-12 of b, and the factor 10 are ours.
title: Iterative sketching at condition 1e10
plugins: [iterative_sketching.py]
experiment: least_squares
trials: 40
record: [solution_error]
parameters:
  problem: {kind: geometric, n: 4000, d: 50, smallest: 1e-10, noise: 1e-10}
  algorithm: [iterative_sketching, householder_qr]
  sketch: {kind: sparse_sign, zeta: 8}
  k: 1000
  step: {from: 0, to: 40, step: 2}
plot: {metric: solution_error}
claims:
  - name: Forward stable
    says: After 40 steps, the error in x is at most 10 times that of Householder QR.
    where: {step: 40}
    against: {algorithm: householder_qr}
    check: median(solution_error) <= 10*median(solution_error)
