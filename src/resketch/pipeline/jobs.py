"""The commands that the rules run: `python -m resketch.pipeline.jobs LOG JOB ARGUMENT...`.

Each job imports only what it needs, because start-up is most of the cost of a small one.
"""

import contextlib
import gc
import sys
import time
import traceback
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from resketch.errors import InputError, explain
from resketch.files import read_json
from resketch.pipeline import paths
from resketch.pipeline.locks import lock_for_job

if TYPE_CHECKING:
    from resketch.results import Results


def fetch(identifier: str) -> None:
    from resketch.datasets import OpenML, fetching

    fetching.fetch(OpenML(**read_json(paths.source_file(f"openml-{identifier}"))))


def prepare(source: str) -> None:
    from resketch.datasets import Source
    from resketch.datasets.describing import treatment_lines

    described = Source.of(read_json(paths.source_file(source)))
    read = described.prepare().treatment
    if described.kind in ("file", "openml"):
        lines = [f"{described.title()}: {read['rows']} rows, {read['features']} features", *treatment_lines(read)]
        print("\n  ".join(lines), file=sys.stderr)


def trials(sweep: str, batch: str) -> None:
    from resketch.pipeline.batches import write_batch
    from resketch.pipeline.computing import compute_batch
    from resketch.sweeps.plugins import blaming_user_code

    with blaming_user_code():
        computed = compute_batch(batch, read_json(paths.order_file(sweep, batch)))
    write_batch(paths.batch_file(sweep, batch), computed)


def aggregate(sweep: str) -> None:
    from resketch.pipeline import aggregate

    aggregate.aggregate(sweep)


def required_k(sweep: str) -> None:
    from resketch.results import Results, required_k

    required_k.table(Results(paths.RESULTS / sweep)).write_csv(paths.RESULTS / sweep / "required_k.csv")


def _load_papers(origins: Iterable[str]) -> contextlib.AbstractContextManager[None]:
    """Load the plug-ins that define papers. A fault in their code is then reported by its line."""
    if not (wanted := list(origins)):
        return contextlib.nullcontext()
    from resketch.sweeps import plugins

    for origin in wanted:
        plugins.load(origin)
    return plugins.blaming_user_code()


@contextlib.contextmanager
def _opened(*sweeps: str) -> Iterator[list["Results"]]:
    from resketch.results import Results

    found = [Results(paths.RESULTS / sweep) for sweep in sweeps]
    with _load_papers(origin for results in found for origin in results.provenance.get("paper_plugins", ())):
        yield found


def table(name: str) -> None:
    from resketch.paper import Outline, Paper

    stamp = read_json(paths.stamp_file(f"tables/{name}"))
    with _load_papers(stamp["plugins"]):
        wanted = Paper.every_table([Outline(**outline) for outline in stamp["outlines"]])[name]
        with _opened(*() if wanted.timed else wanted.sweeps) as results:
            wanted.make(results).write(paths.TABLES, name)


def judge(sweep: str) -> None:
    from resketch.claims.table import examine

    with _opened(sweep) as (results,):
        examine(results, results.folder)


def plot(figure: str, *sweeps: str) -> None:
    from resketch.plots import save_figure

    files = [paths.FIGURES / f"{figure}.{ending}" for ending in read_json(paths.stamp_file("figure"))["formats"]]
    with _opened(*sweeps) as results:
        save_figure(results, files)


def claims() -> None:
    from resketch.claims.table import gather

    gather(paths.RESULTS, list(read_json(paths.stamp_file("claims"))["sweeps"]), paths.RESULTS)


def report() -> None:
    from resketch.report import write_report

    listed = read_json(paths.stamp_file("report"))
    with _opened(*listed["sweeps"]):
        write_report(paths.RESULTS, paths.FIGURES, listed["sweeps"], list(listed["earlier"]))


_JOBS: list[Callable[..., None]] = [fetch, prepare, trials, aggregate, required_k, table, judge, plot, claims, report]


def _peak_mib() -> float:
    """Linux's own count, where there is one: getrusage also counts the parent's memory before the exec."""
    with contextlib.suppress(OSError):
        for line in Path("/proc/self/status").read_text().splitlines():
            if line.startswith("VmHWM"):
                return int(line.split()[1]) / 1024
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def main(log: str, job: str, *arguments: str) -> int:
    began, status, outcome = time.perf_counter(), 1, "done"
    try:
        lock_for_job()
        next(function for function in _JOBS if function.__name__ == job)(*arguments)
        status = 0
    except KeyboardInterrupt:
        outcome = "interrupted"
    except (InputError, OSError, MemoryError) as error:
        outcome = f"Error: {explain(error)}"
    except Exception as error:
        outcome = traceback.format_exc()
        print(
            f"Error: {job} {' '.join(arguments)} failed with {error!r}. The details are in {log}.",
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
    exit_status = main(*sys.argv[1:])
    gc.freeze()
    sys.exit(exit_status)
