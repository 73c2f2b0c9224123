"""Linear algebra on arrays. Every solver gives the pseudoinverse's answer when rank is lost.

Two modules serve the others. `rank` decides numerical rank, and holds the dense factorisations and solves. `sparse`
factorises a large sparse matrix without making it dense.

For least squares, `least_squares` factorises a problem once and then solves sketches of it. `solutions` uses that
factorisation to find the exact solution, and `preconditioning` to run LSQR. `lp` and `penalized` solve ℓp regression,
ridge and LASSO. `shortest` makes the single fits of `resketch.fitting`, in which the columns may differ in precision.
For low-rank approximation, `rangefinder` holds the randomized method and its error, and `low_rank` measures the error
of any other approximation.

Several methods come twice: once by their definition, on the data, and once in an orthonormal basis, where many trials
are cheap. Most shortcuts go through a Gram matrix AᵀA, which squares the condition number. Such a shortcut tests its
own accuracy against a named threshold, and falls back on QR or the SVD.
"""
