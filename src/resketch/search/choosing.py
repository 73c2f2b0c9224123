"""The second stage of a search: score the worst inputs again, and choose the simplest that is nearly the worst."""

from collections.abc import Sequence
from dataclasses import dataclass

from resketch.search.candidates import Candidate
from resketch.search.effort import Effort
from resketch.search.exploring import ScoredInput, seed_for
from resketch.search.scores import OUTSIDE
from resketch.search.scoring import Objective, Outlook

_MOST_LATE_FINALISTS = 12
"""So many more hard inputs are scored again if the claim seems to fail, but on no finalist clearly."""
_SHARE_OF_SCORE_FORGONE = 0.15
"""A simpler input is preferred if its score is within this share of the worst one's."""
_STRICTER_IF_CLAIM_HOLDS = 0.2
"""If even the worst input keeps the claim, its slack will be reported, so a simpler input must come nearer to it."""
_LEAST_ALLOWANCE_IF_EXACT = 2e-5
"""An exact score can come as near to 0 as rounding allows. To forgo this much does not show in the slack."""
_MOST_NUDGED_TRIALS = 50


@dataclass(frozen=True)
class _Finalist:
    """An input that has been scored again, on the draws of the choosing stage."""

    found: ScoredInput
    outlook: Outlook

    def badness(self) -> tuple[bool, float]:
        """Return a key by which an input where the claim would be shown to fail beats one that only looks worse."""
        return self.outlook.would_fail, self.outlook.score


def _least_score_nearly_as_bad(worst_score: float, is_exact: bool) -> float:
    """Return the score that a simpler input must reach, to be shown in place of the worst input.

    The worst input has the highest score. A score above 0 means that the claim fails on the input.
    """
    allowance = _SHARE_OF_SCORE_FORGONE * abs(worst_score)
    if worst_score <= 0:  # the claim holds, and the factor by which it does is reported: that must hardly change
        allowance *= _STRICTER_IF_CLAIM_HOLDS
    if is_exact:
        allowance = max(allowance, _LEAST_ALLOWANCE_IF_EXACT)
    return worst_score - allowance


class Chooser:
    """The choosing stage of one search. Call `witness` once, and then read `accidents`.

    That counts the finalists that were set aside because their trials turn on rounding.
    """

    def __init__(self, objective: Objective, effort: Effort, sweep_seed: int) -> None:
        self.objective = objective
        self.effort = effort
        self.sweep_seed = sweep_seed
        self.accidents = 0

    def _outlook(self, candidate: Candidate) -> Outlook:
        """Try a candidate on the draws of the choosing stage, which neither found it nor will decide the verdict."""
        seed = seed_for(self.sweep_seed, "choose")
        return self.objective.outlook(candidate, seed, self.effort.choosing_trials, self.effort.close_call_trials)

    def _is_accident(self, candidate: Candidate) -> bool:
        """Return whether a candidate's trials turn on the last digits of its entries."""
        if self.objective.claim.searched().input == "target":  # a target is a function, and has no entries to nudge
            return False
        trials = min(self.effort.exploring_trials, _MOST_NUDGED_TRIALS)
        return self.objective.is_accident(candidate, seed_for(self.sweep_seed, "nudge"), trials)

    def _rank_again(self, inputs: Sequence[ScoredInput], earlier: Sequence[_Finalist] = ()) -> list[_Finalist]:
        """Score inputs on new draws, and return those that meet the claim's conditions and the `earlier`, worst first.

        The inputs were picked for their high scores, which are partly luck, so those scores are too high. An input is
        an accident if its trials change with the last digits of its entries. Accidents are dropped from the head of
        the list until it begins with a sound input, and are counted in `accidents`.
        """
        # A score of `OUTSIDE` or less means that the claim does not speak of the input.
        rescored = [_Finalist(found, self._outlook(found.candidate)) for found in inputs if found.score > OUTSIDE]
        eligible = [finalist for finalist in rescored if finalist.outlook.score > OUTSIDE]
        ranked = sorted([*earlier, *eligible], key=_Finalist.badness, reverse=True)
        while ranked and self._is_accident(ranked[0].found.candidate):
            ranked.pop(0)
            self.accidents += 1
        return ranked

    def _simplest_nearly_as_bad(self, ranked: Sequence[_Finalist]) -> tuple[Candidate, Outlook]:
        """Return the input that is easiest to state, among those on which the claim does nearly as badly as it can.

        `ranked` has the search's finalists, worst first. The choice is among these and rounded forms of the worst. If
        the claim would be shown to fail on the worst, it must be so on the simpler one too. An input whose trials turn
        on the last digits of its entries (an accident) is passed over. If no simpler input is bad enough, the worst
        itself is returned. The input comes with its outlook.
        """
        worst = ranked[0]
        alternatives = worst.found.simpler_forms() + [finalist.found.candidate for finalist in ranked]
        # A candidate is defined by its changes to the cells. They cannot be hashed, so their text is the key.
        distinct = {repr(dict(candidate.changes)): candidate for candidate in alternatives}
        most_complexity = worst.found.candidate.complexity
        simpler = [candidate for candidate in distinct.values() if candidate.complexity < most_complexity]
        least_score = _least_score_nearly_as_bad(worst.outlook.score, self.objective.is_exact)
        for candidate in sorted(simpler, key=lambda candidate: candidate.complexity):
            if self.objective.is_exact and self.objective.score(candidate, seed=0, trials=1) < least_score:
                continue  # an exact score needs no draws, and is many times quicker than the outlook
            outlook = self._outlook(candidate)
            is_as_clear = outlook.would_fail or not worst.outlook.would_fail
            if outlook.score >= least_score and is_as_clear and not self._is_accident(candidate):
                return candidate, outlook
        return worst.found.candidate, worst.outlook

    def witness(
        self, finalists: Sequence[ScoredInput], reserve: Sequence[ScoredInput]
    ) -> tuple[Candidate, Outlook] | None:
        """Return the input on which the claim is to be judged, or None if it says nothing of any that was tried.

        The `finalists` are ranked again on new draws. If none of them is left, as when they all turn on rounding, the
        other hard inputs, the `reserve`, are ranked instead. If the claim only seems to fail on the finalists, those
        of the reserve on which it seemed to fail join them. The witness is the simplest that is nearly the worst, and
        comes with its outlook.
        """
        ranked = self._rank_again(finalists)
        if not ranked:
            ranked = self._rank_again(reserve)
        elif ranked[0].outlook.score > 0 and not ranked[0].outlook.would_fail:
            failing = [scored for scored in reserve if scored.score > 0]
            ranked = self._rank_again(failing[:_MOST_LATE_FINALISTS], earlier=ranked)
        if not ranked:
            return None
        return self._simplest_nearly_as_bad(ranked)
