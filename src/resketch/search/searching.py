"""One search: the hard inputs, then an optimiser, then the simplest of the worst, then fresh trials on that."""

import functools
import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from cmaes import CMA

from resketch.errors import InputError
from resketch.experiments import Experiment
from resketch.language.cases import Case
from resketch.language.claim import Claim
from resketch.machine.memory import require_memory
from resketch.problems import Aligned, Spectrum, as_stored
from resketch.randomness import stream
from resketch.results.search_record import SearchRecord
from resketch.search import descriptions, free_spaces, hard, spaces
from resketch.search.candidates import Candidate
from resketch.search.confirming import _confirmed
from resketch.search.domain import _is_ours, _vectors_matter
from resketch.search.effort import Effort
from resketch.search.order import SearchOrder
from resketch.search.scoring import OUTSIDE, Objective
from resketch.search.spaces import MOST_FREE, Space
from resketch.values import Array

_GIVEN = Candidate({}, descriptions.GIVEN, 15)
_FINALISTS = 12
_NEARLY = 0.15
"""A simpler input is preferred if its score is within this share of the worst one's."""


@dataclass(frozen=True)
class _Tried:
    score: float
    candidate: Candidate
    space: Space | None = None
    x: Array | None = None


class Search:
    def __init__(self, objective: Objective, effort: Effort, seed: int) -> None:
        self.objective, self.effort, self.seed = objective, effort, seed
        self.over, self.cell, self.tried = objective.claim.for_all, objective.cells[0], 0
        self.accidents = 0
        self.vectors_matter, self.is_free = any(map(_vectors_matter, objective.cells)), True

    def _seed(self, *purpose: Any) -> int:
        """None of these is the sweep's own, which the deciding trials have."""
        return int(stream(self.seed, "search", *purpose).integers(2**31)) + self.seed + 1

    @functools.cached_property
    def _shape(self) -> tuple[int, int]:
        rows, columns = as_stored(vars(self.cell)[str(self.over)]).A.shape
        what = f"A search for the worst {self.over} tries dense ones of {rows:,} × {columns:,}, and that"
        require_memory(8 * 8.0 * rows * columns, what, "Give the claim a smaller cell")
        return rows, columns

    def _size(self, name: str, default: int) -> int:
        return value if isinstance(value := vars(self.cell.settled()).get(name), int) and value > 0 else default

    def _features(self) -> int:
        return int(getattr(vars(self.cell).get("features"), "N", 64))

    def _hard(self) -> Iterator[Candidate]:
        if isinstance(self.over, Mapping):
            return spaces.Ranges(self.over).corners()
        if self.over == "target":
            return hard.targets(self._features())
        if self.over == "matrix":
            rank = self._size("rank", 1)
            return hard.matrices(self._shape, rank, self._size("k", 2 * rank + 2), self.vectors_matter)
        n, d = self._shape
        return hard.problems(n, d) if self.over == "problem" else hard.subspaces(n, min(n, d))

    def _spaces(self, worst: Candidate) -> list[Space]:
        """Those of spectra and scales keep the basis of the worst input so far."""
        if isinstance(self.over, Mapping):
            return [spaces.Ranges(self.over)]
        if self.over == "target":
            return [spaces.Series(self._features()), spaces.Slopes()]
        (n, d), known = self._shape, worst.changes.get(str(self.over))
        found: list[Space] = []
        if self.over == "matrix":
            basis = (
                (known.basis or ("random" if known.rotate else "coordinate"))
                if isinstance(known, Spectrum)
                else "random"
            )
            found = [
                kind(self._shape, basis if self.vectors_matter else None) for kind in (spaces.Steps, spaces.Values)
            ]
            both = not all(map(_is_ours, self.objective.cells))
            free: Space = free_spaces.Matrices(self._shape, min(self._size("rank", 1) + 1, max(min(n, d) - 1, 1)), both)
        elif self.over == "problem":
            if d >= n:
                return []
            like = (known.basis, known.residual_rows) if isinstance(known, Aligned) else ("coordinate", None)
            found, free = [spaces.Scales(n, d, *like)], free_spaces.Regressions(n, d)
        else:
            free = free_spaces.Spans(n, min(n, d))
        self.is_free = not self.vectors_matter or free.size <= MOST_FREE
        return [space for space in [free] * (self.vectors_matter and self.is_free) + found if space.size]

    def _climb(self, space: Space, number: int, most: int) -> Iterator[_Tried]:
        """One run of CMA-ES, on draws of its own. It gives its best point, and where it ended."""
        rng, seed, padding = stream(self.seed, "start", number), self._seed(number), int(space.size == 1)
        start = np.append(space.start(rng), [0.5] * padding)  # the library needs two dimensions
        optimiser, best, spent = CMA(start, space.spread, seed=seed % 2**32), None, 0
        while spent + optimiser.population_size <= most:
            points = [optimiser.ask() for _ in range(optimiser.population_size)]
            tried = [
                _Tried(self.objective.score(candidate := space.at(x), seed, self.effort.searching), candidate, space, x)
                for x in (point[: space.size] for point in points)
            ]
            costs = [
                space.excess(point[: space.size]) / 100 - one.score for point, one in zip(points, tried, strict=True)
            ]
            optimiser.tell(list(zip(points, costs, strict=True)))
            best, spent = max([*tried, *filter(None, [best])], key=lambda one: one.score), spent + len(points)
            if optimiser.should_stop():
                break
        self.tried += spent
        if best:
            yield best
            yield _Tried(best.score, space.at(x := optimiser.mean[: space.size]), space, x)

    def _explore(self) -> tuple[list[_Tried], list[_Tried]]:
        """The worst inputs, and the other hard ones."""
        listed = [_GIVEN, *self._hard()]
        known = [_Tried(self.objective.score(one, self._seed("hard"), self.effort.searching), one) for one in listed]
        known.sort(key=lambda one: -one.score)
        self.tried, climbed = len(known), list[_Tried]()
        found = self._spaces(known[0].candidate)
        # Restarts go on while inputs are left, but two settle a space of one or two numbers.
        turns = (space for turn in itertools.count() for space in found if space.size > 2 or turn < 2)
        for number, space in enumerate(turns if any(space.size > 2 for space in found) else found * 2):
            share = (self.effort.inputs - self.tried) // max(len(found) - number, 1)
            if not (ends := [*self._climb(space, number, min(share, 60 + 45 * space.size))]) and number >= len(found):
                break
            climbed += ends
        self.is_free &= bool(climbed or not found)
        return known[:5] + sorted(climbed, key=lambda one: -one.score)[:_FINALISTS], known[5:]

    def witness(self) -> Candidate | None:
        """The best are scored again on new draws, as a search finds the luck of its own before anything else."""
        seed, trials = self._seed("choose"), self.effort.choosing

        def rescored(listed: list[_Tried]) -> list[_Tried]:
            live = (one for one in listed if one.score > OUTSIDE)
            again = (replace(one, score=self.objective.score(one.candidate, seed, trials)) for one in live)
            return sorted((one for one in again if one.score > OUTSIDE), key=lambda one: -one.score)

        for finalists in map(rescored, self._explore()):
            accidents = [*itertools.takewhile(lambda one: self._is_accident(one.candidate), finalists)]
            self.accidents += len(accidents)
            if finalists := finalists[len(accidents) :]:
                break
        else:
            return None
        worst = finalists[0]
        simpler = [*worst.space.simpler(worst.x)] if worst.space and worst.x is not None else []
        options = {repr(dict(one.changes)): one for one in (*simpler, *(one.candidate for one in finalists))}
        for candidate in sorted(options.values(), key=lambda one: one.intricacy):
            if candidate.intricacy >= worst.candidate.intricacy:
                break
            enough = worst.score - _NEARLY * abs(worst.score) * (1 if worst.score > 0 else 0.2)
            if self.objective.score(candidate, seed, trials) >= enough and not self._is_accident(candidate):
                return candidate
        return worst.candidate

    def _is_accident(self, candidate: Candidate) -> bool:
        trials = min(self.effort.searching, 50)
        return self.over != "target" and self.objective.is_accident(candidate, self._seed("nudge"), trials)


def search(order: SearchOrder) -> SearchRecord:
    """Return the worst input that can be found for a claim, with fresh trials on it."""
    cells = [Experiment.of(description) for description in order.cells]
    effort = Effort.of(cells, order)
    cases = [Case(*case) for case in order.cases]
    objective = Objective(
        Claim(**order.claim), cells, cases, order.method, order.record, order.asked, effort.confirming
    )
    made = Search(objective, effort, order.seed)
    witness = made.witness()
    faults = objective.faults[:1] * len(objective.faults)  # only the first is shown, and the rest are counted
    found = SearchRecord(made.tried, made.is_free, made.accidents, faults, cases=order.cases)
    try:
        return _confirmed(found, witness, objective, order.seed) if witness else found
    except (InputError, ArithmeticError) as fault:
        assert witness
        raise InputError(f"on the worst input that a search found, {witness.words}: {fault}") from None
