"""The computations that are repeated at random. An experiment with all its parameters set is a cell of a sweep."""

from resketch.experiments.base import Experiment, SketchExperiment
from resketch.experiments.bidirectional import Bidirectional
from resketch.experiments.compressed_regression import CompressedRegression, FeatureNorms
from resketch.experiments.distortion import Injectivity, InnerProducts, NormPreservation
from resketch.experiments.least_squares import LeastSquares
from resketch.experiments.lp_regression import LpRegression
from resketch.experiments.preconditioned import PreconditionedLeastSquares
from resketch.experiments.randomized_svd import RandomizedSVD
from resketch.experiments.runner import simulate, simulate_together
from resketch.randomness import Block

__all__ = [
    "Bidirectional",
    "Block",
    "CompressedRegression",
    "Experiment",
    "FeatureNorms",
    "Injectivity",
    "InnerProducts",
    "LeastSquares",
    "LpRegression",
    "NormPreservation",
    "PreconditionedLeastSquares",
    "RandomizedSVD",
    "SketchExperiment",
    "simulate",
    "simulate_together",
]
