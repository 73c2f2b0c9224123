"""What experiments run on: least-squares problems, matrices, subspaces, regression designs and features.

`base` defines an `Input`, which is a few parameters from which `build` makes `Arrays`, and its four families:
`Problem`, `Matrix`, `Subspace` and `Dataset`. An experiment gets an input's arrays from `instance` or `as_stored`.
The synthetic inputs are in `regression`, `matrices` and `subspaces`, which take structured orthonormal vectors from
`bases`. Inputs that are read from files are in `resketch.datasets`. `classes` tests whether an input is of a class that
a theorem may ask for, such as the positive semidefinite matrices.

Compressed regression learns a function on [0, 1], and not from arrays. `targets` holds the functions to be learned,
and `features` the functions from which a fit is built.
"""

from resketch.problems.base import Arrays, Dataset, Input, Matrix, Problem, Subspace, as_stored, instance
from resketch.problems.features import CosineFeatures, Features, HaarFeatures, WaveletFeatures
from resketch.problems.matrices import ExponentialTail, PolynomialTail, Spectrum, Spike
from resketch.problems.regression import Aligned, Geometric, SyntheticDesign, Toy, TwoClusters
from resketch.problems.subspaces import (
    CoordinateSubspace,
    CosineSubspace,
    KroneckerSubspace,
    RandomSubspace,
    WalshSubspace,
)
from resketch.problems.targets import Polygon, Ramp, Series, Sparse, Target, Terms, Triangle, TwoTerms

__all__ = [
    "Aligned",
    "Arrays",
    "CoordinateSubspace",
    "CosineFeatures",
    "CosineSubspace",
    "Dataset",
    "ExponentialTail",
    "Features",
    "Geometric",
    "HaarFeatures",
    "Input",
    "KroneckerSubspace",
    "Matrix",
    "Polygon",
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
    "Terms",
    "Toy",
    "Triangle",
    "TwoClusters",
    "TwoTerms",
    "WalshSubspace",
    "WaveletFeatures",
    "as_stored",
    "instance",
]
