"""The verdict on one claim of a sweep file, over all its cases."""

from collections.abc import Iterator, Sequence

from resketch.claims.cases import ClaimCases, Tested, not_vacuous
from resketch.claims.coverage import EXACT_ARITHMETIC, overlooks_rounding, trials_run
from resketch.claims.wording import what_was_checked, what_was_measured
from resketch.inference.verdicts import Verdict, all_of, missed_outlier_caveat
from resketch.language.cases import Case
from resketch.language.claim import Claim
from resketch.paper import Finding
from resketch.results import Cell, Results


def _least_slack(tested: Sequence[Tested]) -> float | None:
    """Return the least slack among these comparisons, or None if none has one.

    It is also None if one fails and has no slack, as the slacks of those that hold would then mislead.
    """
    if any(one.verdict == Verdict.CONTRADICTED and one.slack is None for one in tested):
        return None
    return min((one.slack for one in tested if one.slack is not None), default=None)


class Judge:
    """Judges one claim on a sweep's results. `finding()` gives the verdict, and `cases` holds the claim's cases.

    The last three arguments are for a claim that was searched, whose `results` hold the sweep's own cells and then
    those of the inputs that were found.

    Parameters
    ----------
    claim, results
        The claim, and the trials to judge it on.
    given
        The first cells of `results`, among which the claim selects its cases. By default, all of them.
    more
        Cases to judge beside those that it selects.
    sharing
        The level is split over at least so many cases, even if there are fewer here.
    """

    def __init__(
        self,
        claim: Claim,
        results: Results,
        given: Sequence[Cell] | None = None,
        more: Sequence[Case] = (),
        sharing: int = 0,
    ) -> None:
        self.claim = claim
        self.cases = ClaimCases(claim, results, given, more, sharing)

    def finding(self) -> Finding:
        """Test every case, and return the verdict on the claim with its words, slack and scope."""
        tested, undefined_checks = self.cases.test(self.cases.groups)
        undefined = [*self.cases.undefined, *undefined_checks]
        verdict = self._verdict(tested, bool(undefined))
        shown = self._to_show(tested)
        has_no_interval = bool(shown) and not any(one.is_sampled for one in shown)
        is_of_extremes = has_no_interval and any(one.has_extremes for one in shown)
        return Finding(
            measured=what_was_measured(self.cases, verdict, tested, shown, undefined),
            verdict=verdict,
            method=what_was_checked(self.claim),
            slack=_least_slack(shown),
            exact=has_no_interval and not is_of_extremes,
            undefined=bool(undefined),
            of_extremes=is_of_extremes,
            cells=self.cases.cells_of(shown),
            caveats=tuple(self._caveats(verdict, shown)),
        )

    def _verdict(self, tested: Sequence[Tested], has_undefined: bool) -> Verdict:
        """Return the verdict on the claim, from those on its checks. `has_undefined` says if some case had no value."""
        verdicts = [one.verdict for one in tested]
        if self.cases.outside or self.cases.selects_nothing():
            verdicts.append(Verdict.VACUOUS)
        verdict = all_of(verdicts)
        if has_undefined and verdict != Verdict.CONTRADICTED:
            return Verdict.INCONCLUSIVE
        if verdict == Verdict.VACUOUS and self.cases.undecided:  # more trials may bring a case within its conditions
            return Verdict.INCONCLUSIVE
        return verdict

    def _to_show(self, tested: list[Tested]) -> list[Tested]:
        """Return the comparisons that the row takes its numbers from.

        They are those that say something; failing that, the vacuous ones; and failing that, the checks in the cases
        outside the claim's conditions.
        """
        telling = not_vacuous(tested)
        if telling:
            return telling
        if tested:
            return tested
        outside, _ = self.cases.test(self.cases.groups_outside)
        return outside

    def _caveats(self, verdict: Verdict, shown: Sequence[Tested]) -> Iterator[str]:
        """Yield the phrases that limit the verdict's scope, such as 'in exact arithmetic'."""
        deciding = [one for one in shown if one.verdict == verdict]
        if deciding and verdict != Verdict.VACUOUS:
            yield from self._caveats_of_sampling(verdict, deciding)
        names = self.claim.names()
        if any(overlooks_rounding(cell, names) for cell in self.cases.cells_of(shown)):
            yield EXACT_ARITHMETIC

    def _caveats_of_sampling(self, verdict: Verdict, deciding: Sequence[Tested]) -> Iterator[str]:
        """Yield a phrase for each way in which a trial that was not run could overturn the `deciding` comparisons."""
        trials = min(cell.trials for cell in self.cases.cells_of(deciding))
        open_to_an_outlier = [one.rests_on_unseen_events for one in deciding]
        # Support needs every case, and so has the caveats of them all. A failure needs only one.
        has_caveat = all(open_to_an_outlier) if verdict == Verdict.CONTRADICTED else any(open_to_an_outlier)
        if has_caveat:
            yield missed_outlier_caveat(trials, self.cases.level)
        if any(one.rests_on_the_trials_run for one in deciding):
            yield trials_run(trials)
