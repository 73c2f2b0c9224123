"""Sketches: distributions of n×k matrices Ω with E[ΩΩᵀ] = I. A draw from one is an `Operator`."""

from resketch.sketches.base import FiniteSketch, IndependentColumns, Sketch, signs
from resketch.sketches.counterexamples import (
    CoordinateSpike,
    ExponentialSpike,
    RareCollapse,
    RareSpike,
    SignPair,
)
from resketch.sketches.dense import Achlioptas, Gaussian, Haar, KhatriRao, Rademacher, Ternary
from resketch.sketches.operators import MatrixOperator, Operator, SparseRows
from resketch.sketches.sampling import IdentityPlusSampling, LeverageSampling, UniformSampling
from resketch.sketches.sparse import CountSketch, SparseIID, SparseSign, SparseStack
from resketch.sketches.transforms import SRHT, SRTT, SparseRTT

__all__ = [
    "SRHT",
    "SRTT",
    "Achlioptas",
    "CoordinateSpike",
    "CountSketch",
    "ExponentialSpike",
    "FiniteSketch",
    "Gaussian",
    "Haar",
    "IdentityPlusSampling",
    "IndependentColumns",
    "KhatriRao",
    "LeverageSampling",
    "MatrixOperator",
    "Operator",
    "Rademacher",
    "RareCollapse",
    "RareSpike",
    "SignPair",
    "Sketch",
    "SparseIID",
    "SparseRTT",
    "SparseRows",
    "SparseSign",
    "SparseStack",
    "Ternary",
    "UniformSampling",
    "signs",
]
