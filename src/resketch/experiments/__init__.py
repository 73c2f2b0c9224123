"""The computations that are repeated at random. An experiment with all its parameters set is a cell of a sweep.

`base` says what an experiment must offer, and `runner` makes a cell's trials by it. `sketching` is the base of those
that draw one sketch in each trial: `least_squares`, `preconditioned`, `lp_regression`, `randomized_svd` and
`distortion`. `procedures` lets a plain function do a trial's work, and `algorithms` makes that a parameter of least
squares and of the randomized SVD. `bidirectional` gets its data from `protocols` and its fits from `projections`.
`compressed_regression` and `feature_norms` are about learning a function from features. `spectra` gives a claim the
singular values of a cell's input.

`measured_facts` gathers what only running a cell can show: its whole law, from `exact`, and the rounding errors of a
user's metrics, from `probing`. Both find those errors by `nudging` the input, and so does `artefacts` find the outcomes
that only rounding allows.
"""

from resketch.experiments.base import Experiment
from resketch.experiments.bidirectional import Bidirectional
from resketch.experiments.compressed_regression import CompressedRegression
from resketch.experiments.distortion import Injectivity, InnerProducts, NormPreservation
from resketch.experiments.feature_norms import FeatureNorms
from resketch.experiments.least_squares import LeastSquares
from resketch.experiments.lp_regression import LpRegression
from resketch.experiments.preconditioned import PreconditionedLeastSquares
from resketch.experiments.randomized_svd import RandomizedSVD
from resketch.experiments.runner import simulate, simulate_together
from resketch.experiments.sketching import SketchExperiment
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
