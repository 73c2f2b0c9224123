"""Whether the outputs on disk are whole, and are what today's sweep files and code would give."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image

from resketch.changes.receipts import has_changed_plugins
from resketch.changes.states import unchanged
from resketch.claims.table import Examined, examine, read_claims
from resketch.machine.files import file_digest
from resketch.machine.paths import FIGURES, RESULTS, TABLES
from resketch.paper import PaperTable
from resketch.pipeline.outputs import Need
from resketch.pipeline.stock import cell_keys, sweep_fingerprint
from resketch.pipeline.table import files_of
from resketch.plots.figure import STAMP_KEY, figure_stamp
from resketch.report import report_stamp
from resketch.results import Results, printed, required_k
from resketch.results.summaries import summarise
from resketch.sweeps import Sweep

_RERUN = "run again"
_GATHERED = files_of([Need("claims")], formats=())


def absent(paths: list[Path]) -> Iterator[str]:
    for path in paths:
        if not path.is_file() or not path.stat().st_size:
            yield f"{path}: {'empty' if path.is_file() else 'missing'}"


def _differs(fresh: Path, stored: Path) -> bool:
    return stored.is_file() and stored.stat().st_size > 0 and fresh.read_bytes() != stored.read_bytes()


def is_current(sweep: Sweep, results: Results) -> bool:
    provenance = results.provenance
    is_same = provenance["fingerprint"] == sweep_fingerprint(sweep, cell_keys(sweep))
    return is_same and unchanged(provenance.get("files", {}))


def altered_files(results: Results) -> Iterator[Path]:
    for name, checksum in results.provenance["sha256"].items():
        if (path := results.folder / name).is_file() and file_digest(path) != checksum:
            yield path


def sweep_faults(sweep: Sweep, results: Results) -> Iterator[str]:
    if not is_current(sweep, results) or has_changed_plugins("plot", sweep.name):
        yield f"{sweep.name}: stale: the sweep file, seed, data or code has changed since it was run; {_RERUN}"
    for path in altered_files(results):
        yield f"{path}: it was changed after it was written; delete it and {_RERUN}"
    for cell in results.cells:
        for metric in results.metrics:
            stored = cell.summary(metric)
            for statistic, value in summarise(cell.values(metric)).items():
                if not np.isclose(stored.get(statistic, np.inf), value, rtol=1e-9, atol=0, equal_nan=True):
                    yield (
                        f"{sweep.name} [{cell}] {metric}: summary.csv has {statistic} {stored.get(statistic)}, "
                        f"its trials give {value}; tolerance 1e-9 of it"
                    )
                    break


def _remade_faults(scratch: Path, folder: Path) -> Iterator[str]:
    """Those of the files in `folder` that have just been made again in `scratch`."""
    for fresh in sorted(scratch.rglob("*.*")):
        if _differs(fresh, stored := folder / fresh.relative_to(scratch)):
            yield f"{stored}: stale: it is not what the trials give; delete it and {_RERUN}"


def verdict_faults(sweep: Sweep, results: Results) -> tuple[list[str], list[Examined]]:
    """The faults of a sweep's own tables, and its claims, examined afresh."""
    with tempfile.TemporaryDirectory() as scratch:
        examined = examine(results, Path(scratch)) if sweep.has_claims() else []
        printed.write_summary(results, Path(scratch) / printed.FILE)
        if results.sweep["require"]:
            required_k.table(results).write_csv(Path(scratch) / "required_k.csv")
        return list(_remade_faults(Path(scratch), results.folder)), examined


def table_faults(table: PaperTable, sweeps: list[Results]) -> Iterator[str]:
    if not table.timed:
        with tempfile.TemporaryDirectory() as scratch:
            table.make(sweeps).write(Path(scratch), table.name)
            yield from _remade_faults(Path(scratch), TABLES)


def figure_faults(name: str, sweeps: list[Results], formats: list[str]) -> Iterator[str]:
    paths = [FIGURES / f"{name}.{ending}" for ending in formats]
    for path in (path for path in paths if path.is_file() and path.stat().st_size):
        if path.suffix == ".png":
            try:
                with Image.open(path) as image:
                    image.load()
                    current = image.info.get(STAMP_KEY) == figure_stamp(sweeps)
            except (OSError, SyntaxError):
                current = False
        else:
            content = path.read_bytes()
            current = figure_stamp(sweeps).encode() in content and content.rstrip().endswith((b"%%EOF", b"</svg>"))
        if not current:
            yield f"{path}: stale or damaged: not drawn from these results by today's code; delete it and {_RERUN}"


def gathered_faults(names: list[str]) -> Iterator[str]:
    """results/claims.csv must hold the rows of these sweeps."""
    if rows := [row for name in names for row in read_claims(RESULTS / name / "claims.csv")]:
        faults = list(absent(list(_GATHERED)))
        if not faults and not set(rows) <= set(read_claims(_GATHERED[0])):
            faults = [f"{_GATHERED[0]}: stale: it is not what the trials give; delete it and {_RERUN}"]
        yield from faults


def report_faults(names: list[str]) -> Iterator[str]:
    path = RESULTS / "report.html"
    if faults := list(absent([path])):
        yield from faults
        return
    page = path.read_text(encoding="utf-8", errors="replace")
    if stale := [name for name in names if report_stamp(RESULTS, FIGURES, name) not in page]:
        yield f"{path}: stale: it lacks the current {', '.join(stale[:3])}{', ...' * (len(stale) > 3)}; {_RERUN}"
