"""The verdict on one claim of a sweep file, over all its cases."""

from collections.abc import Iterator, Sequence

from resketch.claims.cases import ClaimCases, Tested, not_vacuous
from resketch.claims.coverage import EXACT_ARITHMETIC, outcomes_listed, overlooks_rounding, trials_run
from resketch.claims.wording import what_was_checked, what_was_measured
from resketch.inference.verdicts import Verdict, all_of, missed_outlier_caveat
from resketch.language.cases import Case
from resketch.language.claim import Claim
from resketch.paper import Finding
from resketch.results import Cell, Results


def _least_slack(tested: Sequence[Tested]) -> float | None:
    """Return the least factor by which one of these bounds held, its slack, or None if none has one.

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
    extra_cases
        Cases to judge beside those that it selects.
    fewest_sharing_the_level
        The chance of a wrong verdict is split over at least so many cases, even if there are fewer here.
    """

    def __init__(
        self,
        claim: Claim,
        results: Results,
        given: Sequence[Cell] | None = None,
        extra_cases: Sequence[Case] = (),
        fewest_sharing_the_level: int = 0,
    ) -> None:
        self.claim = claim
        self.cases = ClaimCases(claim, results, given, extra_cases, fewest_sharing_the_level)

    def finding(self) -> Finding:
        """Test the claim's checks in every case, and return its verdict with all that claims.csv reports about it."""
        tested, undefined_checks = self.cases.test(self.cases.groups)
        undefined = [*self.cases.undefined, *undefined_checks]  # a message for each condition or check with no value
        verdict = self._verdict(tested, has_undefined=bool(undefined))
        reported = self._comparisons_to_report(tested)  # those that are not vacuous, if there are any
        # A verdict with no confidence interval is exact, unless it rests on the `min` or `max` of the trials run.
        has_no_interval = bool(reported) and not any(one.is_sampled for one in reported)
        rests_on_min_or_max = has_no_interval and any(one.has_extremes for one in reported)
        return Finding(
            measured=what_was_measured(self.cases, verdict, tested, reported, undefined),
            verdict=verdict,
            method=what_was_checked(self.claim),
            slack=_least_slack(reported),
            exact=has_no_interval and not rests_on_min_or_max,
            undefined=bool(undefined) or self.cases.has_only_skipped_cells(),
            of_extremes=rests_on_min_or_max,
            cells=self.cases.cells_of(reported),
            caveats=tuple(self._caveats(verdict, reported)),
        )

    def _verdict(self, tested: Sequence[Tested], has_undefined: bool) -> Verdict:
        """Return the verdict on the claim: the worst of the verdicts on its `tested` checks.

        If a check or condition had no value somewhere, `has_undefined`, it is inconclusive unless it is contradicted.
        """
        verdicts = [one.verdict for one in tested]
        # A case that does not meet the claim's `when` conditions counts as vacuous, as does a claim that selects no
        # cell. In `all_of` any other verdict overrules that, so it matters only if nothing else was found.
        has_case_outside_conditions = bool(self.cases.outside)
        if has_case_outside_conditions or self.cases.selects_nothing():
            verdicts.append(Verdict.VACUOUS)
        verdict = all_of(verdicts)
        if has_undefined and verdict != Verdict.CONTRADICTED:
            return Verdict.INCONCLUSIVE
        if verdict == Verdict.VACUOUS and self.cases.undecided:  # more trials may bring a case within its conditions
            return Verdict.INCONCLUSIVE
        return verdict

    def _comparisons_to_report(self, tested: list[Tested]) -> list[Tested]:
        """Return the comparisons whose numbers the claim's row reports.

        They are those of `tested` that are not vacuous; failing that, the vacuous ones; and failing that, the checks in
        the cases that do not meet the claim's conditions, which are tested now.
        """
        informative = not_vacuous(tested)
        if informative:
            return informative
        if tested:
            return tested
        tested_outside_conditions, _ = self.cases.test(self.cases.groups_outside)
        return tested_outside_conditions

    def _caveats(self, verdict: Verdict, reported: Sequence[Tested]) -> Iterator[str]:
        """Yield the phrases that limit what the claim's `verdict` covers, such as 'in exact arithmetic'.

        `reported` are the comparisons whose numbers the claim's row gives.
        """
        exactly = outcomes_listed(self.cases.cells_of(reported))
        if exactly and not any(one.is_sampled for one in reported):
            yield exactly
        deciding = [one for one in reported if one.verdict == verdict]
        if deciding and verdict != Verdict.VACUOUS:
            yield from self._caveats_of_sampling(verdict, deciding)
        names = self.claim.names()  # among them, the metrics that it uses
        # Trials that were computed by an exact shortcut lack the rounding errors of an ill-conditioned problem.
        if any(overlooks_rounding(cell, names) for cell in self.cases.cells_of(reported)):
            yield EXACT_ARITHMETIC

    def _caveats_of_sampling(self, verdict: Verdict, deciding: Sequence[Tested]) -> Iterator[str]:
        """Yield a phrase for each way in which a trial that was not run could overturn the claim's `verdict`.

        It could be an outlier that moves a mean, or it could move a `min` or `max`. `deciding` are the tested
        comparisons that have this verdict.
        """
        trials = min(cell.trials for cell in self.cases.cells_of(deciding))
        open_to_an_outlier = [one.rests_on_unseen_events for one in deciding]
        # Support is lost if any one comparison is overturned, but a contradiction only if all its failures are.
        has_caveat = all(open_to_an_outlier) if verdict == Verdict.CONTRADICTED else any(open_to_an_outlier)
        if has_caveat:
            yield missed_outlier_caveat(trials, self.cases.level)
        if any(one.rests_on_the_trials_run for one in deciding):  # a further trial could move a `min` or `max`
            yield trials_run(trials)
