# resketch run examples/power_iterations.yaml
title: What power iterations gain on a slowly decaying spectrum
experiment: randomized_svd
trials: 200
parameters:
  matrix: {kind: polynomial_tail, power: 0.5}
  rank: 10
  truncate: true
  sketch: gaussian
  power_iterations: [0, 1, 2]
  oversampling: [1, 1.2, 1.5, 2, 3]
