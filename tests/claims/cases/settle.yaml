# An attained bound: the mean is exactly the right side.
experiment: least_squares
trials: 2000
parameters: {problem: {kind: geometric, n: 200, d: 5, instance: 1}, sketch: gaussian, k: 50}
claims:
  - {name: attained, check: mean(ratio**2) <= 1 + rank/(k - rank - 1)}
