# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: compressed_regression
trials: 100
parameters:
  features: {kind: cosine, N: 128, decay: 0.75}
  target: {kind: series, decay: 1.5}
  K: 256
  estimator: [clsr, compressed_ridge, least_squares, ridge]
  M: [4, 8, 16, 32]
plot: {kind: band, x: M, metric: [approximation, estimation], statistic: mean, xscale: log, yscale: log}

paper: maillard-munos
title: "The abstract's trade-off between the two errors"
caption:
  - Both errors against M in the compressed domain, beside those on all N = {{features.N}} features, which are level lines.
  - The approximation error depends on the domain and not on the algorithm, so on the left the algorithms coincide.
  - where: {estimator: ridge}
    text: Ridge has little estimation error for compression to remove.
assumptions:
  - >-
    Inputs are uniform on 16,384 equally spaced points of [0, 1], so that every risk is an exact sum. The
    noise is Gaussian.
  - The target and sizes are ours.
  - where: {estimator: [ridge, compressed_ridge]}
    text: Ridge's penalty is chosen by leave-one-out cross-validation, in either domain.

claims:
  - &trade
    name: The abstract's trade-off
    source: reading
    says: >-
      Compression "reduces the estimation error at the price of an increased (but controlled) approximation error".
      The paper shows that of the bounds. We ask it of the errors of least squares.
    where: {estimator: clsr}
    against: {estimator: least_squares}
    assumes: {projection: [gaussian, rademacher, achlioptas]}
    when: [L >= target_sup, M < features.N, M < K]
    check: [mean(estimation) < mean(estimation), mean(approximation) > mean(approximation)]
  - <<: *trade
    name: Ridge in the compressed domain
    says: Section 2.1 extends the trade-off to penalised least squares. We ask it of the errors of cross-validated ridge.
    where: {estimator: compressed_ridge}
    against: {estimator: ridge}
    expect: contradicted
