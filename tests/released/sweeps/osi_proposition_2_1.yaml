# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: injectivity
trials: 2000
parameters:
  - subspace: {kind: coordinate, n: 2, r: 2}
    sketch: &families [gaussian, {kind: exponential_spike, alpha: 0.5}, {kind: coordinate_spike, alpha: 0.5, q: 0.1}]
    k: 32
  - subspace: {kind: coordinate, n: 8, r: 8}
    sketch: *families
    k: 32
plot: {kind: tail, panels: [subspace.r], bound: proposition_2_1}

paper: townsend-wang
title: "Proposition 2.1: an injection is a weak embedding"
caption: >-
  The tail of the greatest distortion β on an s-dimensional subspace, under the proposition's bound. The
  coordinate spike touches it.
assumptions:
  - >-
    The paper has no experiment here: the families and sizes are ours.
  - In the figure, the Gaussian's α at ρ = 0.01 comes from a χ² union bound of our own.

claims:
  - name: Proposition 2.1
    source: paper
    says: An (s, α, ρ)-OSI is an embedding with β = α + s(1 − α + αρ)/τ, except with probability ρ + τ.
    table:
      - {sketch: [exponential_spike, coordinate_spike], a: 0.5, rho: 0}
      # A Gaussian sketch treats all subspaces alike, so the trials can show that it is such an OSI.
      - {sketch: gaussian, subspace.r: 2, a: 0.4, rho: 0.05}
      - {sketch: gaussian, subspace.r: 8, a: 0.15, rho: 0.05}
    when: prob(alpha < a) <= max(rho, 0.01)  # ρ = 0 holds by construction: no trials could show it
    let: {tau: [0.02, 0.05, 0.105, 0.2, 0.5]}
    check: prob(alpha < a or beta > a + dimension*(1 - a + a*rho)/tau) <= rho + tau
