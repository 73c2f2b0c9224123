"""Plan every job of a run: which sweeps it has, and each job's instructions."""

import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from resketch.changes.fingerprints import fingerprint
from resketch.datasets.sources import OpenML, Source
from resketch.machine.paths import FIGURES
from resketch.paper import Outline, Paper
from resketch.pipeline import figure_index
from resketch.pipeline.outputs import GATHERED, Shared, printed_outputs, stored_sweeps, sweep_outputs
from resketch.pipeline.plan import Plan, plan_sweeps, sources_of
from resketch.pipeline.tasks import Task, make_task
from resketch.plugins.loading import code_behind, in_order_of_loading
from resketch.results import Results
from resketch.sweeps import Project, Sweep


@dataclass(frozen=True)
class Schedule:
    folder: str
    plans: dict[str, Plan]
    tasks: dict[str, dict[str, Task]]
    """By job and name. Only a download that is missing has one."""
    formats: list[str]
    outputs: dict[str, list[str]]
    """Each sweep's files."""
    default: list[str]
    """The sweeps of the default target: all that can be made without the network."""
    openml: list[str]
    search: list[str]
    """The sweeps of the target `search`."""
    papers: list[str]
    """The files of the target `papers`."""
    figures: dict[str, list[str]]
    """The sweeps behind each figure."""
    tables: dict[str, list[str]]
    """The sweeps whose results each table is made from."""
    claimed: dict[str, list[str]]
    """The sweeps that have claims, each with the tables that those may read."""
    gathered: list[str]
    """The files that hold the claims of all the sweeps in the report, if any has one."""
    source_inputs: dict[str, list[str]]
    source_memory_mb: dict[str, int]


def _is_fetched(source: OpenML) -> bool:
    return source.download().exists() and source.download().with_suffix(".json").exists()


def _reading_mb(source: Source) -> int:
    """Sizing an archive can mean unpacking it, which a run that has the data need not do again."""
    return 1000 + (0 if source.prepared_path().exists() else int(source.reading_memory() / 1e6))


def _fetches(sources: Iterable[Source], project: Project) -> dict[str, Task]:
    """Each with the name that its id must have."""
    wanted = [source for source in sources if isinstance(source, OpenML) and not _is_fetched(source)]
    names = project.openml_names | {source.id: source.name for source in wanted if source.name}
    return {
        str(s.id): make_task("fetch", str(s.id), {"source": OpenML(id=s.id, name=names.get(s.id)).describe()})
        for s in wanted
    }


def _earlier_sweeps(current: Sequence[str]) -> dict[str, tuple[Results, list[int]]]:
    """Finished sweeps of other runs in this folder, which stay in the report while their files exist."""
    found = {}
    for name, (results, file) in stored_sweeps(leaving_out=current).items():
        if (figure := FIGURES / f"{name}.png").exists():
            files = (results.folder / "provenance.json", results.folder / "claims.csv", figure, file)
            found[name] = results, [path.stat().st_mtime_ns for path in files if path.exists()]
    return found


def _table_tasks(outlines: list[Outline], versions: Mapping[str, Any]) -> Iterator[tuple[str, Task]]:
    for paper in Paper.known().values():
        for table in paper.tables(outlines):
            plugins, own = code_behind(paper.named()), [vars(o) for o in outlines if o.name in table.sweeps]
            made_from = [plugins, *([] if table.timed else map(versions.get, table.sweeps))]
            yield table.name, make_task("table", table.name, {"outlines": own}, made_from, plugins)


def _index_task(sweeps: Mapping[str, Sweep], own: Sequence[str]) -> dict[str, Task]:
    """Return the task that writes the index of the figures, or none if a user's own README is in its place."""
    if not figure_index.may_be_written():
        return {}
    text = figure_index.index_text(sweeps, own)
    return {"all": make_task("figure_index", "all", {"text": text}, depends_on=text)}


