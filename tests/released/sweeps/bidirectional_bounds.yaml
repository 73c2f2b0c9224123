# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: bidirectional
trials: 1600
parameters:
  dataset: {kind: synthetic, n: 2000, p: 40, spectrum: polynomial, decay: 2, beta_decay: 1, sigma: 0.5}
  protocol: fixed_design
  p1: [8, 24]
  n1: [40, 80, 200, 500, 1250]
plot: {kind: band, x: n1, metric: [pols, bols, gap], statistic: mean, bound: projected_losses, xscale: log, yscale: log}

paper: lan-yang
title: "Our study: two bounds, and their difference"
caption: >-
  Version 2 extends an established bound for pOLS to bOLS, and finds that the two differ by order 1/n₁. These are
  bounds of that kind, not its theorem. The first is Kabán's (AISTATS 2014). We add to it the mean of Gaussian
  sketch-and-solve (Bartan and Pilanci, IEEE Trans. Inf. Theory 2023).
assumptions:
  - The data, the protocol and the sizes are ours, not the authors'.
  - β decays along the eigenvectors, so that Kabán's bound is below the loss of predicting zero, which is 1.

claims:
  - &bound
    name: Kabán's bound on pOLS
    says: The mean loss of pOLS is at most σ²p₁/n + c/p₁, where c = βᵀ(Σ + tr(Σ)·I)β.
    let:
      kaban: sigma**2*p1/n + bias_constant/p1
      difference: (bias_constant + sigma**2*p1*(1 - p1/n))/(n1 - p1 - 1)
    check: mean(pols) <= kaban
    draw: false
  - <<: *bound
    name: Our bound on bOLS
    says: That of bOLS is at most Kabán's bound plus (c + σ²p₁(1 − p₁/n))/(n₁ − p₁ − 1), and the gap at most that term.
    check: [mean(bols) <= kaban + difference, mean(gap) <= difference]
  - <<: *bound
    name: The two bounds differ by order 1/n₁
    says: For n₁ ≥ 8p₁ their difference has a log–log slope of −1, to within 15%, and so has the measured gap.
    when: n1 >= 8*p1
    check: ["slope(mean(gap), n1) == -1", "slope(difference, n1) == -1"]
    within: 0.15
