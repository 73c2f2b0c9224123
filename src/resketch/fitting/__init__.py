"""The sketching methods themselves, to use on your own arrays, dense or sparse. `omega` is a draw of any sketch.

`solves` holds the four functions below, each of which makes one run of a method. `estimator` holds
`resketch.SketchedRegression`, which offers the regressions to scikit-learn; it is not imported here, as scikit-learn is
slow to load. `tables` centres, weights and sketches its data, and `standard_errors` says how far its fit may be from
the full one. `draws` checks the Ω that a user hands over. All rest on the linear algebra of `resketch.solvers`. Unlike
an experiment, none computes the exact answer to compare with.
"""

from resketch.fitting.solves import least_squares, randomized_svd, sketch_and_precondition, sketch_and_solve

__all__ = ["least_squares", "randomized_svd", "sketch_and_precondition", "sketch_and_solve"]
