# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: injectivity
trials: 5000
parameters:
  - subspace: {kind: coordinate, n: 1, r: 1}
    sketch: &family {kind: coordinate_spike, alpha: 0.5, q: [1e-6, 1e-4, 1e-2, 0.1, 0.5]}
  - {subspace: {kind: coordinate, n: 4, r: 4}, sketch: *family}
  - {subspace: {kind: coordinate, n: 16, r: 16}, sketch: *family}
plot: {kind: probability, x: sketch.q, metric: beta, panels: []}

paper: townsend-wang
title: "Proposition 2.3: that bound is sharp"
caption: >-
  With probability q the sketch stretches one coordinate by α + s(1 − α)/q. Here s = n = r.
assumptions:
  - α = 0.5 and the values of q and s are ours.
