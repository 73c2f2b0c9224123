# resketch run examples/nystrom.yaml
plugins: [nystrom.py]
experiment: generalized_nystrom
trials: 4000
parameters:
  matrix: {kind: polynomial_tail, rows: 80, columns: 40, head: 4}
  sketch: [gaussian, srtt]
  k: 6
  ell: [14, 18, 24, 36]
plot: {kind: band, x: ell, statistic: mean}

claims:
  - name: The Gaussian law
    says: For a Gaussian Ψ, the mean squared error is 1 + k/(ℓ − k − 1) times the rangefinder's.
    where: {sketch: gaussian}
    check: mean(excess) == 1 + k/(ell - k - 1)
    within: 0.05
