"""Before stored trials of a user's code are reused, a few are computed again. If those differ, all are given up.

This is done while the run is planned, so that Snakemake is asked for the right jobs from the start.
"""

import sys
from collections.abc import Sequence
from dataclasses import dataclass

from resketch.experiments import Experiment
from resketch.pipeline.replayer import replay_apart
from resketch.pipeline.replaying import Sample
from resketch.pipeline.searches import WantedSearch, wanted_searches
from resketch.pipeline.stock import Stock, plugins_of
from resketch.results.labels import describe_cell


@dataclass
class _Check:
    """Whether the stored trials of a cell, or of a search's witness, are those that today's code gives."""

    samples: list[Sample]
    difference: str | None = None


class _SweepChecks:
    """The checks of one sweep's stored cells and searches."""

    def __init__(self, stock: Stock) -> None:
        """Collect samples of trials to compute again, for each stored cell and search that runs users' code."""
        self.stock = stock
        self.cells: dict[Experiment, _Check] = {}
        self.searches: dict[str, tuple[WantedSearch, _Check]] = {}
        for cell in stock.sweep.cells:
            if samples := stock.of(cell).samples_in_use(stock.sweep.spec.trials):
                self.cells[cell] = _Check(samples)
        for search in wanted_searches(stock.sweep):
            if plugins_of(search.cells) and (name := search.stored_name(stock)):
                self.searches[name] = search, _Check(search.samples(name))

    def checks(self) -> list[_Check]:
        return [*self.cells.values(), *(check for _, check in self.searches.values())]

    def _label(self, cell: Experiment) -> str:
        sweep = self.stock.sweep
        return describe_cell(sweep.parameters[sweep.cells.index(cell)], sweep.outline().varying or sweep.columns)

    def give_up_cells(self) -> None:
        """Stop using the stored trials of each cell whose sample came out differently today, and say so in one line."""
        differing = [cell for cell, check in self.cells.items() if check.difference]
        if not differing:
            return
        for key in {self.stock.keys[cell] for cell in differing}:
            stored = self.stock.stored[key]
            stored.give_up(stored.generation + 1)  # the new trials get that number, and so outrank the old
        first = differing[0]
        what = "this cell is" if len(differing) == 1 else f"this cell and {len(differing) - 1} more are"
        why = self.cells[first].difference
        print(f"{self.stock.sweep.name} [{self._label(first)}]: {why}. So {what} computed again.", file=sys.stderr)

    def verified_searches(self) -> set[str]:
        """Return the names of the stored searches that may be reused, and print why any claim is searched again.

        A search passes if a sample of the trials on its witness, the worst input that it found, came out the same
        today. A search that found no witness has no sample, and passes if all its cells with plug-ins were checked.
        """
        verified = set()
        reason_by_claim: dict[str, str] = {}
        for name, (search, check) in self.searches.items():
            # A search gets a new name when its cells' own trials fail verification, which has been reported already.
            if name != search.stored_name(self.stock):
                continue
            if check.difference:
                reason_by_claim.setdefault(search.claim.name, check.difference)
                continue
            has_a_witness = bool(check.samples)
            if has_a_witness or all(cell in self.cells for cell in search.cells if plugins_of([cell])):
                verified.add(name)
        for claim, why in reason_by_claim.items():
            print(
                f"{self.stock.sweep.name} [{claim}]: on its witness, {why}. So it is searched again.", file=sys.stderr
            )
        return verified


def verify(stocks: Sequence[Stock]) -> dict[str, set[str]]:
    """Compute a few stored trials of users' code again, and drop from the `stocks` each cell whose trials differ.

    It returns, by sweep, the names of the stored searches that pass the same test. If no cell runs users' code, no
    process is started.
    """
    checks_by_sweep = [_SweepChecks(stock) for stock in stocks if plugins_of(stock.sweep.cells)]
    # Each check holds the samples of one cell or search. All are replayed in one go, and answered in their order.
    checks = [check for sweep_checks in checks_by_sweep for check in sweep_checks.checks()]
    answers = iter(replay_apart([sample for check in checks for sample in check.samples]))
    for check in checks:
        differences = [next(answers) for _ in check.samples]
        check.difference = next(filter(None, differences), None)  # the first, if there is any
    verified = {}
    for sweep_checks in checks_by_sweep:
        sweep_checks.give_up_cells()
        verified[sweep_checks.stock.sweep.name] = sweep_checks.verified_searches()
    return verified
