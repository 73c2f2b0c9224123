"""The commands that the rules run: `python -m resketch.pipeline.jobs TASK LOG`.

Each job imports only what it needs, because start-up is most of the cost of a small one.
"""

import contextlib
import gc
import os
import sys
import time
import traceback
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from resketch.errors import InputError, Note, explain
from resketch.machine import paths
from resketch.machine.files import read_json, write_text
from resketch.pipeline import tasks
from resketch.pipeline.forkserver import server
from resketch.pipeline.locks import lock_for_job

if TYPE_CHECKING:
    from resketch.results import Results

_SMALL_JOB_MIB = 450


def fetch(name: str, source: dict[str, Any]) -> None:
    from resketch.datasets import OpenML, fetching

    fetching.fetch(OpenML(**source))


def prepare(name: str, source: dict[str, Any]) -> None:
    from resketch.datasets import Source
    from resketch.datasets.describing import treatment_lines

    described = Source.of(source)
    read = described.prepare().treatment
    if described.kind in ("file", "openml"):
        lines = [f"{described.title()}: {read['rows']} rows, {read['features']} features", *treatment_lines(read)]
        print("\n  ".join(lines), file=sys.stderr)


def trials(name: str, sweep: str, order: dict[str, Any]) -> None:
    from resketch.pipeline.computing import compute_batch
    from resketch.results.batches import write_batch

    write_batch(paths.batch_file(sweep, name), compute_batch(name, order))


def search(name: str, sweep: str, order: dict[str, Any]) -> None:
    from resketch.pipeline.computing import compute_search
    from resketch.results.batches import write_batch
    from resketch.search import searching

    write_batch(paths.search_file(sweep, name), compute_search(name, order, searching.search))


def recompute(name: str, orders: list[dict[str, Any]], folder: str) -> None:
    """For `resketch check`: the batches are numbered, and kept apart from the results."""
    from resketch.pipeline.computing import compute_batch
    from resketch.results.batches import write_batch

    for number, order in enumerate(orders):
        write_batch(Path(folder, f"{number}.npz"), compute_batch(str(number), order))


def aggregate(name: str, plan: dict[str, Any]) -> dict[str, str]:
    from resketch.pipeline import aggregate

    return aggregate.aggregate(name, plan)


def required_k(name: str) -> None:
    from resketch.results import Results, required_k

    required_k.table(Results(paths.RESULTS / name)).write_csv(paths.RESULTS / name / "required_k.csv")


@contextlib.contextmanager
def _opened(*sweeps: str) -> Iterator[list["Results"]]:
    from resketch.changes.memo import kept_in
    from resketch.results import Results

    with kept_in(paths.MEMOS):
        yield [Results(paths.RESULTS / sweep) for sweep in sweeps]


def table(name: str, outlines: list[dict[str, Any]]) -> None:
    from resketch.paper import Outline, Paper

    wanted = Paper.every_table([Outline(**outline) for outline in outlines])[name]
    with _opened(*() if wanted.timed else wanted.sweeps) as results:
        wanted.make(results).write(paths.TABLES, name)


def judge(name: str) -> None:
    from resketch.claims.table import examine

    with _opened(name) as (results,):
        examine(results, results.folder)


def witnesses(name: str) -> None:
    from resketch.pipeline.witnesses import write_witnesses

    with _opened(name) as (results,):
        write_witnesses(results)


def plot(name: str, sweeps: list[str], formats: list[str]) -> None:
    from resketch.plots import save_figure

    with _opened(*sweeps) as results:
        save_figure(results, [paths.FIGURES / f"{name}.{ending}" for ending in formats])


def figure_index(name: str, text: str) -> None:
    write_text(paths.FIGURE_INDEX, text)


def claims(name: str, sweeps: list[str]) -> None:
    from resketch.claims.table import gather

    gather(paths.RESULTS, sweeps, paths.RESULTS)


