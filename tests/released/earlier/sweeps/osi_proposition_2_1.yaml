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
  - The Gaussian's α at ρ = 0.01 comes from a χ² union bound of our own.
