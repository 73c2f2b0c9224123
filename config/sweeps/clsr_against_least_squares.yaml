# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: compressed_regression
trials: 400
parameters:
  features: {kind: cosine, N: 512, decay: 0.75}
  target: [{kind: sparse, nonzeros: 4, among: 32}, {kind: series, decay: 1.5}]
  K: [32, 48, 64]
  estimator: [clsr, least_squares]
plot: {kind: band, x: K, panels: [target], statistic: mean, xscale: log}

paper: maillard-munos
title: "Section 4.2: CLSR beside least squares, with few samples"
caption:
  - The excess risk at small K, with enough trials to tell the estimators apart.
  - With N far above K, the fit of minimum norm is itself regularised by the features' decay.
assumptions:
  - "The paper compares orders, not experiments: the targets and sizes are ours."
  - {where: {M: sqrt}, text: "We take M = ⌈√K⌉, where the paper has M = O(√K)."}

claims:
  - name: Section 4.2, against least squares at K ≤ 64
    source: reading
    says: For N > √K, CLSR's bound "is better" than that of least squares. We ask whether its risk is lower too.
    where: {estimator: clsr}
    against: {estimator: least_squares}
    assumes: {features: cosine, M: [null, sqrt], projection: [gaussian, rademacher, achlioptas]}
    table:
      - {target: series, smoothness: target.decay}
      - {target: sparse, smoothness: 1000}  # it has a last term, so it decays faster than any power
    when:
      - L >= target_sup
      - features.N > sqrt(K)
      - 0.5 < features.decay < smoothness - 0.5  # ‖α⁺‖·√E‖φ‖² is then bounded in N, as section 4.2 asks
      - K <= 64
    check: mean(excess_risk) < mean(excess_risk)
    expect: contradicted
