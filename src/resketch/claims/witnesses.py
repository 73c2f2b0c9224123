"""The verdict on a claim about every input: on the given ones, and on fresh trials of the worst that were found."""

import math
from collections.abc import Sequence
from dataclasses import replace

from resketch.claims.judging import Judge
from resketch.inference.verdicts import Verdict
from resketch.language.cases import Case
from resketch.language.claim import Claim
from resketch.paper import Finding
from resketch.results import Results
from resketch.results.in_memory import InMemoryResults
from resketch.results.search_record import SearchRecord

_WORST_FIRST = (Verdict.CONTRADICTED, Verdict.INCONCLUSIVE, Verdict.SUPPORTED, Verdict.VACUOUS)


class Searched:
    def __init__(self, claim: Claim, results: Results) -> None:
        self.claim, self.results = claim, results
        self.searches = [SearchRecord.read(results.folder, name) for name in results.provenance["searches"][claim.name]]
        self.tried = sum(found.tried for found in self.searches)
        self.disagreeing = 0
        ranked = [(self._confirmed(found), found) for found in self.searches if found.words]
        ranked.sort(key=lambda pair: (_WORST_FIRST.index(pair[0].verdict), pair[0].slack or math.inf))
        self.worst = [found for _, found in ranked]
        self.on_the_witness = ranked[0][0] if ranked else None

    def _judge(self, found: Sequence[SearchRecord], with_given: bool) -> Judge:
        held, cases = InMemoryResults(self.results.sweep, self.results.metrics, self.results), list[Case]()
        over = self.claim.for_all
        held.columns += [
            column for column in ([over] if isinstance(over, str) else over or ()) if column not in held.columns
        ]
        for place, one in enumerate(found):
            numbers = []
            for cell, trials in zip(one.cells, one.trials, strict=True):
                parameters = cell["parameters"]
                if isinstance(over, str):
                    parameters = {name: value for name, value in parameters.items() if name.partition(".")[0] != over}
                    parameters[over] = f"found input {place + 1}" if place else "the witness"
                numbers.append(held.add(parameters, cell["facts"], trials))
            cases += [Case(numbers[left], numbers[right], own) for left, right, own in one.cases]
        return Judge(self.claim, held, self.results.cells if with_given else [], cases, self._count())

    def _count(self) -> int:
        """Of the cases that share the row's level: each given one has one that was found."""
        return 2 * sum(len(found.cases) for found in self.searches)

    def _confirmed(self, found: SearchRecord) -> Finding:
        """A failure counts only if the literal method shows it too. Otherwise that method's trials decide."""
        finding = self._judge([found], False).finding()
        if finding.verdict != Verdict.CONTRADICTED or not found.literal:
            return finding
        literally = self._judge([replace(found, trials=found.literal)], False).finding()
        if literally.verdict == Verdict.CONTRADICTED:
            return finding
        found.trials, self.disagreeing = found.literal, self.disagreeing + 1
        return literally

    def scope(self) -> str:
        return f"on the worst of {self.tried:,} inputs searched"

    def finding(self) -> Finding:
        finding, remarks = self._judge(self.worst, True).finding(), []
        if self.worst:
            remarks.append(f"The witness, on {self.worst[0].count():,} fresh trials: {self.worst[0].words}")
        else:
            remarks.append("The search found no input that meets its conditions, and on which it says anything")
        if self.disagreeing:
            remarks.append(
                "The fast path showed a failure that the literal method did not, so the literal trials count"
            )
        if not all(found.is_free for found in self.searches):
            remarks.append(
                "The cell is too large for a free search within `search.inputs`, so it had structured inputs alone"
            )
        if accidents := sum(found.accidents for found in self.searches):
            remarks.append(f"{accidents} worse ones were set aside, as their trials turn on the input's last digits")
        if faults := [fault for found in self.searches for fault in found.faults]:
            remarks.append(f"It could not be run on {len(faults):,} of the inputs, such as {faults[0].rstrip('.')}")
        return replace(finding, measured=". ".join([finding.measured, *remarks]))
