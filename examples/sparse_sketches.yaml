# resketch run examples/sparse_sketches.yaml
title: Sparse and sampling sketches on two tables of different rank
experiment: least_squares
trials: 200
parameters:
  problem: [chicago, ames]
  sketch: [gaussian, sparse_sign, leverage_sampling, uniform_sampling]
  oversampling: [2, 3, 4, 6, 8]
plot: {panels: [problem]}

claims:
  - name: Sparse signs match a Gaussian
    where: {sketch: sparse_sign}
    against: {sketch: gaussian}
    check: mean(ratio) <= 1.05 * mean(ratio)
