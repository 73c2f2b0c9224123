# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: feature_norms
trials: 1
parameters: {features: {kind: haar, N: 1023}, target: triangle}
search: {inputs: 300}
plot: {metric: max_product}

paper: maillard-munos
title: "The Haar bound, for every Lipschitz target"
claims:
  - name: Section 4.1, Haar bound
    source: paper
    says: For Haar wavelets, ‖α⁺‖·sup‖φ‖ ≤ L/(4(1 − 2^(−1/2))) at every N.
    check: max(max_product) <= lipschitz/(4*(1 - 2**-0.5))
    for_all: target
    draw: false
