# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: compressed_regression
trials: 45
record: [conditional_risk]
parameters:
  features: {kind: cosine, N: 160, decay: 1.5}
  target: {kind: series, decay: 3}
  noise: 0.25
  K: [48, 80, 128]
  M: corollary_empirical
  delta: 0.3
plot: {kind: band, x: K, metric: conditional_risk, statistic: mean, bound: clsr, xscale: log, yscale: log}

paper: maillard-munos
title: "Section 3.2: Corollary 1, second half"
caption: >-
  The mean over the noise of the error on the sample, at the corollary's own M. That M exceeds K here, so
  the fit interpolates and the error is σ².
assumptions:
  - >-
    Inputs are uniform on 16,384 equally spaced points of [0, 1], so that every risk is an exact sum. The
    noise is Gaussian.
  - A smooth target (λ = 3), σ = 0.25 and δ = 0.3 make the bound smaller than ‖f*‖². M is rounded up.
  - The mean over the noise is computed exactly, before truncation, which can only lower it.
