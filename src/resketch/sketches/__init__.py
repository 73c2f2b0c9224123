"""Sketches: distributions of n×k matrices Ω with E[ΩΩᵀ] = I. A draw from one is an `Operator`.

Notes
-----
`base.py` defines `Sketch`, and three subclasses of it that make a new sketch shorter to write. The built-in sketches
are in five modules, by the structure of Ω: `dense.py`, `sparse.py`, `transforms.py`, `sampling.py` and
`counterexamples.py`. A sketch's `draw` chooses the random numbers, and hands them to a class of `operators.py`, which
multiplies by Ω without forming it where it can.

`orthogonal.py` holds the fast cosine and Hadamard transforms, `outcomes.py` the exact properties of a sketch that has
finitely many values, and `workspace.py` the limit on temporary arrays. `foreign.py` makes a draw of a user's scipy
`LinearOperator`.
"""

from typing import TYPE_CHECKING

from resketch.sketches.base import FiniteSketch, IndependentColumns, Sketch, signs
from resketch.sketches.counterexamples import (
    CoordinateSpike,
    ExponentialSpike,
    RareCollapse,
    RareSpike,
    SignPair,
)
from resketch.sketches.dense import Achlioptas, Gaussian, Haar, KhatriRao, Rademacher, Ternary
from resketch.sketches.sampling import IdentityPlusSampling, LeverageSampling, UniformSampling
from resketch.sketches.sparse import CountSketch, SparseIID, SparseSign, SparseStack
from resketch.sketches.transforms import SRHT, SRTT, SparseRTT

if TYPE_CHECKING:
    from resketch.sketches.operators import MatrixOperator, Operator, SparseRows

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
_OPERATORS = ("MatrixOperator", "Operator", "SparseRows")
"""The public names of `operators.py`, which is slow to import."""

if not TYPE_CHECKING:  # a type checker would take any misspelt name for one that `__getattr__` gives

    def __getattr__(name: str) -> type:
        """Return one of the operator classes, whose module is imported on first use."""
        if name not in _OPERATORS:
            raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
        from resketch.sketches import operators

        return getattr(operators, name)


def __dir__() -> list[str]:
    """Return the package's names, with those that are not imported yet."""
    return sorted({*globals(), *__all__})
