"""What a drawing of an input should show."""

import numpy as np

from resketch.experiments import Experiment
from resketch.experiments.spectra import inputs_of
from resketch.problems import Features, Spectrum, Target, as_stored
from resketch.problems.bases import leading_vectors
from resketch.problems.features import GRID, POINTS
from resketch.problems.targets import expansion
from resketch.results.search_record import CURVES
from resketch.values import Array, is_sparse

_MOST_VECTORS, _MOST_ENTRIES, _MOST_TURNS = 32, 4e6, 40


def _target(target: Target, features: Features) -> dict[str, Array]:
    """Of one that swings very fast, only the beginning."""
    best = expansion(target, features)
    turns = np.count_nonzero(np.diff(np.diff(best.values) > 0))
    shown = GRID if turns <= _MOST_TURNS else max(GRID * _MOST_TURNS // turns, 64)
    return {CURVES: np.column_stack([POINTS, best.values, features.synthesise(best.coefficients)])[:shown]}


def _cropped(title: str, vectors: Array) -> dict[str, Array]:
    used = int(np.flatnonzero(np.append(True, np.abs(vectors).max(axis=1) > 1e-12))[-1])
    is_mostly_zero = 0 < used < len(vectors) / 4 and len(vectors) > 64
    return {f"{title}; later entries are 0": vectors[:used]} if is_mostly_zero else {title: vectors}


def picture_of(cell: Experiment, vectors_matter: bool) -> dict[str, Array]:
    """Curves and images, by their titles."""
    target, features = vars(cell).get("target"), vars(cell).get("features")
    if isinstance(target, Target) and isinstance(features, Features):
        return _target(target, features)
    if not (inputs := inputs_of(cell)) or np.prod((arrays := as_stored(given := inputs[0])).A.shape) > _MOST_ENTRIES:
        return {}
    A = arrays.A.toarray() if is_sparse(arrays.A) else arrays.A
    if vars(cell).get("matrix") is not given:
        found = _cropped("the columns of A", A[:, :_MOST_VECTORS])
        return found if arrays.b is None else found | {"the residual": arrays.b - A @ np.linalg.lstsq(A, arrays.b)[0]}
    _, s, Vt = np.linalg.svd(A, full_matrices=False)
    kept = s > 1e-12 * s[0]
    V = Vt[kept][:_MOST_VECTORS].T
    if isinstance(given, Spectrum) and given.basis:  # an SVD would mix the vectors of equal values
        V = leading_vectors(given.basis, *V.shape)
    return {"singular values": s * kept, **(_cropped("right singular vectors", V) if vectors_matter else {})}