def report(name: str, sweeps: list[str], earlier: list[str]) -> None:
    from resketch.datasets.sources import DATA
    from resketch.report import write_report

    with _opened(*sweeps):
        write_report(paths.RESULTS, paths.FIGURES, sweeps, earlier)
    tasks.tidy(DATA)


def search_report(name: str, sweeps: list[str], earlier: list[str], claimed: list[str]) -> None:
    claims(name, claimed)
    report(name, sweeps, earlier)


_JOBS: list[Callable[..., Any]] = [
    *(fetch, prepare, trials, search, recompute, aggregate),
    *(required_k, table, judge, witnesses, plot, figure_index, claims, report, search_report),
]


def _call(job: Callable[..., Any], instructions: dict[str, Any]) -> dict[str, str]:
    """Returns what plug-ins were seen to depend on. A batch holds that itself."""
    name, arguments = instructions["name"], instructions["arguments"]
    if not instructions["plugins"] or job in (trials, search, recompute):
        return job(name, **arguments) or {}
    from resketch.changes import watching

    with watching.loaded(instructions["plugins"]) as watch:
        found = job(name, **arguments)
        return watch.states() if found is None else found


def perform(file: str) -> None:
    """Carry out a task's instructions, and leave its receipt."""
    instructions = read_json(Path(file))
    job = next(function for function in _JOBS if function.__name__ == instructions["job"])
    tasks.refuse_other_code(instructions)
    tasks.withdraw_receipt(instructions)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", Note)
        try:
            files = _call(job, instructions)
        finally:
            for line in dict.fromkeys(f"{warning.category.__name__}: {warning.message}" for warning in caught):
                print(line, file=sys.stderr)
    tasks.refuse_other_code(instructions)
    tasks.leave_receipt(instructions, files)


def _peak_mib() -> float:
    """Linux's own count, where there is one: getrusage also counts the parent's memory before the exec."""
    with contextlib.suppress(OSError):
        for line in Path("/proc/self/status").read_text().splitlines():
            if line.startswith("VmHWM"):
                return int(line.split()[1]) / 1024
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def _has_plugins() -> bool:
    from resketch.components import Component, is_foreign

    return any(map(is_foreign, Component.members()))


def _is_clean() -> bool:
    """A plug-in may have changed anything, and a large job leaves its input in memory."""
    return _peak_mib() < _SMALL_JOB_MIB and not _has_plugins()


def _suits_a_fork(task: Path) -> bool:
    """A plug-in gets a process of its own, which begins and ends as its author expects."""
    try:
        return not read_json(task)["plugins"]
    except (OSError, ValueError):
        return False


def main(task: str, log: str) -> int:
    with contextlib.suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")  # the peak of memory starts again
    began, status, outcome = time.perf_counter(), 1, "done"
    try:
        with lock_for_job():
            perform(task)
        status = 0
    except KeyboardInterrupt:
        outcome = "interrupted"
    except (InputError, OSError, MemoryError) as error:
        outcome = f"Error: {explain(error)}"
    except Exception as error:
        outcome = traceback.format_exc()
        print(
            f"Error: a job failed with {error!r}. The details are in {log}.",
            file=sys.stderr,
        )
    if outcome.startswith("Error"):
        print(outcome, file=sys.stderr)
    with contextlib.suppress(OSError):
        Path(log).write_text(f"{outcome}\n{time.perf_counter() - began:.2f} s, peak {_peak_mib():.0f} MiB\n", "utf-8")
    return status


if __name__ == "__main__":
    # Imports make a great many objects that live to the end. Scanning them, and tearing them down one by one,
    # would be a fifth of a small job.
    gc.set_threshold(200_000, 50, 50)
    if sys.argv[1] == server.SERVE:
        server.serve(int(sys.argv[2]), int(sys.argv[3]), main, _suits_a_fork, _is_clean)
        os._exit(0)
    exit_status = main(*sys.argv[1:])
    if not _has_plugins():  # a file that one left open is flushed only when it is collected
        gc.freeze()
    sys.exit(exit_status)
