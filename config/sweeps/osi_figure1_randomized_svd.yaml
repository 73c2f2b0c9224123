# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: randomized_svd
trials: 100
parameters:
  matrix: {kind: exponential_tail, rows: 320, columns: 160, head: 10, rate: 0.1, rotate: true}
  rank: 10
  sketch: [gaussian, rademacher, haar, srht, sparse_stack, sparse_rtt, khatri_rao]
  k: 15
plot: {kind: whisker}

paper: townsend-wang
headline: true
title: "Figure 1, right: randomized SVD"
caption:
  - The error of the rangefinder over that of the best approximation of rank r, for each sketch.
  - The matrix is {{matrix.rows}} × {{matrix.columns}}, with r = {{rank}} and k = {{k}}.
  - {where: {truncate: false}, text: "Ã has rank k, so the ratio can be below 1."}
assumptions:
  - >-
    The paper's caption does not name the sketches, so the choice is ours. The injections are those of Camaño, Epperly,
    Meyer and Tropp.
  - >-
    The paper's caption gives no decay rate. We take {{matrix.head}} singular values equal to 1, then
    10^(−{{matrix.rate}}·j).
  - {where: {matrix.rotate: true}, text: The singular vectors are uniformly random.}

claims:
  - name: Figure 1, randomized SVD
    source: reading
    says: Injections "behave very similarly" to embeddings. We take that as a mean ratio within 25% of the Gaussian's.
    where: {sketch: [sparse_stack, sparse_rtt, khatri_rao]}
    against: {sketch: gaussian}
    assumes:
      matrix: {kind: exponential_tail, rows: 320, columns: 160, head: 10, rotate: true}
      rank: 10
      k: 15
      algorithm: [null, rangefinder]
      truncate: false
      power_iterations: 0
    check: mean(ratio) == mean(ratio)
    within: 0.25
