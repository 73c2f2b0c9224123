"""Which inputs a search may try for a claim: the hard ones, and the spaces that the optimiser moves through."""

import functools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from resketch.components import is_plugin
from resketch.experiments import Experiment, Injectivity, LeastSquares, RandomizedSVD
from resketch.machine.memory import require_memory
from resketch.problems import Aligned, Spectrum, as_stored
from resketch.search import hard
from resketch.search.candidates import Candidate
from resketch.search.free_spaces import MOST_FREE_COORDINATES, FreeMatrices, FreeProblems, FreeSubspaces
from resketch.search.spaces import AlignedProblems, ParameterRanges, Polygons, Space, SumsOfTerms
from resketch.search.spectra import AnySpectra, SteppedSpectra

_COPIES_IN_MEMORY = 8
"""About how many arrays of an input's size are alive while it is scored."""
_BYTES_PER_ENTRY = 8.0
_DEFAULT_FEATURES = 64
"""The number of features that is assumed of a plug-in's experiment that has a target but no `features`."""


def _runs_users_code(cell: Experiment) -> bool:
    """Return whether code of a user's sees the cell's input: their experiment, or their algorithm."""
    algorithm = vars(cell).get("algorithm")
    return is_plugin(type(cell)) or is_plugin(type(algorithm))


def _is_rotation_invariant(cell: Experiment) -> bool:
    """Return whether the law of a cell's trials is known to stay the same when its input is rotated."""
    if _runs_users_code(cell):
        return False
    return isinstance(cell, RandomizedSVD | LeastSquares | Injectivity) and cell.sketch.rotation_invariant


def vectors_matter_in(cells: Sequence[Experiment]) -> bool:
    """Return whether the input's singular vectors may matter in any cell. If not, only its spectrum is searched."""
    return not all(_is_rotation_invariant(cell) for cell in cells)


def _basis_of(matrix: Any) -> str:
    """Return the name of the basis that gives a matrix's singular vectors, or "random" if no named basis does."""
    if not isinstance(matrix, Spectrum):
        return "random"
    if matrix.basis:
        return matrix.basis
    return "random" if matrix.rotate else "coordinate"


