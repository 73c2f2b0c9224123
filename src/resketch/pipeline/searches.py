"""Which searches a sweep's claims need, and which of those are on disk."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

from resketch.changes.fingerprints import fingerprint
from resketch.changes.states import unchanged
from resketch.experiments import Experiment
from resketch.language.cases import Case, tested_together
from resketch.language.claim import Claim
from resketch.language.selection import select
from resketch.machine.files import digest
from resketch.machine.paths import RESULTS, search_file
from resketch.pipeline.computing import cell_key
from resketch.pipeline.records import TrialSettings
from resketch.pipeline.replaying import Sample, first_few
from resketch.pipeline.stock import Stock, has_other_downloads, plugins_of
from resketch.problems import Arrays
from resketch.results.batches import read_batch
from resketch.results.search_record import SearchRecord
from resketch.search.order import SearchOrder
from resketch.sweeps import Sweep

_KEYS_THAT_AFFECT_A_SEARCH = {"check", "when", "within", "let", "against", "for_all"}
"""The keys of a claim that its search depends on, once its cases are known."""


@dataclass(frozen=True)
class WantedSearch:
    """One search for a claim's worst input: in one cell, in a pair under `against`, or along a curve."""

    sweep: Sweep
    claim: Claim
    cells: list[Experiment]
    order: SearchOrder

    def settings(self) -> TrialSettings:
        return TrialSettings(seed=self.order.seed, method=self.order.method, record=self.order.record)

    def keys(self) -> list[str]:
        return [cell_key(cell, self.settings(), self.sweep.depends_on) for cell in self.cells]

    def _names(self, stock: Stock) -> Iterator[str]:
        """Yield endless names for this search's stored results: one for its first run, one for its second, and so on.

        The names depend on each cell's generation, which counts how often the cell's trials in `stock` have failed
        verification. So a search is done again after each such failure.
        """
        generations = [stock.of(cell).generation for cell in self.cells]
        name = digest([self.order.model_dump(exclude={"cells"}), self.keys(), generations, fingerprint("search")])
        while True:
            yield name
            name = digest(name)

    def _is_stored(self, name: str) -> bool:
        return search_file(self.sweep.name, name).exists()

    def free_name(self, stock: Stock) -> str:
        """Return the name for a new search."""
        return next(name for name in self._names(stock) if not self._is_stored(name))

    def stored_name(self, stock: Stock) -> str | None:
        """Return the name of its latest stored result that is whole and was made from today's files, if any."""
        oldest_first = list(itertools.takewhile(self._is_stored, self._names(stock)))
        for name in reversed(oldest_first):
            batch = read_batch(search_file(self.sweep.name, name))  # None if it is damaged
            if batch and unchanged(batch.header.files) and not has_other_downloads(batch.header.downloads):
                return name
        return None

    def samples(self, name: str) -> list[Sample]:
        """Return for each cell the first few trials on the worst input that the stored search `name` found.

        They come with all that is needed to compute them again. The list is empty if the search found no input.
        """
        record = SearchRecord.read(RESULTS / self.sweep.name, name)
        if not record.cells:
            return []
        arrays = {}
        if record.arrays:  # the input is raw arrays, which fill the parameter that `for_all` names
            arrays[str(self.claim.searched().input)] = Arrays(record.arrays["A"], record.arrays.get("b"))
        trials = first_few(0, record.count())
        return [
            Sample(
                cell=cell["description"],
                settings=self.settings(),
                plugins=tuple(plugins_of(self.cells)),
                trials=trials,
                values={metric: values[: len(trials)] for metric, values in metrics.items()},
                arrays=arrays,
            )
            for cell, metrics in zip(record.cells, record.trials, strict=True)
        ]


def _cells_searched_together(claim: Claim, sweep: Sweep) -> dict[tuple[int, ...], list[Case]]:
    """Return the claim's cases, grouped by the cells that a search must give the same input.

    A key holds those cells' positions in the sweep. A case is one place where the claim must hold. It takes the left
    side from the cell at `case.left`, and the right side from the cell at `case.right_position`, which differs only
    under `against`. A claim on a slope, such as `slope(mean(ratio), k)`, joins all the cases along k.
    """
    cases = select(claim, sweep.parameters).cases
    groups = tested_together(cases, sweep.parameters, claim.slope_parameter())
    cases_by_cells: dict[tuple[int, ...], list[Case]] = {}
    for group in groups:
        positions = dict.fromkeys(position for case in group for position in (case.left, case.right_position))
        cases_by_cells.setdefault(tuple(positions), []).extend(group)
    return cases_by_cells


def wanted_searches(sweep: Sweep) -> Iterator[WantedSearch]:
    """Yield the searches for a worst input that the sweep's claims with `for_all` need: one for each group of cells."""
    for claim in sweep.spec.claims:
        if not claim.for_all:
            continue
        for positions, cases in _cells_searched_together(claim, sweep).items():
            cells = [sweep.cells[position] for position in positions]
            order = SearchOrder(
                # A fixed name, so that to rename the claim does not repeat its search.
                claim={"name": "searched", **claim.model_dump(mode="json", include=_KEYS_THAT_AFFECT_A_SEARCH)},
                # Each case: where its left and right cells are among `cells`, and its values from `let` and `table`.
                cases=[
                    [positions.index(case.left), positions.index(case.right_position), case.numbers] for case in cases
                ],
                seed=sweep.seed,
                method=sweep.spec.method,
                record=tuple(name for name in sweep.spec.record if name in claim.names()),
                trials=sweep.spec.trials,
                inputs=sweep.spec.search.inputs,  # how many to try
                asked=sorted(claim.matrix_facts_needed() & set(sweep.matrix_facts_needed())),
                cells=[cell.describe() for cell in cells],
            )
            yield WantedSearch(sweep, claim, cells, order)
