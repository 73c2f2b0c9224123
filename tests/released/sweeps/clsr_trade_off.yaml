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
title: "The abstract's trade-off, for least squares and for ridge"
caption: >-
  Both errors in the compressed domain against M, beside those of the same algorithm on all N = 128 features, which
  are level lines. On the left those two coincide. Ridge has little estimation error to lose, so compression
  lowers it only at a small M.
assumptions:
  - >-
    Inputs are uniform on 16,384 equally spaced points of [0, 1], so that every risk is an exact sum. The
    noise is Gaussian.
  - The target and sizes are ours. Ridge's penalty is chosen by leave-one-out cross-validation in both domains.

claims:
  - &trade
    name: The abstract's trade-off
    source: reading
    says: >-
      Compression "reduces the estimation error at the price of an increased (but controlled) approximation error".
      The paper shows that of the bounds. We ask it of the errors of least squares.
    where: {estimator: clsr}
    against: {estimator: least_squares}
    check: [mean(estimation) < mean(estimation), mean(approximation) > mean(approximation)]
  - <<: *trade
    name: Ridge in the compressed domain
    says: Section 2.1 extends the trade-off to penalised least squares. We ask it of the errors of cross-validated ridge.
    where: {estimator: compressed_ridge}
    against: {estimator: ridge}
    expect: contradicted
