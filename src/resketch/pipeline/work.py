"""What each job does in its process. A function takes the task's name, and the arguments that its recipe gave.

Each imports what it needs by itself, because start-up is most of the cost of a small job. `table.py` lists them.
"""

import contextlib
import sys
from collections.abc import Iterator, Sequence

from resketch.changes.memo import kept_in
from resketch.machine import paths
from resketch.machine.files import write_text
from resketch.paper import Outline, Paper
from resketch.pipeline.records import BatchOrder, Description, PlannedCell, SummaryPlan
from resketch.results import Results


@contextlib.contextmanager
def _opened(sweeps: Sequence[str]) -> Iterator[list[Results]]:
    """Give the results of these sweeps. Within the block, slow arrays are shared with the other jobs."""
    with kept_in(paths.MEMOS):
        yield [Results(paths.RESULTS / sweep) for sweep in sweeps]


def fetch(name: str, source: Description) -> None:
    """Download one OpenML data set."""
    from resketch.datasets import OpenML, fetching

    fetching.fetch(OpenML(**source))


def prepare(name: str, source: Description) -> None:
    """Read a data set once and store its arrays. Say how a user's file or a download was read."""
    from resketch.datasets import Source
    from resketch.datasets.describing import treatment_lines

    data_set = Source.of(source)
    treatment = data_set.prepare().treatment
    if data_set.kind in ("file", "openml"):
        lines = [
            f"{data_set.title()}: {treatment['rows']} rows, {treatment['features']} features",
            *treatment_lines(treatment),
        ]
        print("\n  ".join(lines), file=sys.stderr)


def trials(name: str, order: BatchOrder) -> None:
    """Compute and store the batch of trials SWEEP/BATCH."""
    from resketch.pipeline.computing import compute_batch
    from resketch.results.batches import write_batch

    sweep, batch = name.split("/")
    write_batch(paths.batch_file(sweep, batch), compute_batch(batch, order))


def find_witness(name: str, order: BatchOrder) -> None:
    """Carry out and store the search SWEEP/BATCH."""
    from resketch.pipeline.computing import compute_batch
    from resketch.results.batches import write_batch
    from resketch.search.searching import search

    sweep, batch = name.split("/")
    write_batch(paths.search_file(sweep, batch), compute_batch(batch, order, search))


def aggregate(name: str, plan: SummaryPlan, cells: list[PlannedCell]) -> None:
    """Gather a sweep's batches into its trials, summaries and provenance."""
    from resketch.pipeline import aggregate

    aggregate.aggregate(name, plan, cells)


def required_k(name: str) -> None:
    """Write the least k that meets a sweep's `require`."""
    from resketch.results import required_k

    results = Results(paths.RESULTS / name)
    required_k.table(results).write_csv(results.folder / paths.REQUIRED_K)


def table(name: str, outlines: list[Outline]) -> None:
    """Write one of a paper's tables. `outlines` are those of the sweeps that it is made from."""
    wanted = Paper.every_table(outlines)[name]
    with _opened([] if wanted.timed else wanted.sweeps) as results:  # a table of times makes its own measurements
        wanted.make(results).write(paths.TABLES, name)


def judge(name: str) -> None:
    """Write a sweep's verdicts, and the claimed values that its figure can show."""
    from resketch.claims.table import examine

    with _opened([name]) as (results,):
        examine(results, results.folder)


def witnesses(name: str) -> None:
    """Write the worst inputs that a sweep's searches found."""
    from resketch.pipeline.witnesses import write_witnesses

    with _opened([name]) as (results,):
        write_witnesses(results)


def plot(name: str, sweeps: list[str], formats: list[str]) -> None:
    """Draw a figure from these sweeps, and save it in each format."""
    from resketch.plots import save_figure

    with _opened(sweeps) as results:
        save_figure(results, [paths.FIGURES / f"{name}.{ending}" for ending in formats])


def figure_index(name: str, text: str) -> None:
    write_text(paths.FIGURE_INDEX, text)


def claims(name: str, sweeps: list[str]) -> None:
    """Gather the verdicts of these sweeps into results/claims.csv and its LaTeX table."""
    from resketch.claims.table import gather

    gather(paths.RESULTS, sweeps, paths.RESULTS)


def report(name: str, sweeps: list[str], earlier: list[str]) -> None:
    """Write the report on this run's `sweeps` and on those of `earlier` runs.

    It is a run's last job, so it also clears away the working files that earlier runs have left.
    """
    from resketch.datasets.sources import DATA
    from resketch.pipeline.clock import tidy
    from resketch.report import write_report

    with kept_in(paths.MEMOS):
        write_report(paths.RESULTS, paths.FIGURES, sweeps, earlier)
    tidy(DATA)


def search(name: str, sweeps: list[str], earlier: list[str]) -> None:
    """Write the claims and the report, with the searched `sweeps` beside the `earlier` ones."""
    claims(name, [*sweeps, *earlier])
    report(name, sweeps, earlier)
