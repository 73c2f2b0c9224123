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
caption:
  - The excess risk of each estimator against K, with N = {{features.N}} features.
  - All estimators see the same samples, and are truncated alike.
assumptions:
  - >-
    Inputs are uniform on 16,384 equally spaced points of [0, 1], so that every risk is an exact sum. The
    noise is Gaussian.
  - "The paper compares orders, not experiments: the targets and sizes are ours."
  - {where: {M: sqrt}, text: "We take M = ⌈√K⌉, where the paper has M = O(√K)."}
  - where: {estimator: ridge}
    text: Ridge uses the same rescaled features, with a penalty chosen by leave-one-out cross-validation.
  - where: {estimator: lasso}
    text: LASSO uses the same rescaled features, with a penalty chosen by 5-fold cross-validation.

claims:
  - name: Section 4.2, against least squares at K = 256
    source: reading
    says: For N > √K, CLSR's bound "is better" than that of least squares. We ask whether its risk is lower too.
    where: {estimator: clsr, K: 256}
    against: {estimator: least_squares}
    assumes: &setting {features: cosine, M: [null, sqrt], projection: [gaussian, rademacher, achlioptas]}
    table:
      - {target: series, smoothness: target.decay}
      - {target: sparse, smoothness: 1000}  # it has a last term, so it decays faster than any power
    when:
      - L >= target_sup
      - features.N > sqrt(K)
      - 0.5 < features.decay < smoothness - 0.5  # ‖α⁺‖·√E‖φ‖² is then bounded in N, as section 4.2 asks
    check: mean(excess_risk) < mean(excess_risk)
  - name: Section 4.2, sparse target
    source: reading
    says: >-
      For sparsity S < √K, LASSO "is more interesting" by the order of its bound. We take that as a lower risk.
      Its penalty is tuned by cross-validation, and CLSR's M is not tuned.
    where: {estimator: lasso, target: sparse}
    against: {estimator: clsr}
    assumes: *setting
    when: [L >= target_sup, features.decay > 0.5, target.nonzeros < sqrt(K), target.among <= features.N]
    check: mean(excess_risk) < mean(excess_risk)
  - name: Section 4.2, dense target
    source: reading
    says: >-
      Otherwise CLSR "may be an interesting alternative", which promises nothing. We ask whether its risk, with M
      not tuned, is at most twice that of a LASSO that is tuned by cross-validation.
    where: {estimator: clsr, target: series}
    against: {estimator: lasso}
    assumes: *setting
    when: [L >= target_sup, 0.5 < features.decay < target.decay - 0.5, "min(target.terms, features.N) >= sqrt(K)"]
    check: mean(excess_risk) <= 2*mean(excess_risk)
    expect: contradicted
