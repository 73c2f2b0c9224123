"""What experiments run on: least-squares problems, matrices, subspaces, regression designs and features."""

from resketch.problems.base import Arrays, Dataset, Input, Matrix, Problem, Subspace, as_stored, instance
from resketch.problems.features import CosineFeatures, Features, HaarFeatures, WaveletFeatures
from resketch.problems.matrices import ExponentialTail, PolynomialTail, Spectrum, Spike
from resketch.problems.regression import Geometric, SyntheticDesign, Toy, TwoClusters
from resketch.problems.subspaces import CoordinateSubspace, RandomSubspace
from resketch.problems.targets import Ramp, Series, Sparse, Target, Triangle, TwoTerms

__all__ = [
    "Arrays",
    "CoordinateSubspace",
    "CosineFeatures",
    "Dataset",
    "ExponentialTail",
    "Features",
    "Geometric",
    "HaarFeatures",
    "Input",
    "Matrix",
    "PolynomialTail",
    "Problem",
    "Ramp",
    "RandomSubspace",
    "Series",
    "Sparse",
    "Spectrum",
    "Spike",
    "Subspace",
    "SyntheticDesign",
    "Target",
    "Toy",
    "Triangle",
    "TwoClusters",
    "TwoTerms",
    "WaveletFeatures",
    "as_stored",
    "instance",
]
