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
title: "Figure 1 on a coherent input: randomized SVD"
caption: >-
  Not in the paper: Figure 1's singular values on a diagonal matrix, where the sketches really differ. The
  worst of them is an embedding, the SRHT, at a k far below what its guarantee asks.

claims:
  - &similar
    name: Figure 1 on a diagonal matrix, sparse injections
    source: reading
    says: Their mean ratio is within 10% of the Gaussian's.
    where: {sketch: [sparse_stack, sparse_rtt]}
    against: {sketch: gaussian}
    check: mean(ratio) == mean(ratio)
    within: 0.1
  - <<: *similar
    name: Figure 1 on a diagonal matrix, Khatri–Rao
    says: Its mean ratio is within 25% of the Gaussian's, as we read Figure 1. The paper says only "most" sketches.
    where: {sketch: khatri_rao}
    within: 0.25
    expect: contradicted
