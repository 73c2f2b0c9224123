"""A sweep's plan: which batches hold its trials and its searches, with an order for each that is still missing."""

import functools
import math
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field

from resketch.datasets.sources import Source
from resketch.experiments import Experiment
from resketch.machine.files import digest
from resketch.machine.paths import batch_file
from resketch.pipeline.catalogue import Catalogue
from resketch.pipeline.packing import Unit, pack, units_of
from resketch.pipeline.records import BatchOrder, Forecast, OrderedUnit, Span
from resketch.pipeline.searches import WantedSearch, wanted_searches
from resketch.pipeline.stock import Stock, cover, plugins_of, settings_of, sources_of
from resketch.pipeline.verifying import verify
from resketch.plugins.loading import plugin_digests
from resketch.search.effort import Effort
from resketch.sweeps import Sweep

_INTERPRETER_MB = 700
"""Python and the libraries, before any work."""


@dataclass(frozen=True)
class MissingBatch:
    """A batch that is still to be computed, whether of trials or of a search."""

    order: BatchOrder
    sources: list[Source]
    forecast: Callable[[], Forecast]
    """It is asked again just before the job starts, when the real size of the data is known."""


@dataclass
class SweepPlan:
    sweep: Sweep
    keys: list[str]
    """Those of its cells."""
    spans: list[list[Span]] = field(default_factory=list)
    """For each cell, where its trials are or will be."""
    searches: dict[str, list[str]] = field(default_factory=dict)
    """The names of the searches of each claim."""
    missing: dict[str, MissingBatch] = field(default_factory=dict)
    """The batches and searches that do not exist yet, by name."""

    def batches(self, of_users_alone: bool = False) -> list[str]:
        """Return the names of the batches that hold the sweep's trials.

        If `of_users_alone`, only the cells that run a user's plug-in are counted.
        """
        names: set[str] = set()
        for cell, spans in zip(self.sweep.cells, self.spans, strict=True):
            if not of_users_alone or plugin_digests(cell):
                names.update(span.batch for span in spans)
        return sorted(names)

    def search_names(self) -> list[str]:
        return sorted({name for names in self.searches.values() for name in names})


def _forecast_of_trials(units: Sequence[Unit]) -> Forecast:
    """Return the memory and time that a job should ask of a cluster to compute these units of trials.

    The margins are 30% on the memory, and on the time a factor of 6 and 10 minutes, for a slower machine.
    """
    seconds = sum(unit.seconds() for unit in units) + max(unit.setup for unit in units)
    megabytes = max(unit.memory for unit in units) / 1e6
    memory_mb = math.ceil(_INTERPRETER_MB + 1.3 * megabytes)
    return Forecast(memory_mb=memory_mb, minutes=math.ceil(10 + 6 * seconds / 60), seconds=seconds)


def _renewed_forecast(units: Sequence[Unit], sources: Sequence[Source], literal: bool) -> Callable[[], Forecast]:
    """Return a function that gives the forecast of time and memory for these units of trials.

    The size of real data is known only once it has been read. So when all the `sources` have their prepared copies, the
    function gives a new forecast, for the `literal` path or the fast one.
    """
    first_forecast = _forecast_of_trials(units)

    @functools.cache
    def with_real_sizes() -> Forecast:
        return _forecast_of_trials(units_of(((cell, unit.trials) for unit in units for cell in unit.cells), literal))

    def forecast() -> Forecast:
        is_read = bool(sources) and all(source.prepared_path().exists() for source in sources)
        return with_real_sizes() if is_read else first_forecast

    return forecast


def _by_plugins(units: list[Unit]) -> list[list[Unit]]:
    """Return the units in groups that may share a job.

    A job's cells are taken to depend on all that it loads, so cells of different plug-ins get different jobs.
    """
    plugins_by_unit = [frozenset(plugins_of(unit.cells)) for unit in units]
    # A unit without plug-ins may share any job, so it joins the group of the first unit that has some.
    default_group = next(filter(None, plugins_by_unit), frozenset())
    groups: dict[frozenset[str], list[Unit]] = {}
    for unit, plugins in zip(units, plugins_by_unit, strict=True):
        groups.setdefault(plugins or default_group, []).append(unit)
    return list(groups.values())


def _ordered_unit(stock: Stock, unit: Unit) -> OrderedUnit:
    return OrderedUnit(
        start=unit.trials.start,
        stop=unit.trials.stop,
        cells={stock.keys[cell]: cell.describe() for cell in unit.cells},
        generations={stock.keys[cell]: stock.of(cell).generation for cell in unit.cells if stock.of(cell).generation},
    )


def _plan_batch(stock: Stock, units: list[Unit]) -> tuple[str, MissingBatch]:
    """Return the name of a new batch that is to hold these units of trials, and all that its job needs.

    `stock` is the sweep's stored trials. The name is a digest of what the batch holds, and is that of no existing file.
    """
    sweep = stock.sweep
    cells = [cell for unit in units for cell in unit.cells]
    ordered = [_ordered_unit(stock, unit) for unit in units]
    name = digest([sweep.name, *([unit.start, unit.stop, list(unit.cells)] for unit in ordered)])
    while batch_file(sweep.name, name).exists():  # that file is damaged or outdated, or it would have been used
        name = digest(name)
    order = BatchOrder(
        settings=settings_of(sweep),
        plugins=plugins_of(cells),
        depends_on=sweep.depends_on,
        units=ordered,
        place_of_the_method=sweep.place_of_the_method,
    )
    sources = sources_of(cells)
    return name, MissingBatch(order, sources, _renewed_forecast(units, sources, sweep.spec.method != "fast"))


