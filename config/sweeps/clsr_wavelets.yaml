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
caption:
  - The factor ‖α⁺‖·sup‖φ‖ as scales of wavelets are added, under the paper's bounds.
  - where: {features: haar, features.gamma: 1, target: ramp}
    text: With Haar wavelets the ramp approaches the bound.
assumptions:
  - Scales run from h = 0, and there is no constant feature.
  - {where: {target: ramp}, text: "The ramp is 1-Lipschitz, with mean zero."}
  - {where: {target: triangle}, text: "The triangle wave is 1-Lipschitz on the circle, with mean zero."}
  - >-
    The smooth wavelet is Daubechies's with {{features.moments}} vanishing moments, periodised. It is scaled down until
    sup Σφ₀² ≤ 1, as the proposition asks, and |φ₀| is integrated over its whole support.

claims:
  - name: Proposition 2
    source: reading
    says: >-
      For a smooth wavelet, ‖α⁺‖·sup‖φ‖ ≤ L·2^γ·∫|φ₀|/(1 − 2^(1/2 − γ)) at every N. The paper integrates over [0, 1].
      We integrate over the wavelet's whole support, which is longer.
    where: {features: daubechies}
    assumes: {target: triangle}  # our wavelets are periodic, so the target must be Lipschitz on the circle
    when: [features.moments >= 3, features.gamma <= 1]  # the wavelet is then C¹, and the target (L, γ)-Lipschitz
    let: {integral: mother_integral/sqrt(mother_overlap)}
    check: max(max_product) <= lipschitz*2**features.gamma*integral/(1 - 2**(0.5 - features.gamma))
    draw: false
  - name: Section 4.1, Haar bound
    source: paper
    says: For Haar wavelets, ‖α⁺‖·sup‖φ‖ ≤ L/(4(1 − 2^(−1/2))) at every N.
    where: {features: haar}
    assumes: {features.gamma: 1}  # the paper's scales, 2^(−h/4)
    when: lipschitz > 0  # a target that is not known to be Lipschitz has no such fact
    check: max(max_product) <= lipschitz/(4*(1 - 2**-0.5))
    draw: false
