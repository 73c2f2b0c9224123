"""Which inputs a search may try for a claim: the hard ones, and the spaces that the optimiser moves through."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from resketch.components import is_plugin
from resketch.errors import InputError
from resketch.experiments import Experiment, Injectivity, LeastSquares, RandomizedSVD
from resketch.language.for_all import ANY, ForAll
from resketch.machine.memory import require_memory
from resketch.problems import as_stored, instance
from resketch.problems.classes import CONSISTENT, refusal
from resketch.search.candidates import Candidate, with_parameters
from resketch.search.free_spaces import MOST_FREE_COORDINATES, Sides
from resketch.search.input_domains import (
    ConsistentProblems,
    InputDomain,
    Matrices,
    Problems,
    Sizes,
    Subspaces,
    Targets,
)
from resketch.search.joint_spaces import WithParameters
from resketch.search.spaces import LEAST_LEVEL, LEAST_LEVEL_IF_EXACT, ParameterRanges, Space
from resketch.search.spectra import MatrixSet
from resketch.search.variations import FAR_EXPONENT, Reordering, Rescaling, Variation, Varied
from resketch.sketches import Sketch

_COPIES_IN_MEMORY = 8
"""About how many arrays of an input's size are alive while it is scored."""
_BYTES_PER_ENTRY = 8.0
_DEFAULT_FEATURES = 64
"""The number of features that is assumed of a plug-in's experiment that has a target but no `features`."""


def runs_users_code(cell: Experiment) -> bool:
    """Return whether code of a user's sees the cell's input: their experiment, or their algorithm."""
    algorithm = vars(cell).get("algorithm")
    return is_plugin(type(cell)) or is_plugin(type(algorithm))


def _has_users_sketch(cell: Experiment) -> bool:
    """Return whether the cell's sketch, or one inside it, is a user's."""
    sketch = vars(cell).get("sketch")
    return isinstance(sketch, Sketch) and any(is_plugin(type(part)) for part in sketch.parts())


def _is_rotation_invariant(cell: Experiment) -> bool:
    """Return whether the law of a cell's trials is known to stay the same when its input is rotated."""
    if runs_users_code(cell):
        return False
    return isinstance(cell, RandomizedSVD | LeastSquares | Injectivity) and cell.sketch.rotation_invariant


def vectors_matter_in(cells: Sequence[Experiment]) -> bool:
    """Return whether the input's singular vectors may matter in any cell. If not, only its spectrum is searched."""
    return not all(_is_rotation_invariant(cell) for cell in cells)


def _positive_whole(value: Any) -> int | None:
    """Return a parameter's value if it is a positive whole number, and otherwise None."""
    return value if isinstance(value, int) and value > 0 else None


