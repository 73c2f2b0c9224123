"""Which inputs a search may try for a claim."""

from resketch.components import is_foreign
from resketch.experiments import Experiment, Injectivity, LeastSquares, RandomizedSVD


def _is_ours(cell: Experiment) -> bool:
    """Whether no code of a user's sees the input."""
    return not is_foreign(type(cell)) and not is_foreign(type(vars(cell).get("algorithm")))


def _vectors_matter(cell: Experiment) -> bool:
    is_known = isinstance(cell, RandomizedSVD | LeastSquares | Injectivity) and cell.sketch.rotation_invariant
    return not (is_known and _is_ours(cell))
