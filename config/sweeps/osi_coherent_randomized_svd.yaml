# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: randomized_svd
trials: 2000
parameters:
  matrix: {kind: exponential_tail, rows: 320, columns: 160, head: 10, rate: 0.1, rotate: false}
  rank: 10
  sketch: [gaussian, haar, srht, sparse_stack, sparse_rtt, khatri_rao]
  k: 15
plot: {kind: whisker}

paper: townsend-wang
title: "Figure 1 on another input: randomized SVD"
caption:
  - Figure 1's comparison of sketches, on a matrix that is not the paper's.
  - {where: {matrix.rotate: false}, text: "It is diagonal, which lets the sketches really differ."}
  - where: {sketch: srht, rank: 10, k: 15}
    text: The SRHT is an embedding, but this k is far below what its guarantee asks.

claims:
  - &similar
    name: Figure 1 on a diagonal matrix, sparse injections
    source: reading
    says: Their mean ratio is within 10% of the Gaussian's.
    where: {sketch: [sparse_stack, sparse_rtt]}
    against: {sketch: gaussian}
    assumes:  # Figure 1's sizes, and the singular values that we took for it
      matrix: {kind: exponential_tail, rows: 320, columns: 160, head: 10, rate: 0.1, rotate: false}
      rank: 10
      k: 15
      algorithm: [null, rangefinder]
      truncate: false
      power_iterations: 0
      # The injections' own parameters are those of Camaño, Epperly, Meyer and Tropp.
      sketch.zeta: [null, 4]
      sketch.xi: [null, 4]
      sketch.base: [null, spherical]
      sketch.d0: [null, 2]
    check: mean(ratio) == mean(ratio)
    within: 0.1
  - <<: *similar
    name: Figure 1 on a diagonal matrix, Khatri–Rao
    says: Its mean ratio is within 25% of the Gaussian's, as we read Figure 1. The paper says only "most" sketches.
    where: {sketch: khatri_rao}
    within: 0.25
    expect: contradicted
