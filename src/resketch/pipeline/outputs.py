"""Which jobs give a sweep's outputs, and which sweeps earlier runs have left in the folder."""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from resketch.errors import InputError
from resketch.machine.paths import RESULTS
from resketch.paper import Outline, Paper, PaperTable
from resketch.results import Results
from resketch.sweeps import Sweep
from resketch.sweeps.project import locate

ALL = "all"
"""The name of a job's one task, if it has no other."""


class Need(NamedTuple):
    """A task whose outputs are wanted."""

    job: str
    name: str = ALL
    is_tracked: bool = True
    """Whether what is made from its outputs is stale once those are missing or have changed. It is false for a working
    file whose name says all that it holds."""


def stored_sweeps(leaving_out: Sequence[str] = ()) -> dict[str, tuple[Results, Path]]:
    """Return the results in this folder whose sweep files still exist, each with its file."""
    found = {}
    for folder in sorted(record.parent for record in RESULTS.glob("*/provenance.json")):
        if folder.name in leaving_out:
            continue
        with contextlib.suppress(InputError):
            results = Results(folder)
            if file := locate(results.sweep["file"]):
                found[folder.name] = results, file
    return found


@dataclass(frozen=True)
class Shared:
    """The figures and tables of some sweeps. Each may be made from several of them."""

    outlines: Sequence[Outline]
    figures: dict[str, tuple[str, ...]]
    tables: dict[str, PaperTable]

    @classmethod
    def of(cls, outlines: Sequence[Outline]) -> "Shared":
        names = [outline.name for outline in outlines]
        figures = {name: (name,) for name in names} | Paper.every_joined_figure(names)
        return cls(outlines, figures, Paper.every_table(outlines))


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


def printed_needs(sweeps: Mapping[str, Sweep], shared: Shared) -> list[Need]:
    """Return the tasks of the target `papers`: what the papers print, as far as these sweeps give it."""
    named = {name for paper in Paper.known().values() for name in paper.printed_tables}
    tables = [name for name, table in shared.tables.items() if name in named and set(table.sweeps) <= set(sweeps)]
    figures = printed_figures(sweeps, shared)
    return [*(Need("plot", name) for name in figures), *(Need("table", name) for name in tables)]


def sweep_needs(sweep: Sweep, shared: Shared) -> list[Need]:
    """Return the tasks that make all the outputs of a sweep."""
    needs = [Need("aggregate", sweep.name)]
    if sweep.spec.require:
        needs.append(Need("required_k", sweep.name))
    if sweep.has_claims():
        needs.append(Need("judge", sweep.name))
    if sweep.is_searched():
        needs.append(Need("witnesses", sweep.name))
    needs += [Need("plot", name) for name, parts in shared.figures.items() if sweep.name in parts]
    needs += [Need("table", name) for name, table in shared.tables.items() if sweep.name in table.sweeps]
    return needs
