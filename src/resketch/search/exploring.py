"""The first stage of a search: score the hard inputs, and then let an optimiser look for worse ones.

An input is *worse* if its score is higher: the claim comes nearer to failing on it.
"""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from cmaes import CMA

from resketch.randomness import stream
from resketch.search import descriptions
from resketch.search.candidates import Candidate
from resketch.search.domain import Domain
from resketch.search.effort import Effort
from resketch.search.scores import OUTSIDE
from resketch.search.scoring import Objective
from resketch.search.spaces import Space
from resketch.search.variations import Reordering, Variation
from resketch.values import Array

_SWEEPS_OWN_INPUT = Candidate({}, descriptions.GIVEN, complexity=15)
"""The sweep's own input. It counts as less simple than those that the search names, and as simpler than arrays."""

_HARD_FINALISTS = 5
_VARIED_FINALISTS = 4
_OPTIMISED_FINALISTS = 12

# The hard inputs in other orders and scales may take this share of the inputs, but are allowed so many in any case.
_SHARE_FOR_VARIATIONS = 0.25
_FEWEST_VARIATIONS = 12
_SAME_SCORE = 1e-6
"""Scores that differ by less than this differ only by rounding."""
_LEAST_FAILURE_WHEN_RESCALED = 0.02
"""A wrong tolerance makes a claim fail grossly. A slight failure is more likely the rounding of 1 + x for a tiny x."""

# One run of the optimiser may try this many inputs, and so many more for each coordinate of its space.
_INPUTS_PER_RUN = 60
_INPUTS_PER_COORDINATE = 45
# An exact score has no noise for a long run to chase. So the first run, in the freest space, goes on for longer.
_INPUTS_PER_COORDINATE_IF_EXACT = 100
_SHARE_FOR_THE_FIRST_RUN_IF_EXACT = 0.75

# A score is worked out again, with care for rounding, if it beats the best such score by this share and by this much.
_RELATIVE_GAIN_TO_VERIFY = 0.1
_LEAST_GAIN_TO_VERIFY = 1e-4
_INPUTS_PER_CAREFUL_LAW = 8
"""An exact law with its rounding errors takes about as long as this many without."""

_EDGE_PENALTY_DIVISOR = 100
"""A point's distance beyond its space's edge is divided by this, and added to its cost, to draw the optimiser back."""


@dataclass(frozen=True)
class ScoredInput:
    """A candidate and its score. If the optimiser found it, then also the space and the point where it lies."""

    score: float
    candidate: Candidate
    space: Space | None = None
    x: Array | None = None
    variation: Variation | None = None
    """The change of order or of scale by which it came from a hard input, if it did."""
    original: Candidate | None = None
    """That hard input."""

    def simpler_forms(self) -> list[Candidate]:
        """Return the inputs near this one that are easier to state. A hard input has none."""
        if self.original is not None:
            return [self.original]
        if self.space is None or self.x is None:
            return []
        return list(self.space.simpler(self.x))


def _scale_matters(original: ScoredInput, score_when_rescaled: float) -> bool:
    """Return whether scaling an input far up or down makes the claim fail by more, or makes it apply at all.

    If neither the function nor the claim has a scale of its own, the two scores are equal. The scaled input is then
    dropped, so that no absolute tolerance of ours ever bears on a verdict.
    """
    is_worse = score_when_rescaled > original.score + _SAME_SCORE
    fails_clearly = score_when_rescaled > _LEAST_FAILURE_WHEN_RESCALED
    comes_to_apply = original.score <= OUTSIDE and score_when_rescaled <= 0
    return is_worse and (fails_clearly or comes_to_apply)


def _worst_first(inputs: Iterable[ScoredInput]) -> list[ScoredInput]:
    """Sort inputs by falling score. Those that tie keep their order."""
    return sorted(inputs, key=lambda scored: -scored.score)


def _spaces_with_restarts(spaces: Sequence[Space]) -> Iterator[Space]:
    """Yield the space for each run of the optimiser.

    Two runs settle a space of one or two coordinates. The larger spaces go on taking turns without end, as a run may
    get stuck.
    """
    yield from spaces
    yield from spaces
    yield from itertools.cycle([space for space in spaces if space.size > 2])


def seed_for(sweep_seed: int, purpose: str | int) -> int:
    """Return the seed for the trials of one stage of a search, or of one run of the optimiser.

    It is always greater than the sweep's own seed, which is kept for the trials that decide the verdict.
    """
    offset = int(stream(sweep_seed, "search", purpose).integers(2**31))
    return sweep_seed + 1 + offset


