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
    """Return, by name, the results in this folder whose sweep files still exist, each with the path of that file.

    The sweeps named in `leaving_out` are passed over, and so are results that do not open.
    """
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
        """Return the figures and tables of the outlined sweeps: a figure of each, and what papers make from several."""
        names = [outline.name for outline in outlines]
        figures = {name: (name,) for name in names} | Paper.every_joined_figure(names)
        return cls(outlines, figures, Paper.every_table(outlines))


def printed_figures(sweeps: Mapping[str, Sweep], shared: Shared) -> list[str]:
    """Return the names of the figures that are drawn from these sweeps alone, and that appear in a published paper.

    `shared.figures` holds every figure, with the names of the sweeps that it is drawn from. A paper's class lists the
    figures that it prints. For a paper without a class, a figure counts if its sweep has `headline: true`.
    """
    printed = []
    for figure, drawn_from in shared.figures.items():
        if not set(drawn_from) <= set(sweeps):
            continue
        spec = sweeps[drawn_from[0]].spec
        paper = Paper.known().get(spec.paper)
        is_printed = figure in paper.printed_figures if paper else spec.headline
        if is_printed:
            printed.append(figure)
    return printed


def printed_needs(sweeps: Mapping[str, Sweep], shared: Shared) -> list[Need]:
    """Return the tasks of the target `papers`: the figures and tables that papers print, as far as `sweeps` give them.

    `shared` lists all the figures and tables, each with the sweeps that it is made from.
    """
    printed_tables = {name for paper in Paper.known().values() for name in paper.printed_tables}
    tables = [
        name for name, table in shared.tables.items() if name in printed_tables and set(table.sweeps) <= set(sweeps)
    ]
    figures = printed_figures(sweeps, shared)
    return [*(Need("plot", name) for name in figures), *(Need("table", name) for name in tables)]


def sweep_needs(sweep: Sweep, shared: Shared) -> list[Need]:
    """Return the tasks that make all the outputs of a sweep, with each figure and table of `shared` that uses it."""
    needs = [Need("aggregate", sweep.name)]
    if sweep.spec.require:
        needs.append(Need("required_k", sweep.name))
    if sweep.has_claims():
        needs.append(Need("judge", sweep.name))
    if sweep.is_searched():
        needs.append(Need("witnesses", sweep.name))
    needs += [Need("plot", name) for name, drawn_from in shared.figures.items() if sweep.name in drawn_from]
    needs += [Need("table", name) for name, table in shared.tables.items() if sweep.name in table.sweeps]
    return needs
