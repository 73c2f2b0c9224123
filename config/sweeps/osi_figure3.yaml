# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: randomized_svd
trials: 10000
parameters:
  matrix: {kind: spike, n: 30, tau: 0.2}
  rank: 1
  sketch: [gaussian, ternary]
  k: 1
plot: {kind: histogram, yscale: log}

paper: townsend-wang
headline: true
title: "Figure 3: the ratio's distribution in randomized SVD"
caption:
  - Histograms of the rangefinder's error over the least one, at r = {{rank}} and k = {{k}}.
  - A = diag(1, τ, …, τ) has order {{matrix.n}}, with τ = {{matrix.tau}}.
  - {where: {sketch: ternary, k: 1}, text: One ternary vector misses the first coordinate half the time.}
  - Any exact law that is drawn is our derivation.
assumptions:
  - The density axis is logarithmic, so that a tall atom does not flatten the rest.

claims:
  - name: Figure 3, the missed direction
    source: paper
    says: The ternary vector misses the dominant direction half the time.
    where: {sketch: ternary}
    assumes: &figure
      matrix: {kind: spike, n: 30, tau: 0.2}
      rank: 1
      k: 1
      algorithm: [null, rangefinder]
      power_iterations: 0
    let:
      # The ratio when it misses, and the greatest ratio when it does not. No trial lies between the two.
      missed: &missed sqrt(1 + (1 - matrix.tau**2)/((matrix.n - 1)*matrix.tau**2))
      worst_hit: sqrt(1 + (1 - matrix.tau**2)/(1 + (matrix.n - 1)*matrix.tau**2))
    check: prob(ratio > (worst_hit + missed)/2) == 0.5
    within: 0.08
    draw: false
  - name: Figure 3, bimodal
    source: paper
    says: The ternary vector's ratio is bimodal. Fewer trials lie midway between its two modes than near either.
    where: {sketch: ternary}
    assumes: *figure
    let:
      missed: *missed
      hit: sqrt(1 + (1 - matrix.tau**2)/(2 + (matrix.n - 1)*matrix.tau**2))  # when it hits, and half the rest
      place: (ratio - hit)/(missed - hit)
    check:
      - prob(0.25 < place < 0.75) < prob(-0.25 < place < 0.25)
      - prob(0.25 < place < 0.75) < prob(0.75 < place < 1.25)
