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
    """Return a cell's parameters, with one label in place of all those that describe the `searched` input.

    If that is "matrix", then `matrix`, `matrix.n` and so on become `{"matrix": "the witness"}`. The witness is the
    worst input that a search found, and has `rank` 0. The next worst has rank 1, and is "found input 2".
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
        record_names = results.provenance["searches"][claim.name]
        self.searches = [SearchRecord.read(results.folder, name) for name in record_names]
        self.tried = sum(search.tried for search in self.searches)
        self._literal_method_disagreed = False  # `_confirmed_finding` may set it
        # A search's `words` describe the worst input that it found, and are empty if it found none.
        successful = [search for search in self.searches if search.words]
        ranked = [(self._confirmed_finding(search), search) for search in successful]
        ranked.sort(key=lambda pair: _worst_first(pair[0]))
        self.worst = [search for _, search in ranked]
        self.on_the_witness = ranked[0][0] if ranked else None

    def _add_cells(self, results: InMemoryResults, search: SearchRecord, rank: int) -> list[Case]:
        """Add to `results` the trials that were run on the worst input that one `search` found, and return its cases.

        Those trials come in cells, one for each setting of the experiment that the claim needs. A case is one place
        where the claim must hold: the positions in `results` of the cells that give its left and right side, with the
        values of the claim's own variables. `rank` numbers the input for its label, from 0 for the worst of all that
        were found.
        """
        input_name = self.claim.searched().input  # such as "matrix", or None if only parameters were searched
        positions_in_results = []
        for cell, trials in zip(search.cells, search.trials, strict=True):
            parameters = cell["parameters"]
            if input_name is not None:
                parameters = _with_input_named(parameters, input_name, rank)
            positions_in_results.append(results.add(parameters, cell["facts"], trials))
        return [
            Case(positions_in_results[left_in_search], positions_in_results[right_in_search], variables)
            for left_in_search, right_in_search, variables in search.cases
        ]

    def _finding_on(self, searches: Sequence[SearchRecord], with_given: bool = False) -> Finding:
        """Judge the claim on the worst input that each of these `searches` found, and return the finding.

        If `with_given`, it is also judged on the inputs that the sweep file gives.
        """
        results = InMemoryResults(self.results.sweep, self.results.metrics, self.results)  # the sweep's, to be added to
        # The finding's words can say where a claim fails only by parameters that are columns of the results.
        results.columns += [name for name in self.claim.searched().names() if name not in results.columns]
        found_cases = []
        for rank, search in enumerate(searches):
            found_cases += self._add_cells(results, search, rank)
        given_cells = self.results.cells if with_given else []
        # The chance of a wrong verdict is split over all the claim's cases, even if only some are judged here. Each
        # case on a found input has one on a given input beside it, hence the 2.
        case_count = 2 * sum(len(search.cases) for search in self.searches)
        return Judge(self.claim, results, given_cells, found_cases, fewest_sharing_the_level=case_count).finding()

    def _confirmed_finding(self, search: SearchRecord) -> Finding:
        """Return the finding on the input that one search found, after a second check of any failure.

        `search.trials` may come from a fast shortcut. If they break the claim, `search.literal` holds trials that were
        computed by the experiment's definition. If the literal trials do not show the failure too, they decide: they
        overwrite `search.trials`, and the disagreement is recorded.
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

    def _remarks_on_conditions(self, search: SearchRecord) -> Iterator[str]:
        """Yield a sentence for each condition that the witness breaks, and that the claim's author may have assumed."""
        name = self.claim.searched().input
        if search.class_left:
            class_name, adjective = search.class_left
            yield (
                f"The given {name} is {adjective}, and the witness is not. If the claim is only about those, write "
                f"`for_all: {{{name}: {class_name}}}`"
            )
        if search.is_rescaled:
            yield (
                "The witness's scale matters. Look for an absolute tolerance in the function, or if the claim assumes "
                "a scale, bound sigma(1) under `when`"
            )

    def _remarks(self) -> Iterator[str]:
        """Yield sentences on the witness, the worst input that was found, and on whatever limited the searches."""
        if self.worst:  # the searches that found an input, with the worst input first
            is_exact = self.results.sweep["method"] == "exact"
            evidence = "by its exact law" if is_exact else f"on {self.worst[0].count():,} fresh trials"
            yield f"The witness, {evidence}: {self.worst[0].words}"
            yield from self._remarks_on_conditions(self.worst[0])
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
