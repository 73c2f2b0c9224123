"""The files that a run makes from stored results, and the sweeps that earlier runs left in the folder."""

import contextlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from resketch.errors import InputError
from resketch.machine.paths import CLAIM_FILES, FIGURES, RESULTS, TABLES
from resketch.paper import Outline, Paper, PaperTable
from resketch.results import Results
from resketch.results.found import WITNESSES
from resketch.sweeps import Sweep
from resketch.sweeps.project import locate

GATHERED = (RESULTS / "claims.csv", TABLES / "claims.tex")


def stored_sweeps(leaving_out: Sequence[str] = ()) -> dict[str, tuple[Results, Path]]:
    """The results in this folder whose sweep files still exist, each with its file."""
    found = {}
    for folder in sorted(record.parent for record in RESULTS.glob("*/provenance.json")):
        with contextlib.suppress(InputError):
            if folder.name not in leaving_out and (file := locate((results := Results(folder)).sweep["file"])):
                found[folder.name] = results, file
    return found


@dataclass(frozen=True)
class Shared:
    """The figures and tables of some sweeps. Each may be made from several of them."""

    figures: dict[str, tuple[str, ...]]
    tables: dict[str, PaperTable]

    @classmethod
    def of(cls, outlines: Sequence[Outline]) -> "Shared":
        names = [outline.name for outline in outlines]
        return cls({name: (name,) for name in names} | Paper.every_joined_figure(names), Paper.every_table(outlines))


def _figure_files(figures: Iterable[str], formats: Sequence[str]) -> list[Path]:
    return [FIGURES / f"{name}.{ending}" for name in figures for ending in formats]


def _table_files(tables: Iterable[str]) -> list[Path]:
    return [TABLES / f"{name}.{ending}" for name in tables for ending in ("csv", "tex")]


def printed_figures(sweeps: Mapping[str, Sweep], shared: Shared) -> list[str]:
    """Return those figures of these sweeps that their papers print themselves.

    A paper's class lists its own. For a paper that has no class, they are those of its sweeps with `headline: true`.
    """
    found = []
    for figure, parts in shared.figures.items():
        if not set(parts) <= set(sweeps):
            continue
        spec = sweeps[parts[0]].spec
        paper = Paper.known().get(spec.paper)
        is_printed = figure in paper.printed_figures if paper else spec.headline
        if is_printed:
            found.append(figure)
    return found


def printed_outputs(sweeps: Mapping[str, Sweep], shared: Shared, formats: Sequence[str]) -> list[Path]:
    """Return the files of the target `papers`: what the papers print, as far as these sweeps give it."""
    named = {name for paper in Paper.known().values() for name in paper.printed_tables}
    tables = [name for name, table in shared.tables.items() if name in named and set(table.sweeps) <= set(sweeps)]
    return [*_figure_files(printed_figures(sweeps, shared), formats), *_table_files(tables)]


def sweep_outputs(sweep: Sweep, shared: Shared, formats: Sequence[str]) -> list[Path]:
    own = ["trials.parquet", "summary.csv", "summary.tex", "provenance.json"]
    own += ["required_k.csv"] * bool(sweep.spec.require) + [*CLAIM_FILES] * sweep.has_claims()
    own += [str(WITNESSES)] * sweep.is_searched()
    figures = [name for name, parts in shared.figures.items() if sweep.name in parts]
    tables = [name for name, table in shared.tables.items() if sweep.name in table.sweeps]
    return [
        *(RESULTS / sweep.name / file for file in own),
        *_figure_files(figures, formats),
        *_table_files(tables),
    ]
