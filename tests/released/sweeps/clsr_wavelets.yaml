# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: feature_norms
trials: 1
parameters:
  - features: {kind: haar, N: &sizes [3, 7, 15, 31, 63, 127, 255, 511, 1023, 2047, 4095]}
    target: [ramp, triangle]
  - features: {kind: daubechies, N: *sizes, moments: 3}
    target: triangle
plot: {kind: band, x: features.N, metric: max_product, panels: [features], bound: norms}

paper: maillard-munos
title: "Section 4.1: wavelets, Proposition 2 and the Haar bound"
caption: >-
  The norm product stays bounded as scales are added. With Haar wavelets the ramp approaches the bound.
assumptions:
  - Scales run from h = 0, there is no constant feature, and the targets are 1-Lipschitz with mean zero.
  - >-
    The smooth wavelet is Daubechies's with three vanishing moments, periodised. It is scaled down until sup
    Σφ₀² ≤ 1, as the proposition asks, and |φ₀| is integrated over its whole support.

claims:
  - name: Proposition 2
    source: reading
    says: >-
      For a smooth wavelet, ‖α⁺‖·sup‖φ‖ ≤ L·2^γ·∫|φ₀|/(1 − 2^(1/2 − γ)) at every N. The paper integrates over [0, 1].
      We integrate over the wavelet's whole support, which is longer.
    where: {features: daubechies}
    let: {integral: mother_integral/sqrt(mother_overlap)}
    check: max(max_product) <= lipschitz*2**features.gamma*integral/(1 - 2**(0.5 - features.gamma))
    draw: false
  - name: Section 4.1, Haar bound
    source: paper
    says: For Haar wavelets, ‖α⁺‖·sup‖φ‖ ≤ L/(4(1 − 2^(−1/2))) at every N.
    where: {features: haar}
    check: max(max_product) <= lipschitz/(4*(1 - 2**-0.5))
    draw: false