class Explorer:
    """The exploring stage of one search. Call `explore` once, and then read its attributes.

    `tried` counts the inputs that were scored. `is_free` is False if the search had to keep to structured inputs, for
    want of room or of inputs.
    """

    def __init__(self, objective: Objective, effort: Effort, sweep_seed: int) -> None:
        self.objective = objective
        self.effort = effort
        self.sweep_seed = sweep_seed
        self.domain = Domain(objective.claim.searched(), objective.cells, objective.is_exact)
        self.tried = 0
        self.is_free = True
        self._wasted = 0
        """The work, counted in inputs, of the careful scores that showed a quick one to be too high."""
        self._worst_sound: ScoredInput | None = None
        """The worst input so far whose score is known not to rest on the rounding errors of a user's function."""

    def _budget_left(self) -> int:
        """Return how many more inputs there is time for."""
        return self.effort.inputs - self.tried - self._wasted

    def _is_worth_verifying(self, score: float) -> bool:
        """Return whether a quick score is so far above the best sound one that rounding may be the reason."""
        if not self.objective.can_be_careful or score <= OUTSIDE:
            return False
        if self._worst_sound is None:
            return True
        best = self._worst_sound.score
        return score > best + max(_RELATIVE_GAIN_TO_VERIFY * abs(best), _LEAST_GAIN_TO_VERIFY)

    def _explored(self, candidate: Candidate, seed: int, **origin: Any) -> ScoredInput:
        """Score one input, count it in `tried`, and return it with the fields of `ScoredInput` that tell its `origin`.

        To measure a function's rounding errors takes many further calls. So that is done only for an input that would
        lead the search somewhere new, which keeps the optimiser away from where rounding decides.
        """
        self.tried += 1
        trials = self.effort.exploring_trials
        scored = ScoredInput(self.objective.score(candidate, seed, trials), candidate, **origin)
        if not self._is_worth_verifying(scored.score):
            return scored
        scored = replace(scored, score=self.objective.score(candidate, seed, trials, is_careful=True))
        is_a_real_gain = self._is_worth_verifying(scored.score)
        if is_a_real_gain and not candidate.is_rescaled:
            self._worst_sound = scored
        if not is_a_real_gain and self.objective.is_exact:
            self._wasted += _INPUTS_PER_CAREFUL_LAW
        return scored

    def _score_hard_inputs(self) -> list[ScoredInput]:
        """Score the sweep's own input and the hard ones, and return them in that order."""
        seed = seed_for(self.sweep_seed, "hard")
        return [self._explored(candidate, seed) for candidate in [_SWEEPS_OWN_INPUT, *self.domain.hard_inputs()]]

    def _score_variations(self, hard_inputs: Sequence[ScoredInput]) -> list[ScoredInput]:
        """Score the hard inputs in other orders and at other scales, and return those that count, worst first.

        The budget may not last for them all. So they are taken by turns from the worst, and from the head of the list,
        where the widest gaps in a spectrum are: those magnify a fault, though the claim may be at ease on them.
        """
        variations = {
            number: self.domain.variations_of(scored.candidate, number) for number, scored in enumerate(hard_inputs)
        }
        as_listed = [number for number in variations if variations[number]]
        worst_first = sorted(as_listed, key=lambda number: -hard_inputs[number].score)
        by_turns = dict.fromkeys(itertools.chain.from_iterable(zip(worst_first, as_listed, strict=True)))
        planned = [(hard_inputs[number], variation) for number in by_turns for variation in variations[number]]
        most = max(int(_SHARE_FOR_VARIATIONS * self.effort.inputs), _FEWEST_VARIATIONS)
        seed = seed_for(self.sweep_seed, "hard")
        varied = []
        for original, variation in planned[:most]:
            candidate = variation.of(original.candidate)
            scored = self._explored(candidate, seed, variation=variation, original=original.candidate)
            if not candidate.is_rescaled or _scale_matters(original, scored.score):
                varied.append(scored)
        return _worst_first(varied)

    def _spaces_near(self, hard_inputs: Sequence[ScoredInput], varied: Sequence[ScoredInput]) -> list[Space]:
        """Return the spaces for the optimiser, which follow the worst hard input in its basis and in its order."""
        worst = hard_inputs[0]  # both lists are worst first
        reordered = [scored for scored in varied if isinstance(scored.variation, Reordering)]
        if reordered and reordered[0].score > worst.score + _SAME_SCORE:
            worst = reordered[0]
        if self.domain.is_too_large_to_be_free(worst.candidate):
            self.is_free = False
        return self.domain.spaces(worst.candidate, worst.variation)

    def _try_generation(self, optimiser: CMA, space: Space, seed: int) -> list[ScoredInput]:
        """Score the inputs at one generation of the optimiser's points, tell it how they did, and return them.

        The higher an input's score, the nearer the claim comes to failing on it. They are counted in `tried`.
        """
        points = [optimiser.ask() for _ in range(optimiser.population_size)]
        generation = []
        costs = []
        for point in points:
            x = point[: space.size]  # a space of one coordinate is padded to two for the optimiser
            scored = self._explored(space.at(x), seed, space=space, x=x)
            generation.append(scored)
            # The score is flat beyond the space's edge, so a small penalty on the squared distance leads back in.
            edge_penalty = space.excess(x) / _EDGE_PENALTY_DIVISOR
            costs.append(edge_penalty - scored.score)  # the optimiser minimises
        optimiser.tell(list(zip(points, costs, strict=True)))
        return generation

    def _run_optimiser(self, space: Space, run_number: int, most_inputs: int) -> list[ScoredInput]:
        """Run CMA-ES once in a family of inputs, and return two: the worst that it met, and the input at its last mean.

        The worst input has the highest score: on it the claim comes nearest to failing. `run_number` seeds the start
        and the trials. At most `most_inputs` inputs are scored. The list is empty if that is less than one generation.
        """
        seed = seed_for(self.sweep_seed, run_number)
        start = space.start(stream(self.sweep_seed, "start", run_number))
        if space.size == 1:
            start = np.append(start, 0.5)  # padding, as the library needs two dimensions
        optimiser = CMA(mean=start, sigma=space.spread, seed=seed % 2**32)  # the library takes a seed of 32 bits

        worst = None
        kept_for_later_runs = self._budget_left() - most_inputs
        while self._budget_left() - kept_for_later_runs >= optimiser.population_size:
            contenders = self._try_generation(optimiser, space, seed)
            if worst is not None:
                contenders.append(worst)
            worst = max(contenders, key=lambda scored: scored.score)
            if optimiser.should_stop():
                break
        if worst is None:
            return []
        # The last mean is not scored here. It borrows the worst input's score, so that the two rank side by side when
        # the inputs of highest score are picked to be scored again.
        end = optimiser.mean[: space.size]
        return [worst, ScoredInput(worst.score, space.at(end), space, end)]

    def _inputs_for_run(self, run_number: int, space: Space, space_count: int) -> int:
        """Return how many inputs one run of the optimiser may try, so that each of the spaces still gets a run."""
        budget_left = self._budget_left()
        spaces_awaiting_a_run = max(space_count - run_number, 1)
        share = budget_left // spaces_awaiting_a_run
        per_coordinate = _INPUTS_PER_COORDINATE
        if self.objective.is_exact and run_number == 0:
            share = max(share, int(_SHARE_FOR_THE_FIRST_RUN_IF_EXACT * budget_left))
            per_coordinate = _INPUTS_PER_COORDINATE_IF_EXACT
        return min(share, _INPUTS_PER_RUN + per_coordinate * space.size)

    def _optimise(self, spaces: Sequence[Space]) -> list[ScoredInput]:
        """Run the optimiser in each family of inputs, then restart it in them, and return what it found, worst first.

        The search has a budget of `effort.inputs` inputs to score, of which each run spends some and adds them to
        `tried`. The restarts may go round without end, so they stop when too little is left for a run.
        """
        found = []
        for run_number, space in enumerate(_spaces_with_restarts(spaces)):
            most_inputs = self._inputs_for_run(run_number, space, len(spaces))
            found_in_run = self._run_optimiser(space, run_number, most_inputs)
            is_restart = run_number >= len(spaces)
            if is_restart and not found_in_run:  # the budget has run out
                break
            found += found_in_run
        return _worst_first(found)

    def explore(self) -> tuple[list[ScoredInput], list[ScoredInput]]:
        """Score the inputs that are known to be hard, run the optimiser, and return the finalists and a reserve.

        The finalists are the few of each kind on which the claim does worst: of the hard inputs, of those in another
        order or scale, and of the optimiser's. The reserve is the rest of the first two kinds, worst first. `is_free`
        is set to False if the optimiser could not search as widely as it should: the budget allowed it no run, or the
        input has too many entries for it to move them all.
        """
        as_listed = self._score_hard_inputs()
        self.effort = self.effort.for_outcomes(self.objective.most_outcomes)
        varied = self._score_variations(as_listed)
        hard_inputs = _worst_first(as_listed)
        spaces = self._spaces_near(hard_inputs, varied)
        optimised = self._optimise(spaces)

        optimiser_never_ran = bool(spaces) and not optimised
        if optimiser_never_ran:
            self.is_free = False
        finalists = hard_inputs[:_HARD_FINALISTS] + varied[:_VARIED_FINALISTS] + optimised[:_OPTIMISED_FINALISTS]
        if self._worst_sound and not any(scored is self._worst_sound for scored in finalists):
            finalists.append(self._worst_sound)  # rounding may yet rule out all the others
        reserve = _worst_first(hard_inputs[_HARD_FINALISTS:] + varied[_VARIED_FINALISTS:])
        return finalists, reserve
