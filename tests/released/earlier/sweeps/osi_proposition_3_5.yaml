# yaml-language-server: $schema=../../workflow/schemas/sweep.schema.json
experiment: least_squares
trials: 4000
record: [alpha]
parameters:
  - problem: toy
    sketch: [{kind: exponential_spike, alpha: 0.5}, {kind: rare_spike, epsilon: 0.2, L: 1}]
  - problem: {kind: geometric, n: 256, d: 4}
    sketch: [gaussian, sparse_stack]
    k: 64
plot: {kind: tail, panels: [problem], xscale: log, bound: proposition_3_5}

paper: townsend-wang
title: "Proposition 3.5: injectivity on span(A, b) rescues relative error"
caption: >-
  The tail of the ratio under the proposition's bound, for the paper's own families and for two practical
  sketches.
assumptions:
  - >-
    The paper has no experiment here: the problems and sketches are ours.
  - >-
    Where (α, δ) is not known, α is the 1% point of the first half of the trials, δ its upper confidence
    limit, and the bound is tested on the second half.
