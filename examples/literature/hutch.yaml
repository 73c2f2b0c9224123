paper: Persson, Cortinovis and Kressner
citation: >-
  Improved Variants of the Hutch++ Algorithm for Trace Estimation, SIAM J. Matrix Anal. Appl. 43 (2022). The numbers are
  those of the 100 trials at github.com/davpersson/A-Hutch- (BSD licence). Hutch++ is due to Meyer, Musco, Musco and Woodruff.
title: Hutch++ on eigenvalues i^(−decay)
plugins: [hutch.py]
experiment: hutch_plus_plus
trials: 400
parameters: {decay: [1, 3], m: [12, 60, 108]}
plot: {x: m, statistic: mean, xscale: log}
claims:
  - name: The published means
    says: Our mean is within six standard errors of theirs. Our whole interval must fit beside their own error.
    check: abs(mean(relative_error) - published) <= 6*sd/sqrt(100)
    table:
      - {decay: 1, m: 12, published: 0.037983, sd: 0.033351}
      - {decay: 1, m: 60, published: 0.0087816, sd: 0.0071499}
      - {decay: 1, m: 108, published: 0.0046758, sd: 0.0033774}
      - {decay: 3, m: 12, published: 0.0075548, sd: 0.0070032}
      - {decay: 3, m: 60, published: 8.0412e-5, sd: 7.0091e-5}
      - {decay: 3, m: 108, published: 1.6266e-5, sd: 1.1176e-5}
