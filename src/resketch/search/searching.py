"""One search: the hard inputs, then an optimiser, then the simplest of the worst, then fresh trials on that.

An input is *worse* if its score is higher: the claim comes nearer to failing on it.
"""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from cmaes import CMA

from resketch.errors import InputError
from resketch.experiments import Experiment
from resketch.language.cases import Case
from resketch.language.claim import Claim
from resketch.randomness import stream
from resketch.results.search_record import SearchRecord
from resketch.search import descriptions
from resketch.search.candidates import Candidate
from resketch.search.confirming import confirm
from resketch.search.domain import Domain
from resketch.search.effort import Effort
from resketch.search.order import SearchOrder
from resketch.search.scoring import OUTSIDE, Objective
from resketch.search.spaces import Space
from resketch.values import Array

_SWEEPS_OWN_INPUT = Candidate({}, descriptions.GIVEN, complexity=15)
"""The sweep's own input. It counts as less simple than those that the search names, and as simpler than arrays."""

_HARD_FINALISTS = 5
_OPTIMISED_FINALISTS = 12

# One run of the optimiser may try this many inputs, and so many more for each coordinate of its space.
_INPUTS_PER_RUN = 60
_INPUTS_PER_COORDINATE = 45

_EDGE_PENALTY_DIVISOR = 100
"""A point's distance beyond its space's edge is divided by this, and added to its cost, to draw the optimiser back."""
_SHARE_OF_SCORE_FORGONE = 0.15
"""A simpler input is preferred if its score is within this share of the worst one's."""
_STRICTER_IF_CLAIM_HOLDS = 0.2
"""If even the worst input keeps the claim, its slack will be reported, so a simpler input must come nearer to it."""
_MOST_NUDGED_TRIALS = 50


@dataclass(frozen=True)
class _ScoredInput:
    """A candidate and its score. If the optimiser found it, then also the space and the point where it lies."""

    score: float
    candidate: Candidate
    space: Space | None = None
    x: Array | None = None

    def simpler_forms(self) -> list[Candidate]:
        """Return the inputs near this one that are easier to state. A hard input has none."""
        if self.space is None or self.x is None:
            return []
        return list(self.space.simpler(self.x))


def _worst_first(inputs: Iterable[_ScoredInput]) -> list[_ScoredInput]:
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


def _least_score_nearly_as_bad(worst_score: float) -> float:
    """Return the score that a simpler input must reach, to be shown in place of the worst input.

    The worst input has the highest score. A score above 0 means that the claim fails on the input.
    """
    allowance = _SHARE_OF_SCORE_FORGONE * abs(worst_score)
    if worst_score <= 0:  # the claim holds, and the factor by which it does is reported: that must hardly change
        allowance *= _STRICTER_IF_CLAIM_HOLDS
    return worst_score - allowance