def _plan_search(search: WantedSearch) -> MissingBatch:
    """Return all that the job of a search needs: its order, its data, and a forecast of its time and memory.

    A search is stored as a batch. The order's one unit asks for no trial, and only names the cells.
    """
    unit = OrderedUnit(start=0, stop=0, cells=dict(zip(search.keys(), search.order.cells, strict=True)))
    order = BatchOrder(
        settings=search.settings(),
        plugins=plugins_of(search.cells),
        depends_on=search.sweep.depends_on,
        units=[unit],
        search=search.order,
    )
    seconds = Effort.of(search.cells, search.order).seconds
    # The worst input may be checked by the literal method. The request to a cluster then adds wide margins.
    megabytes = max(cell.cost(literal=True).memory for cell in search.cells) / 1e6
    forecast = Forecast(memory_mb=math.ceil(900 + 2 * megabytes), minutes=math.ceil(20 + seconds / 3), seconds=seconds)
    return MissingBatch(order, sources_of(search.cells), lambda: forecast)


def _add_trials(plan: SweepPlan, stock: Stock, batches: Iterable[list[Unit]]) -> None:
    """Add to a plan the new `batches` for the missing trials, and for each cell which batch holds which of its trials.

    A span is a range of trials with its batch. A cell's spans are chosen from those in `stock` and the new ones.
    """
    new_spans: dict[Experiment, list[Span]] = {cell: [] for cell in plan.sweep.cells}
    for units in batches:
        name, missing_batch = _plan_batch(stock, units)
        plan.missing[name] = missing_batch
        for unit in units:
            for cell in unit.cells:
                new_spans[cell].append(Span(unit.trials.start, unit.trials.stop, name))
    for cell in plan.sweep.cells:
        spans, _ = cover([*stock.of(cell).spans, *new_spans[cell]], plan.sweep.spec.trials)
        plan.spans.append(spans)


def _add_searches(plan: SweepPlan, stock: Stock, verified: Collection[str] | None) -> None:
    """Add to a plan the name of each search that its claims need, and order those that have no usable stored result.

    `verified` names the stored searches whose trials came out the same when computed again. A stored search that runs
    users' code is reused only if it is among them. If `verified` is None, as in a dry run, no check was made, and any
    stored search is reused.
    """
    for search in wanted_searches(plan.sweep):
        name = search.stored_name(stock)
        is_unverified = verified is not None and name not in verified
        is_in_doubt = is_unverified and bool(plugins_of(search.cells))
        if name is None or is_in_doubt:
            name = search.free_name(stock)
            plan.missing[name] = _plan_search(search)
        plan.searches.setdefault(search.claim.name, []).append(name)


def plan_sweeps(sweeps: Sequence[Sweep], batch_seconds: float, verifies: bool) -> list[SweepPlan]:
    """Return the plans of sweeps that are to run together: which trials and searches are stored, and which to compute.

    Their work as a whole decides how long a batch is, and `batch_seconds` is the shortest length to aim for. If it
    `verifies`, a few stored trials of users' code are computed again, and cells that differ count as missing.
    """
    stocks = [Stock(sweep) for sweep in sweeps]  # each sweep's stored trials
    verified_searches = verify(stocks) if verifies else {}
    missing_units = [units_of(stock.gaps(), literal=stock.sweep.spec.method != "fast") for stock in stocks]
    run_seconds = sum(unit.seconds() for units in missing_units for unit in units)
    plans = []
    for stock, units in zip(stocks, missing_units, strict=True):
        plan = SweepPlan(stock.sweep, list(stock.keys.values()))
        batches = [batch for group in _by_plugins(units) for batch in pack(group, batch_seconds, run_seconds)]
        _add_trials(plan, stock, batches)
        _add_searches(plan, stock, verified_searches.get(stock.sweep.name))
        plans.append(plan)
    return plans


class Plans:
    """The plans of a run's sweeps. A sweep is planned when something of it is first asked for."""

    def __init__(self, catalogue: Catalogue, verifies: bool) -> None:
        """Stored trials of users' code are computed again only if it `verifies`, which a dry run does not."""
        self.catalogue = catalogue
        self._verifies = verifies
        self._made: dict[str, SweepPlan] = {}

    def make_together(self, names: Iterable[str]) -> None:
        """Plan those of these sweeps that have no plan yet."""
        sweeps = [self.catalogue.sweep(name) for name in names if name not in self._made]
        for plan in plan_sweeps(sweeps, self.catalogue.project.settings.batch_seconds, self._verifies):
            self._made[plan.sweep.name] = plan

    def of(self, name: str) -> SweepPlan:
        if name not in self._made:
            self.make_together([name])
        return self._made[name]
