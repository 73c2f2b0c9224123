"""The methods themselves, to use on your own arrays, dense or sparse. `omega` is a draw of any sketch."""

from resketch.fitting.solves import least_squares, randomized_svd, sketch_and_precondition, sketch_and_solve

__all__ = ["least_squares", "randomized_svd", "sketch_and_precondition", "sketch_and_solve"]
