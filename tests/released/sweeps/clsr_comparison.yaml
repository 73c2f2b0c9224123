# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: compressed_regression
trials: 60
parameters:
  features: {kind: cosine, N: 512, decay: 0.75}
  target: [{kind: sparse, nonzeros: 4, among: 32}, {kind: series, decay: 1.5}]
  K: [64, 128, 256]
  estimator: [clsr, least_squares, ridge, lasso]
plot: {kind: band, x: K, panels: [target], statistic: mean, xscale: log}

paper: maillard-munos
title: "Section 4.2: CLSR beside other estimators"
caption: >-
  Excess risk for a sparse and a dense target, with N = 512 features. All estimators see the same samples
  and are truncated at the same level.
assumptions:
  - >-
    Inputs are uniform on 16,384 equally spaced points of [0, 1], so that every risk is an exact sum. The
    noise is Gaussian.
  - >-
    The paper compares orders, not experiments: the targets, sizes and M = ⌈√K⌉ are ours.
  - >-
    Ridge and LASSO use the same rescaled features, with penalties chosen by leave-one-out and 5-fold
    cross-validation.

claims:
  - name: Section 4.2, against least squares at K = 256
    source: reading
    says: For N > √K, CLSR's bound "is better" than that of least squares. We ask whether its risk is lower too.
    where: {estimator: clsr, K: 256}
    against: {estimator: least_squares}
    check: mean(excess_risk) < mean(excess_risk)
  - name: Section 4.2, sparse target
    source: reading
    says: >-
      For sparsity S < √K, LASSO "is more interesting" by the order of its bound. We take that as a lower risk.
      Its penalty is tuned by cross-validation, and CLSR's M is not tuned.
    where: {estimator: lasso, target: sparse}
    against: {estimator: clsr}
    when: target.nonzeros < sqrt(K)
    check: mean(excess_risk) < mean(excess_risk)
  - name: Section 4.2, dense target
    source: reading
    says: >-
      Otherwise CLSR "may be an interesting alternative", which promises nothing. We ask whether its risk, with M
      not tuned, is at most twice that of a LASSO that is tuned by cross-validation.
    where: {estimator: clsr, target: series}
    against: {estimator: lasso}
    check: mean(excess_risk) <= 2*mean(excess_risk)
    expect: contradicted