class Domain:
    """The inputs that a claim's `for_all` speaks of, in the sizes that the sweep's cells have.

    `for_all` is "matrix", "problem", "subspace" or "target", or else a mapping from parameters to their ranges.
    """

    def __init__(self, for_all: Any, cells: Sequence[Experiment]) -> None:
        self.for_all = for_all
        self.cells = cells
        self.vectors_matter = vectors_matter_in(cells)

    @functools.cached_property
    def _shape(self) -> tuple[int, int]:
        """The shape of the sweep's own input. Raises `InputError` if dense inputs of that shape would not fit."""
        given = vars(self.cells[0])[self.for_all]
        rows, columns = as_stored(given).A.shape
        what = f"A search for the worst {self.for_all} tries dense ones of {rows:,} × {columns:,}, and that"
        require_memory(_COPIES_IN_MEMORY * _BYTES_PER_ENTRY * rows * columns, what, "Give the claim a smaller cell")
        return rows, columns

    @property
    def _ranges_over_parameters(self) -> bool:
        """Whether the claim's `for_all` gives ranges of parameters, and not the name of an input such as "matrix"."""
        return isinstance(self.for_all, Mapping)

    def _positive_parameter(self, name: str, default: int) -> int:
        """Return the first cell's parameter of this name, or `default` if it has no such positive whole number."""
        value = vars(self.cells[0].settled()).get(name)
        if isinstance(value, int) and value > 0:
            return value
        return default

    def _feature_count(self) -> int:
        """Return the number of features with which the first cell approximates its target, or a default number."""
        features = vars(self.cells[0]).get("features")  # a user's experiment may have a target and no features
        return int(getattr(features, "N", _DEFAULT_FEATURES))

    def hard_inputs(self) -> Iterator[Candidate]:
        """Return the inputs that are tried before the optimiser starts.

        `for_all` says what the claim ranges over. Ranges of parameters get a coarse grid. A "target", "matrix",
        "problem" or "subspace" gets those of its kind that are known to be hard for some sketch.
        """
        if self._ranges_over_parameters:
            return ParameterRanges(self.for_all).grid()
        if self.for_all == "target":
            return hard.targets(self._feature_count())
        if self.for_all == "matrix":
            rank = self._positive_parameter("rank", default=1)
            k = self._positive_parameter("k", default=2 * rank + 2)  # it only places a step in the spectra
            return hard.matrices(self._shape, rank, k, self.vectors_matter)
        n, d = self._shape
        if self.for_all == "problem":
            return hard.problems(n, d)
        return hard.subspaces(n, min(n, d))

    def _free_space(self) -> Space | None:
        """Return the search space in which the optimiser moves every entry of some vectors of the input.

        They are a matrix's leading singular vectors, a problem's columns and residual, or a subspace's basis. It is
        None if the claim ranges over parameters or target functions, if rotating the input would change nothing, or if
        a least-squares problem has no more rows than columns.
        """
        has_no_vectors = self._ranges_over_parameters or self.for_all == "target"
        if has_no_vectors or not self.vectors_matter:
            return None
        n, d = self._shape
        if self.for_all == "matrix":
            # One more vector than the rank is moved, but never the last, which the others determine.
            rank = self._positive_parameter("rank", default=1)
            count = min(rank + 1, max(min(n, d) - 1, 1))
            # Our own methods sketch on the right alone, but a user's code may do anything.
            both_sides = any(_runs_users_code(cell) for cell in self.cells)
            return FreeMatrices(self._shape, count, both_sides)
        if self.for_all == "problem":
            return FreeProblems(n, d) if d < n else None  # the residual needs a dimension of its own
        return FreeSubspaces(n, min(n, d))

    def _structured_spaces(self, worst: Candidate) -> list[Space]:
        """Return the search spaces that take few numbers to describe an input of any size, such as its spectrum alone.

        `for_all` says what the claim ranges over: ranges of parameters, or a kind of input. `worst` is the worst input
        so far. Matrices and problems keep its basis, and vary only their scales.
        """
        if self._ranges_over_parameters:
            return [ParameterRanges(self.for_all)]
        if self.for_all == "target":
            return [SumsOfTerms(self._feature_count()), Polygons()]
        worst_input = worst.changes.get(self.for_all)  # None if the worst is the sweep's own input
        if self.for_all == "matrix":
            basis = _basis_of(worst_input) if self.vectors_matter else None
            return [SteppedSpectra(self._shape, basis), AnySpectra(self._shape, basis)]
        n, d = self._shape
        if self.for_all != "problem":  # it is a subspace, which has no scales
            return []
        if d >= n:  # so wide a problem has no residual
            return []
        if isinstance(worst_input, Aligned):
            return [AlignedProblems(n, d, worst_input.basis, worst_input.residual_rows)]
        return [AlignedProblems(n, d, "coordinate", residual_rows=None)]

    def is_too_large_to_be_free(self) -> bool:
        """Return whether the input's vectors matter, but have too many entries for the optimiser to move."""
        free = self._free_space()
        return free is not None and free.size > MOST_FREE_COORDINATES

    def spaces(self, worst: Candidate) -> list[Space]:
        """Return the families of inputs that the optimiser searches, in the order of its runs.

        First comes the family in which every entry of the input's vectors can move, if there is one and it is small
        enough. The other families keep to structured inputs like `worst`, the worst input so far. A family's `size` is
        how many numbers the optimiser moves in it, and a family with none is left out.
        """
        spaces = self._structured_spaces(worst)
        free = self._free_space()
        if free is not None and not self.is_too_large_to_be_free():
            spaces.insert(0, free)
        return [space for space in spaces if space.size > 0]
