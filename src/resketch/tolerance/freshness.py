"""Whether the outputs on disk are whole, and are what today's sweep files and code would give."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image

from resketch.claims import table as claims_table
from resketch.files import file_digest
from resketch.papers.lan_yang import best_p1
from resketch.pipeline.paths import FIGURES, RESULTS, TABLES
from resketch.pipeline.plan import cell_keys, sweep_fingerprint
from resketch.pipeline.run import sweep_outputs
from resketch.plots.figure import STAMP_KEY, figure_stamp
from resketch.report import report_stamp
from resketch.results import Results, required_k
from resketch.results.summaries import summarise
from resketch.sweeps import Sweep

_RERUN = "run again"


def absent(paths: list[Path]) -> Iterator[str]:
    for path in paths:
        if not path.is_file() or not path.stat().st_size:
            yield f"{path}: {'empty' if path.is_file() else 'missing'}"


def _differs(fresh: Path, stored: Path) -> bool:
    return stored.is_file() and stored.stat().st_size > 0 and fresh.read_bytes() != stored.read_bytes()


def sweep_faults(sweep: Sweep, results: Results, formats: list[str]) -> Iterator[str]:
    yield from absent(list(map(Path, sweep_outputs(sweep, []))))
    if results.provenance["fingerprint"] != sweep_fingerprint(sweep, cell_keys(sweep)):
        yield f"{sweep.name}: stale: the sweep file, seed, data or code has changed since it was run; {_RERUN}"
    for name, checksum in results.provenance["sha256"].items():
        if (path := results.folder / name).is_file() and file_digest(path) != checksum:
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
    with tempfile.TemporaryDirectory() as scratch:
        fresh = Path(scratch) / "table.csv"
        for module, path in (
            (required_k, results.folder / "required_k.csv"),
            (best_p1, TABLES / f"{sweep.name}_best_p1.csv"),
        ):
            if str(path) in sweep_outputs(sweep, []):
                module.table(results).write_csv(fresh)
                if _differs(fresh, path):
                    yield f"{path}: stale: it is not what the trials give; delete it and {_RERUN}"
    yield from figure_faults(sweep.name, [results], formats)


def figure_faults(name: str, sweeps: list[Results], formats: list[str]) -> Iterator[str]:
    paths = [FIGURES / f"{name}.{ending}" for ending in formats]
    yield from absent(paths)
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


def claims_faults(sweeps: dict[str, Results]) -> Iterator[str]:
    timings = [TABLES / "clsr_cost.csv", TABLES / "clsr_cost.tex"]
    if faults := list(absent(timings)):
        yield from faults
        return
    with tempfile.TemporaryDirectory() as scratch:
        claims_table.write(sweeps, timings[0], Path(scratch))
        for fresh in sorted(Path(scratch).rglob("*.*")):
            stored = RESULTS / fresh.relative_to(scratch)
            yield from absent([stored])
            if _differs(fresh, stored):
                yield f"{stored}: stale: it is not what the trials give; delete it and {_RERUN}"


def report_faults(names: list[str]) -> Iterator[str]:
    path = RESULTS / "report.html"
    if faults := list(absent([path])):
        yield from faults
        return
    page = path.read_text(encoding="utf-8", errors="replace")
    wanted = [*names, None] if (RESULTS / "claims.csv").exists() else [*names]
    if stale := [name or "the claims" for name in wanted if report_stamp(RESULTS, FIGURES, name) not in page]:
        yield f"{path}: stale: it lacks the current {', '.join(stale[:3])}{', ...' * (len(stale) > 3)}; {_RERUN}"
