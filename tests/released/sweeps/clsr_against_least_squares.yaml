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
caption: >-
  The small K of the next figure, where the two are close, with enough trials to tell them apart. With N far above
  K, the fit of minimum norm is itself regularised by the features' decay.
assumptions:
  - >-
    The paper compares orders, not experiments: the targets, sizes and M = ⌈√K⌉ are ours.

claims:
  - name: Section 4.2, against least squares at K ≤ 64
    source: reading
    says: For N > √K, CLSR's bound "is better" than that of least squares. We ask whether its risk is lower too.
    where: {estimator: clsr}
    against: {estimator: least_squares}
    check: mean(excess_risk) < mean(excess_risk)
    expect: contradicted
