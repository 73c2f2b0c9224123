"""The verdict on a claim about every input: on the given ones, and on fresh trials of the worst that were found."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from resketch.claims.judging import Judge
from resketch.inference.verdicts import WORST_FIRST, Verdict
from resketch.language.cases import Case
from resketch.language.claim import Claim
from resketch.paper import Finding
from resketch.results import Results
from resketch.results.in_memory import InMemoryResults
from resketch.results.search_record import SearchRecord


def _worst_first(finding: Finding) -> tuple[int, float]:
    """Return a key that sorts findings from the worst verdict to the best, and then from the least slack up."""
    slack = finding.slack if finding.slack else math.inf
    return WORST_FIRST.index(finding.verdict), slack


def _with_input_named(parameters: Mapping[str, Any], searched: str, rank: int) -> dict[str, Any]:
    """Return a cell's parameters, with a label in place of all those that describe the `searched` input.

    `rank` is 0 for the worst input that was found, 1 for the next, and so on.
    """
    others = {name: value for name, value in parameters.items() if name.partition(".")[0] != searched}
    label = "the witness" if rank == 0 else f"found input {rank + 1}"
    return {**others, searched: label}


class SearchedClaim:
    """A claim with `for_all`, and the stored searches for the inputs on which it does worst.

    Attributes
    ----------
    searches
        The record of each search.
    tried
        How many inputs they tried in all.
    worst
        The records of those that found an input, from the worst input to the least bad. The first has the witness.
    on_the_witness
        The finding on the witness alone, or None if no input was found.
    """

    def __init__(self, claim: Claim, results: Results) -> None:
        self.claim = claim
        self.results = results
        self.searches = [SearchRecord.read(results.folder, name) for name in results.provenance["searches"][claim.name]]
        self.tried = sum(search.tried for search in self.searches)
        self._literal_method_disagreed = False
        successful = [search for search in self.searches if search.words]  # `words` describes the input, if any
        ranked = [(self._confirmed_finding(search), search) for search in successful]
        ranked.sort(key=lambda pair: _worst_first(pair[0]))
        self.worst = [search for _, search in ranked]
        self.on_the_witness = ranked[0][0] if ranked else None

    def _add_cells(self, results: InMemoryResults, search: SearchRecord, rank: int) -> list[Case]:
        """Add to `results` the cells of the input that a search found, and return the claim's cases on them.

        `rank` is that input's place among those that are judged together, from 0 for the worst. It goes into the
        input's label.
        """
        positions = []
        for cell, trials in zip(search.cells, search.trials, strict=True):
            parameters = cell["parameters"]
            if isinstance(self.claim.for_all, str):  # a whole input was searched, and not ranges of parameters
                parameters = _with_input_named(parameters, self.claim.for_all, rank)
            positions.append(results.add(parameters, cell["facts"], trials))
        # A stored case gives the cells of its left and right side by their places in the search's own list.
        return [
            Case(positions[left], positions[right], let_and_table_numbers)
            for left, right, let_and_table_numbers in search.cases
        ]

    def _finding_on(self, searches: Sequence[SearchRecord], with_given: bool = False) -> Finding:
        """Return the finding on the inputs that these searches found, and if `with_given` on the sweep's own too."""
        results = InMemoryResults(self.results.sweep, self.results.metrics, self.results)
        for_all = self.claim.for_all
        searched_columns = [for_all] if isinstance(for_all, str) else list(for_all or ())
        # `for_all` names one input, such as "matrix", or maps parameters to ranges. Those must be columns, so that the
        # words of the finding can name a case by them.
        results.columns += [column for column in searched_columns if column not in results.columns]
        found_cases = []
        for rank, search in enumerate(searches):
            found_cases += self._add_cells(results, search, rank)
        given = self.results.cells if with_given else []
        # The chance of a wrong verdict is split over all the claim's cases, even if only some are judged here. Each
        # case on a found input has one on a given input beside it, hence the 2.
        case_count = 2 * sum(len(search.cases) for search in self.searches)
        return Judge(self.claim, results, given, found_cases, fewest_sharing_the_level=case_count).finding()

    def _confirmed_finding(self, search: SearchRecord) -> Finding:
        """Return the finding on the input that one search found, with a failure checked by the literal method.

        If a fast path's trials seem to break the claim, `search.literal` holds trials that were computed by the
        definition. If those do not show the failure too, they decide: they replace `search.trials`, and the
        disagreement is noted for the remarks.
        """
        finding = self._finding_on([search])
        if finding.verdict != Verdict.CONTRADICTED or not search.literal:
            return finding
        literal_finding = self._finding_on([replace(search, trials=search.literal)])
        if literal_finding.verdict == Verdict.CONTRADICTED:
            return finding
        search.trials = search.literal
        self._literal_method_disagreed = True
        return literal_finding

    def scope(self) -> str:
        """Return the words that open the row's scope, such as 'on the worst of 3,000 inputs searched'."""
        return f"on the worst of {self.tried:,} inputs searched"

    def _remarks(self) -> Iterator[str]:
        """Yield sentences on the witness, the worst input that was found, and on whatever limited the searches."""
        if self.worst:
            yield f"The witness, on {self.worst[0].count():,} fresh trials: {self.worst[0].words}"
        else:
            yield "The search found no input that meets its conditions, and on which it says anything"
        if self._literal_method_disagreed:
            yield "The fast path showed a failure that the literal method did not, so the literal trials count"
        if not all(search.is_free for search in self.searches):  # a free search also varies the input's vectors
            yield "The cell is too large for a free search within `search.inputs`, so it had structured inputs alone"
        set_aside_count = sum(search.accidents for search in self.searches)
        if set_aside_count:
            yield f"{set_aside_count} worse ones were set aside, as their trials turn on the input's last digits"
        failures = [message for search in self.searches for message in search.faults]
        if failures:
            yield f"It could not be run on {len(failures):,} of the inputs, such as {failures[0].rstrip('.')}"

    def finding(self) -> Finding:
        """Return the finding on the given inputs and the found ones together, with remarks on the searches."""
        finding = self._finding_on(self.worst, with_given=True)
        return replace(finding, measured=". ".join([finding.measured, *self._remarks()]))
