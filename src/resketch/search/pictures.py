"""What a drawing of an input should show. A picture is a dict from each panel's title to the numbers in it."""

import numpy as np

from resketch.experiments import Experiment
from resketch.experiments.spectra import inputs_of
from resketch.problems import Features, Input, Spectrum, Target, as_stored
from resketch.problems.bases import leading_vectors
from resketch.problems.features import POINTS as GRID_POINTS
from resketch.problems.targets import expansion
from resketch.results.search_record import CURVES, EIGENVALUES_TITLE, SPECTRUM_TITLE
from resketch.values import Array, is_sparse

Picture = dict[str, Array]

_MOST_VECTORS = 32
_MOST_ENTRIES = 4e6
"""A larger matrix is not drawn, as that takes a dense factorisation."""
_MOST_TURNS = 40
"""How often a curve may change direction and still be legible."""
_FEWEST_POINTS = 64
"""No curve is cut shorter than this, and vectors this short are shown whole."""
_NEGLIGIBLE = 1e-12


def _target_picture(target: Target, features: Features) -> Picture:
    """Return the curves of a target and of its projection on the features.

    The picture's one array has a row for each point x of a grid on [0, 1]: x, the target at x, and its projection at x.
    Of a target that swings very fast, only the beginning is shown, with about `_MOST_TURNS` changes of direction.
    """
    expanded = expansion(target, features)  # its values on the grid, and its coefficients in the features' basis
    is_rising = np.diff(expanded.values) > 0
    turns = np.count_nonzero(np.diff(is_rising))
    points_shown = len(GRID_POINTS)
    if turns > _MOST_TURNS:
        points_shown = max(len(GRID_POINTS) * _MOST_TURNS // int(turns), _FEWEST_POINTS)
    projection = features.synthesise(expanded.coefficients)
    curves = np.column_stack([GRID_POINTS, expanded.values, projection])
    return {CURVES: curves[:points_shown]}


def _vectors_panel(title: str, vectors: Array) -> Picture:
    """Return {title: vectors}, one panel of a drawing that shows these columns.

    If they are long, and zero beyond their first quarter, the zeros at the end are cut off and the title says so.
    """
    nonzero_rows = np.flatnonzero(np.abs(vectors).max(axis=1) > _NEGLIGIBLE * np.abs(vectors).max())
    if len(vectors) > _FEWEST_POINTS and nonzero_rows.size > 0:
        used = int(nonzero_rows[-1]) + 1
        if used < len(vectors) / 4:
            return {f"{title}; later entries are 0": vectors[:used]}
    return {title: vectors}


def _columns_picture(A: Array, b: Array | None) -> Picture:
    """Return the leading columns of A, and for a right-hand side `b` the residual, or the solution if that is 0."""
    picture = _vectors_panel("the columns of A", A[:, :_MOST_VECTORS])
    if b is not None:
        solution = np.linalg.lstsq(A, b)[0]
        residual = b - A @ solution
        if np.linalg.norm(residual) > _NEGLIGIBLE * np.linalg.norm(b):
            picture["the residual"] = residual
        else:
            picture["the solution"] = solution
    return picture


def _as_named(given: Input, computed: Array) -> Array:
    """Return the vectors of the basis that an input names, or else the `computed` ones, which mix equal values."""
    if isinstance(given, Spectrum) and given.basis:
        return leading_vectors(given.basis, *computed.shape)
    return computed


def _spectrum_picture(given: Input, A: Array, vectors_matter: bool) -> Picture:
    """Return the singular values of A, the matrix of `given`, and its leading right singular vectors if they matter."""
    _, s, Vt = np.linalg.svd(A, full_matrices=False)
    is_nonzero = s > _NEGLIGIBLE * s[0]
    picture = {SPECTRUM_TITLE: np.where(is_nonzero, s, 0.0)}
    if vectors_matter:
        V = Vt[is_nonzero][:_MOST_VECTORS].T
        picture |= _vectors_panel("right singular vectors", _as_named(given, V))
    return picture


def _eigen_picture(given: Input, A: Array, vectors_matter: bool) -> Picture:
    """Return the eigenvalues of the symmetric A by falling magnitude, and its leading eigenvectors if they matter."""
    eigenvalues, Q = np.linalg.eigh(A)
    order = np.argsort(-np.abs(eigenvalues), kind="stable")
    eigenvalues = eigenvalues[order]
    is_nonzero = np.abs(eigenvalues) > _NEGLIGIBLE * abs(eigenvalues[0])
    picture = {EIGENVALUES_TITLE: np.where(is_nonzero, eigenvalues, 0.0)}
    if vectors_matter:
        leading = Q[:, order[is_nonzero][:_MOST_VECTORS]]
        picture |= _vectors_panel("eigenvectors", _as_named(given, leading))
    return picture


def picture_of(cell: Experiment, vectors_matter: bool, is_symmetric: bool) -> Picture:
    """Return the arrays to draw of a cell's input, by the title of each panel.

    A target function is shown with its projection on the features. A matrix to approximate is shown by its singular
    values, and by its singular vectors too if `vectors_matter`; if it `is_symmetric`, by its eigenvalues and vectors.
    Any other input is shown by its columns, and its residual if it has one. There are no panels if the cell has no
    input, or if that is too large to draw.
    """
    target = vars(cell).get("target")
    features = vars(cell).get("features")
    if isinstance(target, Target) and isinstance(features, Features):
        return _target_picture(target, features)

    inputs: list[Input] = [vars(cell)["matrix"]] if is_symmetric else inputs_of(cell)
    if not inputs:
        return {}
    given = inputs[0]
    arrays = as_stored(given)
    if np.prod(arrays.A.shape) > _MOST_ENTRIES:
        return {}
    A = arrays.A.toarray() if is_sparse(arrays.A) else arrays.A
    if is_symmetric:
        return _eigen_picture(given, A, vectors_matter)
    if vars(cell).get("matrix") is given:  # a matrix to approximate, not a least-squares problem or a subspace
        return _spectrum_picture(given, A, vectors_matter)
    return _columns_picture(A, arrays.b)
