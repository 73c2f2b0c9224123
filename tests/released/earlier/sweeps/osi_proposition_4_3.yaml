# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: randomized_svd
trials: 4000
record: [alpha]
parameters:
  matrix: {kind: spike, n: 30, tau: 0.01}
  rank: 1
  sketch: [gaussian, sparse_rtt]
  k: 12
plot: {kind: tail, bound: [proposition_4_3, corollary_4_5]}

paper: townsend-wang
title: "Proposition 4.3 and Corollary 4.5: injectivity along each tail direction"
caption: >-
  The tail of the ratio under both bounds. The corollary needs an injection on every subspace, which is
  known here for the Gaussian alone.
assumptions:
  - >-
    The paper has no experiment here: the matrix and sketches are ours. Its tail is small, so that a poor
    sketch could break the bounds: Ã = 0 has a ratio of 18.6.
  - >-
    Where (α, δ) is not known, α is the 1% point of the first half of the trials, δ its upper confidence
    limit, and the bound is tested on the second half.
  - The Gaussian's α at (q − r)ρ = 0.01 comes from a χ² union bound of our own.