class Domain:
    """The inputs that a claim's `for_all` speaks of, in the sizes that the sweep's cells have.

    If the search `is_exact`, its matrices may have far smaller singular values.
    Making one raises `InputError` if a cell's own input is outside the claim's class, or is too large to search.
    """

    def __init__(self, for_all: ForAll, cells: Sequence[Experiment], is_exact: bool = False) -> None:
        self.for_all = for_all
        self.least = LEAST_LEVEL_IF_EXACT if is_exact else LEAST_LEVEL
        self.cells = cells
        self.vectors_matter = vectors_matter_in(cells)
        self.has_users_code = any(runs_users_code(cell) for cell in cells)
        self.ranges = ParameterRanges(for_all.ranges)
        self.inputs = self._input_domain(for_all.input) if for_all.input else None

    def _shape_of(self, name: str) -> tuple[int, int]:
        """Return the shape of the sweep's own input, once it is known to be in its class and to fit in memory."""
        rows, columns = as_stored(vars(self.cells[0])[name]).A.shape
        what = f"A search for the worst {name} tries dense ones of {rows:,} × {columns:,}, and that"
        require_memory(_COPIES_IN_MEMORY * _BYTES_PER_ENTRY * rows * columns, what, "Give the claim a smaller cell")
        if self.for_all.input_class != ANY:
            for cell in self.cells:
                message = refusal(self.for_all.input_class, instance(vars(cell)[name]))
                if message:
                    raise InputError(message)
        return rows, columns

    def _input_domain(self, name: str) -> InputDomain:
        """Return the inputs that may take the place of the cells' parameter of this name."""
        if name == "target":
            features = vars(self.cells[0]).get("features")  # a user's experiment may have a target and no features
            return Targets(int(getattr(features, "N", _DEFAULT_FEATURES)))
        n, d = self._shape_of(name)
        input_class = self.for_all.input_class
        if name == "subspace":
            return Subspaces(n, min(n, d))
        if input_class == CONSISTENT:
            of_full_rank = MatrixSet((n, d), least=self.least, may_be_singular=False)
            return ConsistentProblems(Matrices(of_full_rank, self.vectors_matter, Sides.BOTH))
        if name == "problem":
            return Problems(n, d)
        # Our own methods sketch on the right alone, but a user's code may do anything.
        sides = Sides.BOTH if self.has_users_code else Sides.RIGHT
        if input_class != ANY:
            sides = Sides.SAME
        return Matrices(MatrixSet((n, d), input_class, self.least), self.vectors_matter, sides)

    def _sizes(self, changes: Mapping[str, Any]) -> Sizes:
        """Return the first cell's rank and sketch size, after these changes to it. What it lacks is guessed."""
        parameters = {**vars(self.cells[0].settled()), **changes}
        rank = _positive_whole(parameters.get("rank")) or 1
        k = _positive_whole(parameters.get("k")) or 2 * rank + 2
        return Sizes(rank, k)

    def hard_inputs(self) -> Iterator[Candidate]:
        """Yield the inputs that are tried before the optimiser starts.

        Ranges of parameters get a coarse grid, with the sweep's own input. A "target", "matrix", "problem" or
        "subspace" gets those of its class that are known to be hard, each at a few values of any parameters.
        """
        if self.inputs is None:
            yield from self.ranges.grid()
        elif not self.for_all.ranges:
            yield from self.inputs.hard_inputs(self._sizes({}))
        else:
            yield from self.ranges.grid()
            for parameters in self.ranges.landmarks():
                for candidate in self.inputs.hard_inputs(self._sizes(parameters.changes)):
                    yield with_parameters(candidate, parameters)

    def variations_of(self, candidate: Candidate, number: int) -> list[Variation]:
        """Return the changes of order and scale to try on a hard input. `number` picks its random order.

        They are for users' code alone. A user's sketch may treat the coordinates unevenly, but never sees the scale.
        """
        name = self.for_all.input
        if name is None or name == "target" or name not in candidate.changes:
            return []
        variations: list[Variation] = []
        if self.vectors_matter and (self.has_users_code or any(map(_has_users_sketch, self.cells))):
            variations += [Reordering(name), Reordering(name, shuffle=number)]
        if self.has_users_code and name != "subspace":  # a subspace's columns stay orthonormal
            variations += [Rescaling(name, -FAR_EXPONENT), Rescaling(name, FAR_EXPONENT)]
        return variations

    def _free_spaces(self, worst: Candidate) -> list[Space]:
        """Return the spaces in which every entry of some vectors moves, or none if a rotation would change nothing."""
        if self.inputs is None or not self.vectors_matter:
            return []
        return self.inputs.free_spaces(self._sizes(worst.changes))

    def is_too_large_to_be_free(self, worst: Candidate) -> bool:
        """Return whether the input's vectors matter, but have too many entries for the optimiser to move."""
        sizes = [space.size for space in self._free_spaces(worst)]
        return bool(sizes) and min(sizes) > MOST_FREE_COORDINATES

    def spaces(self, worst: Candidate, reordering: Variation | None = None) -> list[Space]:
        """Return the families of inputs that the optimiser searches, in the order of its runs.

        First come those in which every entry of the input's vectors can move, if they are small enough. The others keep
        to structured inputs like `worst`, the worst hard input, in the `reordering` that made it worst, if one did. A
        family's `size` is how many numbers the optimiser moves in it, and a family with none is left out.
        """
        if self.inputs is None:
            return [self.ranges]
        free = [space for space in self._free_spaces(worst) if space.size <= MOST_FREE_COORDINATES]
        structured = self.inputs.structured_spaces(worst)
        if reordering:
            structured = [Varied(space, reordering) for space in structured]
        spaces = [space for space in itertools.chain(free, structured) if space.size > 0]
        if not self.for_all.ranges:
            return spaces
        return [WithParameters(space, self.ranges) for space in spaces] or [self.ranges]