class WitnessSearch:
    """The exploring and choosing stages of one search. Call `find_witness` once, and then read the counts.

    `tried` counts the inputs that were explored, and `accidents` the finalists that were set aside because their trials
    turn on rounding. `is_free` is False if the search had to keep to structured inputs, for want of room or of inputs.
    """

    def __init__(self, objective: Objective, effort: Effort, sweep_seed: int) -> None:
        self.objective = objective
        self.effort = effort
        self.sweep_seed = sweep_seed
        self.domain = Domain(objective.claim.for_all, objective.cells)
        self.tried = 0
        self.accidents = 0
        self.is_free = True

    def _seed_for(self, purpose: str | int) -> int:
        """Return the seed for the trials of one stage, or of one run of the optimiser.

        It is always greater than the sweep's own seed, which is kept for the trials that decide the verdict.
        """
        offset = int(stream(self.sweep_seed, "search", purpose).integers(2**31))
        return self.sweep_seed + 1 + offset

    def _score_hard_inputs(self) -> list[_ScoredInput]:
        """Score the sweep's own input and the hard ones, and return them worst first."""
        seed = self._seed_for("hard")
        scored = []
        for candidate in [_SWEEPS_OWN_INPUT, *self.domain.hard_inputs()]:
            score = self.objective.score(candidate, seed, self.effort.exploring_trials)
            scored.append(_ScoredInput(score, candidate))
        self.tried += len(scored)
        return _worst_first(scored)

    def _try_generation(self, optimiser: CMA, space: Space, seed: int) -> list[_ScoredInput]:
        """Score the inputs at one generation of the optimiser's points, tell it how they did, and return them.

        The higher an input's score, the nearer the claim comes to failing on it. They are counted in `tried`.
        """
        points = [optimiser.ask() for _ in range(optimiser.population_size)]
        generation = []
        costs = []
        for point in points:
            x = point[: space.size]  # a space of one coordinate is padded to two for the optimiser
            candidate = space.at(x)
            score = self.objective.score(candidate, seed, self.effort.exploring_trials)
            generation.append(_ScoredInput(score, candidate, space, x))
            # The score is flat beyond the space's edge, so a small penalty on the squared distance leads back in.
            edge_penalty = space.excess(x) / _EDGE_PENALTY_DIVISOR
            costs.append(edge_penalty - score)  # the optimiser minimises
        optimiser.tell(list(zip(points, costs, strict=True)))
        self.tried += len(generation)
        return generation

    def _run_optimiser(self, space: Space, run_number: int, most_inputs: int) -> list[_ScoredInput]:
        """Run CMA-ES once in a family of inputs, and return two: the worst that it met, and the input at its last mean.

        The worst input has the highest score: on it the claim comes nearest to failing. `run_number` seeds the start
        and the trials. At most `most_inputs` inputs are scored. The list is empty if that is less than one generation.
        """
        seed = self._seed_for(run_number)
        start = space.start(stream(self.sweep_seed, "start", run_number))
        if space.size == 1:
            start = np.append(start, 0.5)  # padding, as the library needs two dimensions
        optimiser = CMA(mean=start, sigma=space.spread, seed=seed % 2**32)  # the library takes a seed of 32 bits

        worst = None
        for _ in range(most_inputs // optimiser.population_size):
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
        return [worst, _ScoredInput(worst.score, space.at(end), space, end)]

    def _optimise(self, spaces: Sequence[Space]) -> list[_ScoredInput]:
        """Run the optimiser in each family of inputs, then restart it in them, and return what it found, worst first.

        The search has a budget of `effort.inputs` inputs to score, of which each run spends some and adds them to
        `tried`. The restarts may go round without end, so they stop when too little is left for a run.
        """
        found = []
        for run_number, space in enumerate(_spaces_with_restarts(spaces)):
            budget_left = self.effort.inputs - self.tried
            spaces_awaiting_a_run = max(len(spaces) - run_number, 1)
            fair_share = budget_left // spaces_awaiting_a_run
            most_inputs = min(fair_share, _INPUTS_PER_RUN + _INPUTS_PER_COORDINATE * space.size)
            found_in_run = self._run_optimiser(space, run_number, most_inputs)
            is_restart = run_number >= len(spaces)
            if is_restart and not found_in_run:  # the budget has run out
                break
            found += found_in_run
        return _worst_first(found)

    def _explore(self) -> tuple[list[_ScoredInput], list[_ScoredInput]]:
        """Score the inputs that are known to be hard, run the optimiser, and return the finalists and a reserve.

        The finalists are the few hard inputs and the few of the optimiser's on which the claim does worst. The reserve
        is the other hard inputs. `is_free` is set to False if the optimiser could not search as widely as it should:
        the budget allowed it no run, or the input has too many entries for it to move them all.
        """
        hard_inputs = self._score_hard_inputs()
        spaces = self.domain.spaces(worst=hard_inputs[0].candidate)
        optimised = self._optimise(spaces)

        optimiser_never_ran = bool(spaces) and not optimised
        if optimiser_never_ran or self.domain.is_too_large_to_be_free():
            self.is_free = False
        finalists = hard_inputs[:_HARD_FINALISTS] + optimised[:_OPTIMISED_FINALISTS]
        reserve = hard_inputs[_HARD_FINALISTS:]
        return finalists, reserve

    def _choosing_score(self, candidate: Candidate) -> float:
        """Score a candidate on the draws of the choosing stage, which neither found it nor will decide the verdict."""
        return self.objective.score(candidate, self._seed_for("choose"), self.effort.choosing_trials)

    def _is_accident(self, candidate: Candidate) -> bool:
        """Return whether a candidate's trials turn on the last digits of its entries."""
        if self.domain.for_all == "target":  # a target is a function, and has no entries to nudge
            return False
        trials = min(self.effort.exploring_trials, _MOST_NUDGED_TRIALS)
        return self.objective.is_accident(candidate, self._seed_for("nudge"), trials)

    def _rank_again(self, finalists: Sequence[_ScoredInput]) -> list[_ScoredInput]:
        """Score the finalists on new draws, and return those that meet the claim's conditions, worst first.

        The finalists were picked for their high scores, which are partly luck, so those scores are too high. An input
        is an accident if its trials change with the last digits of its entries. Accidents are dropped from the head of
        the list until it begins with a sound input, and are counted in `accidents`.
        """
        # A score of `OUTSIDE` or less means that the claim does not speak of the input.
        eligible = [scored for scored in finalists if scored.score > OUTSIDE]
        rescored = [replace(scored, score=self._choosing_score(scored.candidate)) for scored in eligible]
        ranked = _worst_first(scored for scored in rescored if scored.score > OUTSIDE)
        while ranked and self._is_accident(ranked[0].candidate):
            ranked.pop(0)
            self.accidents += 1
        return ranked

    def _simplest_nearly_as_bad(self, ranked: Sequence[_ScoredInput]) -> Candidate:
        """Return the input that is easiest to state, among those on which the claim does nearly as badly as it can.

        `ranked` has the search's finalists, worst first. The choice is among these and rounded forms of the worst. An
        input whose trials turn on the last digits of its entries (an accident) is passed over. If no simpler input is
        bad enough, the worst itself is returned.
        """
        worst = ranked[0]
        alternatives = worst.simpler_forms() + [scored.candidate for scored in ranked]
        # A candidate is defined by its changes to the cells. They cannot be hashed, so their text is the key.
        distinct = {repr(dict(candidate.changes)): candidate for candidate in alternatives}
        simpler = [candidate for candidate in distinct.values() if candidate.complexity < worst.candidate.complexity]
        least_score = _least_score_nearly_as_bad(worst.score)
        for candidate in sorted(simpler, key=lambda candidate: candidate.complexity):
            if self._choosing_score(candidate) >= least_score and not self._is_accident(candidate):
                return candidate
        return worst.candidate

    def find_witness(self) -> Candidate | None:
        """Return the input on which the claim is to be judged, or None if it says nothing of any that was tried.

        The worst inputs of the search are ranked again on new draws. If none of them is left, as when they all turn on
        rounding, the other known hard inputs are ranked instead. The witness is the simplest that is nearly the worst.
        """
        finalists, reserve = self._explore()
        ranked = self._rank_again(finalists)
        if not ranked:
            ranked = self._rank_again(reserve)
        if not ranked:
            return None
        return self._simplest_nearly_as_bad(ranked)


def search(order: SearchOrder) -> SearchRecord:
    """Search for the input on which a claim does worst, and return a record of it, with fresh trials on it.

    `order` holds the claim, its cells and the sweep's settings as plain data. If the claim says nothing of any input
    that was tried, the record tells only how the search went. Raises `InputError` if the fresh trials cannot be run.
    """
    cells = [Experiment.of(description) for description in order.cells]
    cases = [Case(*fields) for fields in order.cases]
    claim = Claim(**order.claim)
    effort = Effort.of(cells, order)
    objective = Objective(claim, cells, cases, order.method, order.record, order.asked, effort.confirming_trials)

    searcher = WitnessSearch(objective, effort, order.seed)
    witness = searcher.find_witness()
    # `objective.faults` has a message for each input whose trials raised an exception. Only the first message and the
    # length of the list are ever reported, so the record repeats the first message.
    faults = [objective.faults[0] for _ in objective.faults]
    record = SearchRecord(searcher.tried, searcher.is_free, searcher.accidents, faults, cases=order.cases)
    if witness is None:
        return record
    try:
        return confirm(record, witness, objective, order.seed)
    except (InputError, ArithmeticError) as fault:
        raise InputError(f"on the worst input that a search found, {witness.words}: {fault}") from None
