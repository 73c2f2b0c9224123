# resketch run examples/preconditioning.yaml
title: Sketch-and-precondition on a coherent problem
experiment: preconditioned_least_squares
trials: 200
parameters:
  problem: {kind: geometric, n: 2000, d: 20, smallest: 1e-6, coherent: true}
  sketch: [gaussian, sparse_sign, countsketch]
  oversampling: [2, 4, 8, 16, 32, 64]

claims:
  - name: Sparse signs always converge
    where: {sketch: sparse_sign}
    check: min(converged) >= 1
  - name: CountSketch often loses rank
    says: Two of the 20 rows that hold A fall into one column, with probability about 190/k.
    where: {sketch: countsketch, oversampling: [2, 4, 8]}
    check: prob(converged == 0) >= 0.4
