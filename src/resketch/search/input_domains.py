"""For each kind of input, and each class of it: the hard inputs, and the spaces that the optimiser moves through."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from resketch.problems import Aligned
from resketch.problems.classes import PSD, SYMMETRIC
from resketch.search import hard
from resketch.search.candidates import Candidate
from resketch.search.free_spaces import MOST_FREE_COORDINATES, FreeMatrices, FreeProblems, FreeSubspaces, Sides
from resketch.search.joint_spaces import WithAnySolution, WithLeastSolution
from resketch.search.spaces import AlignedProblems, Polygons, Space, SumsOfTerms
from resketch.search.spectra import AnySpectra, GradedSpectra, MatrixSet, SignedSpectra, Spectra, SteppedSpectra


class Sizes(NamedTuple):
    """The sizes of a cell's method, near which a step in a spectrum is hardest."""

    rank: int
    """The rank of the approximation."""
    k: int
    """The size of the sketch."""


class InputDomain(ABC):
    """The inputs of one kind and class, in the shape that the sweep's own has."""

    @abstractmethod
    def hard_inputs(self, sizes: Sizes) -> Iterator[Candidate]:
        """Return the inputs that are known to be hard for some method of these sizes."""

    def structured_spaces(self, worst: Candidate) -> list[Space]:
        """Return the spaces that take few numbers to describe an input of any size, such as its spectrum alone.

        `worst` is the worst hard input. Matrices and problems keep its basis, and vary only their scales.
        """
        return []

    def free_spaces(self, sizes: Sizes) -> list[Space]:
        """Return the spaces in which the optimiser moves every entry of some vectors, however many those are."""
        return []


@dataclass(frozen=True)
class Targets(InputDomain):
    """The functions on [0, 1] that a regression on so many `features` may have to learn."""

    features: int

    def hard_inputs(self, sizes: Sizes) -> Iterator[Candidate]:
        return hard.targets(self.features)

    def structured_spaces(self, worst: Candidate) -> list[Space]:
        return [SumsOfTerms(self.features), Polygons()]


@dataclass(frozen=True)
class Subspaces(InputDomain):
    """The subspaces of dimension r in n-dimensional space. Each is given by orthonormal columns."""

    n: int
    r: int

    def hard_inputs(self, sizes: Sizes) -> Iterator[Candidate]:
        return hard.subspaces(self.n, self.r)

    def free_spaces(self, sizes: Sizes) -> list[Space]:
        return [FreeSubspaces(self.n, self.r)]


@dataclass(frozen=True)
class Problems(InputDomain):
    """The n×d least-squares problems that have a residual. There are none unless d < n."""

    n: int
    d: int

    def hard_inputs(self, sizes: Sizes) -> Iterator[Candidate]:
        return hard.problems(self.n, self.d)

    def structured_spaces(self, worst: Candidate) -> list[Space]:
        if self.d >= self.n:
            return []
        problem = worst.changes.get("problem")  # None if the worst is the sweep's own
        if isinstance(problem, Aligned):
            return [AlignedProblems(self.n, self.d, problem.basis, problem.residual_rows)]
        return [AlignedProblems(self.n, self.d, "coordinate", residual_rows=None)]

    def free_spaces(self, sizes: Sizes) -> list[Space]:
        return [FreeProblems(self.n, self.d)] if self.d < self.n else []


@dataclass(frozen=True)
class Matrices(InputDomain):
    """All matrices of one shape, or the symmetric ones, or the positive semidefinite ones."""

    matrices: MatrixSet
    vectors_matter: bool
    """False if a rotation is known to change nothing, so that the spectrum is all there is to search."""
    sides: Sides
    """Which singular vectors a free search moves."""

    def hard_inputs(self, sizes: Sizes) -> Iterator[Candidate]:
        input_class = self.matrices.input_class
        is_symmetric = input_class in (PSD, SYMMETRIC)
        yield from hard.matrices(self.matrices.shape, sizes.rank, sizes.k, self.vectors_matter, is_symmetric)
        if not self.vectors_matter:  # the sign of an eigenvalue belongs to a singular vector, too
            return
        n, _ = self.matrices.shape
        if is_symmetric:
            yield from hard.psd_matrices(n, sizes.k)
        if input_class == SYMMETRIC:
            yield from hard.indefinite_matrices(n, sizes.rank)

    def _in_class(self, spectra: Spectra) -> Spectra:
        """Return these spectra, with signs as well if the class has eigenvalues of either sign."""
        if self.matrices.input_class == SYMMETRIC and self.vectors_matter:
            return SignedSpectra(spectra)
        return spectra

    def structured_spaces(self, worst: Candidate) -> list[Space]:
        basis = worst.basis if self.vectors_matter else None
        return [self._in_class(family(self.matrices, basis)) for family in (SteppedSpectra, AnySpectra)]

    def free_spaces(self, sizes: Sizes) -> list[Space]:
        """Return the matrices whose leading vectors are free, and before them, if they are small, the wholly free."""
        total = min(self.matrices.shape)
        # One more vector than the rank is moved, but never the last, which the others determine.
        count = min(sizes.rank + 1, max(total - 1, 1))
        leading = FreeMatrices(self._in_class(SteppedSpectra(self.matrices, None)), count, self.sides)
        if self.sides == Sides.RIGHT:  # our own low-rank methods see the later vectors only as one tail
            return [leading]
        whole = FreeMatrices(self._in_class(GradedSpectra(self.matrices, None)), total, self.sides)
        return [whole, leading] if whole.size <= MOST_FREE_COORDINATES else [leading]


@dataclass(frozen=True)
class ConsistentProblems(InputDomain):
    """The systems Ax = b that have a solution. A comes from `matrices`, which must have full rank."""

    matrices: Matrices

    def hard_inputs(self, sizes: Sizes) -> Iterator[Candidate]:
        return hard.consistent_problems(self.matrices.matrices.shape, self.matrices.vectors_matter)

    def structured_spaces(self, worst: Candidate) -> list[Space]:
        return [WithLeastSolution(space) for space in self.matrices.structured_spaces(worst)]

    def free_spaces(self, sizes: Sizes) -> list[Space]:
        _, unknowns = self.matrices.matrices.shape
        return [WithAnySolution(space, unknowns) for space in self.matrices.free_spaces(sizes)]