def schedule(
    project: Project, sweeps: dict[str, Sweep], own: list[str], offline: bool, search: Sequence[str] = ()
) -> Schedule:
    """`own` are the sweeps of the default target. If `offline`, those whose downloads are missing are left out."""
    sources = {name: sources_of(sweep.cells) for name, sweep in sweeps.items()}
    prepared = {source.prepared_name(): source for listed in sources.values() for source in listed}
    downloads = {name: [s for s in listed if isinstance(s, OpenML)] for name, listed in sources.items()}
    default = [name for name in own if not offline or all(map(_is_fetched, downloads[name]))]
    for name in (name for name in own if name not in default):
        print(
            f"{name} needs data from OpenML, so the default target leaves it to the target `openml`.", file=sys.stderr
        )

    for name, (results, file) in stored_sweeps().items():
        if name in default and results.sweep["file"] != sweeps[name].file:
            print(
                f"Note: {sweeps[name].file} replaces the results of {file}. Rename one to keep both.", file=sys.stderr
            )

    plans, earlier = plan_sweeps(sweeps, project, default), _earlier_sweeps(default)
    outlines = [Outline.of(results) for name, (results, _) in earlier.items() if name not in sweeps]
    outlines += [sweep.outline() for sweep in sweeps.values()]
    shared, formats = Shared.of(outlines), project.formats()
    figures = {name: list(parts) for name, parts in shared.figures.items() if set(parts) & set(sweeps)}
    tables = {name: table for name, table in shared.tables.items() if set(table.sweeps) & set(sweeps)}
    claimed = {
        name: [table.name for table in tables.values() if table.timed and name in table.sweeps]
        for name, sweep in sweeps.items()
        if sweep.has_claims()
    }
    reported = [name for name in default if name in claimed]
    reported += [name for name, (results, _) in earlier.items() if (results.folder / "claims.csv").exists()]

    # Each version holds those of its inputs, so that no touching of files can pass a stale output off as fresh.
    stamps = {name: stamp for name, (_, stamp) in earlier.items()}
    judged = {name: fingerprint("claims") for name in claimed}
    versions = stamps | {name: [plan.task.version, judged.get(name)] for name, plan in plans.items()}
    shown = {name: versions[name] for name in default} | stamps
    papers = {name: results.provenance.get("paper_plugins", {}) for name, (results, _) in earlier.items()}
    papers |= {name: sweep.paper_plugins() for name, sweep in sweeps.items()}

    def papers_of(names: Iterable[str]) -> list[str]:
        return in_order_of_loading(origin for name in names for origin in papers[name])

    others = list(_earlier_sweeps(search)) if search else []
    searched = {"sweeps": search, "earlier": others, "claimed": [*search, *others]}
    tasks = {
        "fetch": _fetches((source for listed in sources.values() for source in listed), project),
        "prepare": {
            name: make_task("prepare", name, {"source": source.describe()}, plugins=code_behind(source))
            for name, source in prepared.items()
        },
        "aggregate": {name: plan.task for name, plan in plans.items()},
        "required_k": {
            n: make_task("required_k", n, {}, plans[n].task.version) for n in sweeps if sweeps[n].spec.require
        },
        "table": dict(_table_tasks(outlines, versions)),
        "judge": {name: make_task("judge", name, {}, versions[name], papers[name]) for name in claimed},
        "witnesses": {n: make_task("witnesses", n, {}, versions[n]) for n in sweeps if sweeps[n].is_searched()},
        "search_report": {"all": make_task("search_report", "all", searched, plugins=papers_of(search))},
        "plot": {
            name: make_task(
                "plot",
                name,
                {"sweeps": parts, "formats": formats},
                [formats, *map(versions.get, parts)],
                papers_of(parts),
            )
            for name, parts in figures.items()
        },
        "figure_index": _index_task(sweeps, own) if offline else {},  # a run of chosen files is not the whole project
        "claims": {"all": make_task("claims", "all", {"sweeps": reported}, {n: shown[n] for n in reported})},
        "report": {
            "all": make_task(
                "report",
                "all",
                {"sweeps": default, "earlier": list(earlier)},
                [fingerprint("figure"), fingerprint("witnesses"), shown],
                papers_of(default),
            )
        },
    }
    return Schedule(
        folder=str(Path.cwd()),
        plans=plans,
        tasks=tasks,
        formats=formats,
        outputs={name: list(map(str, sweep_outputs(sweep, shared, formats))) for name, sweep in sweeps.items()},
        default=default,
        openml=[name for name in sweeps if downloads[name]],
        search=list(search),
        papers=list(map(str, printed_outputs({name: sweeps[name] for name in default}, shared, formats))),
        figures=figures,
        tables={name: [] if table.timed else list(table.sweeps) for name, table in tables.items()},
        claimed=claimed,
        gathered=list(map(str, GATHERED)) if reported or GATHERED[0].exists() else [],
        source_inputs={name: [str(s.download())] if isinstance(s, OpenML) else [] for name, s in prepared.items()},
        source_memory_mb={name: _reading_mb(source) for name, source in prepared.items()},
    )
