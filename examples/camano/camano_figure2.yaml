# resketch run examples/camano/*.yaml
experiment: injectivity
trials: 300
parameters:
  - {subspace: {kind: coordinate, n: 21, r: 21}, k: 42, sketch: &sketch {kind: sparse_stack, zeta: [2, 3, 4, 8]}}
  - {subspace: {kind: coordinate, n: 43, r: 43}, k: 86, sketch: *sketch}
  - {subspace: {kind: coordinate, n: 89, r: 89}, k: 178, sketch: *sketch}
  - {subspace: {kind: coordinate, n: 183, r: 183}, k: 366, sketch: *sketch}
plot: {kind: band, x: subspace.r, xscale: log, yscale: linear, panels: []}

paper: Camaño, Epperly, Meyer and Tropp
citation: >-
  Faster Linear Algebra Algorithms with Structured Random Matrices, arXiv:2508.21189. The means and standard errors in
  the claims are those of the trials that the authors published.
headline: true
title: "Figure 2: the injectivity of SparseStack"
caption: The least and greatest distortion on the identity of order r, at k = 2r.
assumptions:
  - We stop at r = 183.

claims:
  - name: Figure 2, injectivity
    source: paper
    says: Our mean α is within 8 standard errors of the published mean of 30 trials.
    # Their mean has a sampling error of its own, and our whole interval must fit beside it. Hence 8, not 2.
    check: abs(mean(alpha) - published) <= 8*sem
    table:
      - {subspace.r: 21, sketch.zeta: 2, published: 0.06003, sem: 0.0097}
      - {subspace.r: 21, sketch.zeta: 3, published: 0.0977, sem: 0.0083}
      - {subspace.r: 21, sketch.zeta: 4, published: 0.09698, sem: 0.0068}
      - {subspace.r: 21, sketch.zeta: 8, published: 0.1236, sem: 0.0058}
      - {subspace.r: 43, sketch.zeta: 2, published: 0.01968, sem: 0.0051}
      - {subspace.r: 43, sketch.zeta: 3, published: 0.07189, sem: 0.0049}
      - {subspace.r: 43, sketch.zeta: 4, published: 0.08761, sem: 0.0031}
      - {subspace.r: 43, sketch.zeta: 8, published: 0.09878, sem: 0.0029}
      - {subspace.r: 183, sketch.zeta: 2, published: 0.006059, sem: 0.0013}
      - {subspace.r: 183, sketch.zeta: 3, published: 0.05094, sem: 0.0017}
      - {subspace.r: 183, sketch.zeta: 4, published: 0.07017, sem: 0.0019}
      - {subspace.r: 183, sketch.zeta: 8, published: 0.0883, sem: 0.0013}
  - name: Figure 2, dilation
    source: paper
    says: Our mean β is within 8 standard errors of the published mean of 30 trials.
    check: abs(mean(beta) - published) <= 8*sem
    table:
      - {subspace.r: 21, sketch.zeta: 2, published: 2.563, sem: 0.069}
      - {subspace.r: 21, sketch.zeta: 3, published: 2.522, sem: 0.046}
      - {subspace.r: 21, sketch.zeta: 4, published: 2.543, sem: 0.047}
      - {subspace.r: 21, sketch.zeta: 8, published: 2.526, sem: 0.03}
      - {subspace.r: 43, sketch.zeta: 2, published: 2.887, sem: 0.058}
      - {subspace.r: 43, sketch.zeta: 3, published: 2.697, sem: 0.047}
      - {subspace.r: 43, sketch.zeta: 4, published: 2.741, sem: 0.026}
      - {subspace.r: 43, sketch.zeta: 8, published: 2.699, sem: 0.016}
      - {subspace.r: 183, sketch.zeta: 2, published: 3.204, sem: 0.064}
      - {subspace.r: 183, sketch.zeta: 3, published: 3.103, sem: 0.043}
      - {subspace.r: 183, sketch.zeta: 4, published: 2.991, sem: 0.023}
      - {subspace.r: 183, sketch.zeta: 8, published: 2.87, sem: 0.012}
