# resketch run examples/camano/*.yaml
experiment: randomized_svd
trials: 600
parameters:
  matrix:
    - {kind: polynomial_tail, rows: 1024, columns: 1024, head: 50, power: 1, rotate: false}
    - {kind: exponential_tail, rows: 1024, columns: 1024, head: 50, rate: 0.01, rotate: false}
  rank: 50
  sketch: [gaussian, {kind: [sparse_stack, sparse_iid], zeta: [1, 2, 3, 4]}, {kind: sparse_rtt, xi: [1, 2, 3, 4]}]
  k: 60
plot: {kind: whisker, metric: relative_error, panels: [matrix]}

paper: Camaño, Epperly, Meyer and Tropp
citation: >-
  Faster Linear Algebra Algorithms with Structured Random Matrices, arXiv:2508.21189. The means and standard errors in
  the claims are those of the trials that the authors published.
title: "Figures 5 and 6 at k = 60, against the published trials"
caption: One size, just past the 50 leading singular values, where the sketches differ and trials are cheap.

claims:
  - name: Figure 5
    source: paper
    says: Our mean error is within 8 standard errors of the published mean of 100 trials, or 400 for the Gaussian.
    # Their mean has a sampling error of its own, and our whole interval must fit beside it. Hence 8, not 2.
    check: abs(mean(relative_error) - published) <= 8*sem
    table:
      - {matrix: polynomial_tail, sketch: gaussian, published: 0.1446, sem: 0.00049}
      - {matrix: polynomial_tail, sketch: sparse_stack, sketch.zeta: 1, published: 0.57247, sem: 0.004}
      - {matrix: polynomial_tail, sketch: sparse_stack, sketch.zeta: 2, published: 0.32308, sem: 0.0048}
      - {matrix: polynomial_tail, sketch: sparse_stack, sketch.zeta: 3, published: 0.18844, sem: 0.0031}
      - {matrix: polynomial_tail, sketch: sparse_stack, sketch.zeta: 4, published: 0.15407, sem: 0.0019}
      - {matrix: polynomial_tail, sketch: sparse_iid, sketch.zeta: 1, published: 0.66623, sem: 0.0044}
      - {matrix: polynomial_tail, sketch: sparse_iid, sketch.zeta: 2, published: 0.43578, sem: 0.0049}
      - {matrix: polynomial_tail, sketch: sparse_iid, sketch.zeta: 3, published: 0.2863, sem: 0.0053}
      - {matrix: polynomial_tail, sketch: sparse_iid, sketch.zeta: 4, published: 0.20803, sem: 0.0039}
      - {matrix: exponential_tail, sketch: gaussian, published: 0.611, sem: 0.00016}
      - {matrix: exponential_tail, sketch: sparse_stack, sketch.zeta: 1, published: 0.69474, sem: 0.0022}
      - {matrix: exponential_tail, sketch: sparse_stack, sketch.zeta: 2, published: 0.63039, sem: 0.0011}
      - {matrix: exponential_tail, sketch: sparse_stack, sketch.zeta: 3, published: 0.61592, sem: 0.00069}
      - {matrix: exponential_tail, sketch: sparse_stack, sketch.zeta: 4, published: 0.61185, sem: 0.00044}
      - {matrix: exponential_tail, sketch: sparse_iid, sketch.zeta: 1, published: 0.73491, sem: 0.0023}
      - {matrix: exponential_tail, sketch: sparse_iid, sketch.zeta: 2, published: 0.65055, sem: 0.0014}
      - {matrix: exponential_tail, sketch: sparse_iid, sketch.zeta: 3, published: 0.62974, sem: 0.00091}
      - {matrix: exponential_tail, sketch: sparse_iid, sketch.zeta: 4, published: 0.6199, sem: 0.0007}
  - name: Figure 6
    source: paper
    says: Our mean error is within 8 standard errors of the published mean of 100 trials.
    check: abs(mean(relative_error) - published) <= 8*sem
    table:
      - {matrix: polynomial_tail, sketch: sparse_rtt, sketch.xi: 1, published: 0.37811, sem: 0.0046}
      - {matrix: polynomial_tail, sketch: sparse_rtt, sketch.xi: 2, published: 0.19881, sem: 0.0031}
      - {matrix: polynomial_tail, sketch: sparse_rtt, sketch.xi: 3, published: 0.15779, sem: 0.0018}
      - {matrix: polynomial_tail, sketch: sparse_rtt, sketch.xi: 4, published: 0.14938, sem: 0.0012}
      - {matrix: exponential_tail, sketch: sparse_rtt, sketch.xi: 1, published: 0.66834, sem: 0.0016}
      - {matrix: exponential_tail, sketch: sparse_rtt, sketch.xi: 2, published: 0.61896, sem: 0.00066}
      - {matrix: exponential_tail, sketch: sparse_rtt, sketch.xi: 3, published: 0.61309, sem: 0.00042}
      - {matrix: exponential_tail, sketch: sparse_rtt, sketch.xi: 4, published: 0.61273, sem: 0.00034}
