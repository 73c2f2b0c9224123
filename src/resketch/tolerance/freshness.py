"""Whether the outputs on disk are whole, and are what today's sweep files and code would give.

A fault is a line for the user, which names the output and says what to do. A file that is missing or empty is reported
by `absence_faults` alone, so the functions that look for stale files pass over it.
"""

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
from resketch.results import Cell, Results, printed, required_k
from resketch.results.summaries import summarise
from resketch.sweeps import Sweep

_GATHERED_CLAIMS_FILES = files_of([Need("claims")], formats=())
"""The files that hold the claims of all sweeps: first the CSV, then the LaTeX table."""
_ENDS_OF_PDF_AND_SVG = (b"%%EOF", b"</svg>")
"""A PDF or an SVG that was written to its end closes with one of these."""
_MOST_NAMES_SHOWN = 3


def absence_faults(paths: list[Path]) -> Iterator[str]:
    """Yield a fault for each of the files that is missing or empty."""
    for path in paths:
        if not path.is_file():
            yield f"{path}: missing"
        elif path.stat().st_size == 0:
            yield f"{path}: empty"


def _has_content(path: Path) -> bool:
    """Return whether a file exists and is not empty."""
    return path.is_file() and path.stat().st_size > 0


def is_current(sweep: Sweep, results: Results) -> bool:
    """Return whether the results were made from today's sweep file, seed, data and code, with that of its plug-ins."""
    if results.provenance["fingerprint"] != sweep_fingerprint(sweep, cell_keys(sweep)):
        return False
    # `files` has the state in which the run found each thing that its plug-ins loaded or opened.
    return unchanged(results.provenance.get("files", {}))


def altered_files(results: Results) -> Iterator[Path]:
    """Yield those of a sweep's files that no longer have the checksum that its provenance lists."""
    for name, checksum in results.provenance["sha256"].items():
        path = results.folder / name
        if path.is_file() and file_digest(path) != checksum:
            yield path


def _summary_mismatch(cell: Cell, metric: str) -> str | None:
    """Return in words the first statistic in a row of summary.csv that its trials do not give. None if all agree."""
    stored = cell.summary(metric)
    for statistic, value in summarise(cell.values(metric)).items():
        # A statistic that the file lacks is taken as infinite, so that it differs from any finite value.
        if not np.isclose(stored.get(statistic, np.inf), value, rtol=1e-9, atol=0, equal_nan=True):
            return f"summary.csv has {statistic} {stored.get(statistic)}, its trials give {value}; tolerance 1e-9 of it"
    return None


def sweep_faults(sweep: Sweep, results: Results) -> Iterator[str]:
    """Yield the faults of a sweep's trials and summary: that they are stale, were altered, or disagree."""
    # The job that plots a sweep keeps its own record of the plug-ins' files that it used.
    if not is_current(sweep, results) or has_changed_plugins("plot", sweep.name):
        yield f"{sweep.name}: stale: the sweep file, seed, data or code has changed since it was run; run again"
    for path in altered_files(results):
        yield f"{path}: it was changed after it was written; delete it and run again"
    for cell in results.cells:
        for metric in cell.metrics:
            mismatch = _summary_mismatch(cell, metric)
            if mismatch:
                yield f"{sweep.name} [{cell}] {metric}: {mismatch}"


def _not_from_the_trials(path: Path) -> str:
    """Return the fault of a table that differs from the one that the stored trials give."""
    return f"{path}: stale: it is not what the trials give; delete it and run again"


def _remade_faults(scratch: Path, folder: Path) -> Iterator[str]:
    """Yield a fault for each file in `folder` that differs from its namesake, just made again, in `scratch`.

    A file that is missing or empty is passed over, as `absence_faults` reports it.
    """
    for fresh in sorted(scratch.rglob("*.*")):
        stored = folder / fresh.relative_to(scratch)
        if _has_content(stored) and fresh.read_bytes() != stored.read_bytes():
            yield _not_from_the_trials(stored)


def remake_tables(sweep: Sweep, results: Results) -> tuple[list[str], list[Examined]]:
    """Make a sweep's own tables again from its trials, and return the faults of the stored ones and the fresh verdicts.

    The tables are those of its claims, summary.tex, and required_k.csv. Nothing in the sweep's folder is changed.
    """
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        examined = examine(results, scratch) if sweep.has_claims() else []
        printed.write_summary(results, scratch / printed.FILE)
        if results.sweep["require"]:
            required_k.table(results).write_csv(scratch / "required_k.csv")
        return list(_remade_faults(scratch, results.folder)), examined


def table_faults(table: PaperTable, sweeps: list[Results]) -> Iterator[str]:
    """Yield a fault for each stored file of a paper's table that is not what its sweeps' results give."""
    if table.timed:  # timings never come out the same twice
        return
    with tempfile.TemporaryDirectory() as scratch:
        table.make(sweeps).write(Path(scratch), table.name)
        yield from _remade_faults(Path(scratch), TABLES)


def _is_whole_and_current(path: Path, sweeps: list[Results]) -> bool:
    """Return whether a figure's file is whole, and holds the stamp of these results and of today's code.

    The stamp is a digest that was put into the file's metadata when it was drawn.
    """
    if path.suffix == ".png":
        try:
            with Image.open(path) as image:
                image.load()
                return bool(image.info.get(STAMP_KEY) == figure_stamp(sweeps))
        except (OSError, SyntaxError):  # Pillow raises either for a damaged file
            return False
    content = path.read_bytes()
    return figure_stamp(sweeps).encode() in content and content.rstrip().endswith(_ENDS_OF_PDF_AND_SVG)


def figure_faults(name: str, sweeps: list[Results], formats: list[str]) -> Iterator[str]:
    """Yield a fault for each file of a figure that is damaged, or was not drawn from these results by today's code."""
    for ending in formats:
        path = FIGURES / f"{name}.{ending}"
        if _has_content(path) and not _is_whole_and_current(path, sweeps):
            yield f"{path}: stale or damaged: not drawn from these results by today's code; delete it and run again"


def gathered_claims_faults(names: list[str]) -> list[str]:
    """Return the faults of results/claims.csv and its LaTeX table, which gather the claims of all sweeps.

    If the named sweeps have claims, both files must be there, and the CSV must hold every row of theirs.
    """
    rows = [row for name in names for row in read_claims(RESULTS / name / "claims.csv")]
    if not rows:
        return []
    absent = list(absence_faults(list(_GATHERED_CLAIMS_FILES)))
    if absent:
        return absent
    csv_file = _GATHERED_CLAIMS_FILES[0]
    if not set(rows) <= set(read_claims(csv_file)):
        return [_not_from_the_trials(csv_file)]
    return []


def report_faults(names: list[str]) -> list[str]:
    """Return the fault of results/report.html, if it is absent or lacks the current results of the named sweeps."""
    path = RESULTS / "report.html"
    absent = list(absence_faults([path]))
    if absent:
        return absent
    page = path.read_text(encoding="utf-8", errors="replace")
    # The page holds a stamp for each sweep: a digest of its summary, claims and figure, and of the report's code.
    stale = [name for name in names if report_stamp(RESULTS, FIGURES, name) not in page]
    if not stale:
        return []
    shown = ", ".join(stale[:_MOST_NAMES_SHOWN])
    if len(stale) > _MOST_NAMES_SHOWN:
        shown += ", ..."
    return [f"{path}: stale: it lacks the current {shown}; run again"]
