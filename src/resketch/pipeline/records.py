"""What the planner hands to the jobs. Each record travels as JSON."""

from typing import Any, NamedTuple

from resketch.machine.records import Record
from resketch.search.order import SearchOrder
from resketch.values import Method

Description = dict[str, Any]
"""A component, as its `describe` gives it."""


class TrialSettings(Record):
    """The settings of a sweep that its trials depend on."""

    seed: int
    method: Method
    record: tuple[str, ...] = ()
    """The optional metrics to keep."""


class OrderedUnit(Record):
    """The trials `start` to `stop` of some cells of one family, which are run together."""

    start: int
    stop: int
    cells: dict[str, Description]
    """By their keys."""
    generations: dict[str, int] = {}
    """Of those cells whose stored trials have ever failed verification."""


class BatchOrder(Record):
    """What one batch is to hold: the trials of its units, or a search on their cells."""

    settings: TrialSettings
    plugins: list[str]
    depends_on: dict[str, str]
    units: list[OrderedUnit]
    search: SearchOrder | None = None
    place_of_the_method: str = ""
    """The sweep's file and line, with which a message opens if its `method` cannot be used."""


class Span(NamedTuple):
    """The trials `start` to `stop` of a cell, and the batch that holds them."""

    start: int
    stop: int
    batch: str


class PlannedCell(Record):
    key: str
    parameters: dict[str, Any]
    spans: list[Span]
    """Together they hold each of its trials once."""
    matrix: int | None
    """Its input's place in `SummaryPlan.matrices`."""
    plugins: list[str]
    """The users' code that it runs."""
    description: Description | None
    """Only if it runs users' code."""


class SummaryPlan(Record):
    """All that a sweep's results are made from, but for its cells."""

    fingerprint: str
    version: str
    sweep: dict[str, Any]
    """The sweep file as it was read, for the provenance."""
    columns: list[str]
    metrics: dict[str, str]
    needed_metrics: list[str]
    """A cell that lacks one of these is skipped."""
    probed_metrics: list[str]
    """Those that a user's function gives and a claim uses. Their extreme trials are probed for rounding error."""
    inputs: list[str]
    sources: list[Description]
    plugins: dict[str, str]
    paper_plugins: dict[str, str]
    asked: list[str]
    """The costly facts that its claims use."""
    matrices: list[Description]
    """The inputs of which those are asked."""
    searches: dict[str, list[str]]
    """By claim."""
    depends_on: list[str]
    generator: str
    project: str
    overrides: dict[str, Any]


class Forecast(Record):
    """What a job asks of a cluster."""

    memory_mb: int = 1000
    minutes: int = 30
    seconds: float = 0.0
    """How long its trials are expected to take, without the margin of `minutes`."""


class Instructions(Record):
    """All that a job's process is told."""

    job: str
    name: str
    arguments: dict[str, Any]
    """Those of the job's function, after the name."""
    plugins: list[str]
    code: str
    """The fingerprint of the code with which the run was planned."""
    version: str
    """For its receipt. It is empty if the job keeps none."""
    tracked: list[str]
    """The inputs whose states go into its receipt."""
    vouched: list[str]
    """The outputs whose states do."""
