"""What the Snakefile asks for: validate every sweep, plan it, and list the targets."""

import json
import os
import re
import shlex
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from resketch.datasets.sources import DATA, OpenML, Source
from resketch.errors import InputError, explain
from resketch.files import PACKAGE, PARTIAL, read_json, write_if_changed
from resketch.fingerprints import fingerprint
from resketch.paper import Outline, Paper
from resketch.pipeline.locks import lock_for_run
from resketch.pipeline.outputs import GATHERED, Shared, stored_sweeps, sweep_outputs
from resketch.pipeline.paths import FIGURES, RESULTS, WORK, source_file, stamp_file
from resketch.pipeline.plan import Order, Plan, plan_sweep, sources_of
from resketch.results import Results
from resketch.sweeps import Project, load_sweep
from resketch.sweeps.plugins import code_behind
from resketch.sweeps.project import SHIPPED, refuse_equal_names

SWEEPS_VARIABLE = "RESKETCH_SWEEPS"
"""A JSON list of files, by which `resketch run` asks for those sweeps alone."""
SEED_VARIABLE = "RESKETCH_SEED"
"""Its `--seed`. Passed as `--config`, that would displace a profile's own settings."""
RULES = SHIPPED / "workflow" / "rules"
_STATE = WORK / "run.json"


@dataclass(frozen=True)
class Run:
    plans: dict[str, Plan]
    formats: list[str]
    outputs: dict[str, list[str]]
    """Each sweep's files."""
    default: list[str]
    """The sweeps of the default target: all that can be made without the network."""
    openml: list[str]
    figures: dict[str, list[str]]
    """The sweeps behind each figure."""
    tables: dict[str, list[str]]
    """The sweeps whose results each table is made from."""
    claimed: dict[str, list[str]]
    """The sweeps that have claims, each with the tables that those may read."""
    gathered: list[str]
    """The files that hold the claims of all the sweeps in the report, if any has one."""
    source_memory_mb: dict[str, int]

    def order(self, sweep: str, batch: str) -> Order:
        return self.plans[sweep].orders[batch]

    def pattern(self, names: Iterable[str]) -> str:
        return "|".join(map(re.escape, names)) or "(?!)"

    def batch_pattern(self) -> str:
        """Only missing batches have a rule. A finished one is an input that nothing would make again."""
        return self.pattern(batch for plan in self.plans.values() for batch in plan.orders)

    def files(self, sweeps: list[str]) -> list[str]:
        return list(dict.fromkeys(file for name in sweeps for file in self.outputs[name]))

    def claim_files(self, sweeps: list[str], file: str) -> list[str]:
        return [str(RESULTS / name / file) for name in sweeps if name in self.claimed]

    def joined_figure(self) -> list[str]:
        """What the Snakefiles of earlier releases list beside `files`, which now holds the joined figures."""
        return self.gathered

    def download_for(self, source: str) -> list[str]:
        described = Source.of(read_json(source_file(source)))
        return [str(described.download())] if isinstance(described, OpenML) else []


def job_command(module: str = "resketch.pipeline.jobs") -> str:
    """The shell words that start a module with this interpreter and this copy of the package."""
    search = os.pathsep.join(filter(None, (str(PACKAGE.parent), os.environ.get("PYTHONPATH"))))
    prefix = "" if SHIPPED.is_relative_to(PACKAGE) else f"PYTHONPATH={shlex.quote(search)} "
    return f"{prefix}{shlex.quote(sys.executable)} -P -m {module}"


def _describe_sources(sources: list[Source], project: Project) -> None:
    """Leave each source's description where its jobs will look, with the name that an OpenML id must have."""
    for source in sources:
        write_if_changed(source_file(source.prepared_name()), source.describe())
    wanted = [source for source in sources if isinstance(source, OpenML)]
    names = project.openml_names | {source.id: source.name for source in wanted if source.name}
    for source in wanted:
        write_if_changed(source_file(f"openml-{source.id}"), OpenML(id=source.id, name=names.get(source.id)).describe())


def _earlier_sweeps(current: list[str]) -> dict[str, tuple[Results, list[int]]]:
    """Finished sweeps of other runs in this folder, which stay in the report while their files exist."""
    found = {}
    for name, (results, file) in stored_sweeps(leaving_out=current).items():
        if (figure := FIGURES / f"{name}.png").exists():
            files = (results.folder / "provenance.json", results.folder / "claims.csv", figure, file)
            found[name] = results, [path.stat().st_mtime_ns for path in files if path.exists()]
    return found


def _stamp_tables(outlines: list[Outline]) -> None:
    for paper in Paper.known().values():
        for table in paper.tables(outlines):
            own = [vars(outline) for outline in outlines if outline.name in table.sweeps]
            stamp = {"code": fingerprint("claims"), "plugins": code_behind(paper.named()), "outlines": own}
            write_if_changed(stamp_file(f"tables/{table.name}"), stamp)


def _plan(project: Project, chosen: list[Path]) -> Run:
    own, extra = chosen or project.sweep_files(), [] if chosen else project.sweep_files("openml")
    refuse_equal_names(own + extra)
    sweeps = {file.stem: load_sweep(file, project) for file in own + extra}

    lock_for_run()
    for folder in (DATA, RESULTS, FIGURES, WORK):
        for leftover in folder.rglob(f".*{PARTIAL}"):
            leftover.unlink(missing_ok=True)
    sources = {name: sources_of(sweep.cells) for name, sweep in sweeps.items()}
    every_source = [source for listed in sources.values() for source in listed]
    _describe_sources(every_source, project)
    downloads = {name: [s.download() for s in listed if isinstance(s, OpenML)] for name, listed in sources.items()}
    default = []
    for file in own:
        if chosen or all(path.exists() for path in downloads[file.stem]):
            default.append(file.stem)
        else:
            print(
                f"{file.stem} needs data from OpenML, so the default target leaves it to the target `openml`.",
                file=sys.stderr,
            )

    earlier = _earlier_sweeps(default)
    outlines = [Outline.of(results) for name, (results, _) in earlier.items() if name not in sweeps]
    outlines += [sweep.outline() for sweep in sweeps.values()]
    shared, seconds = Shared.of(outlines), project.settings.batch_seconds
    timed = [table for table in shared.tables.values() if table.timed]
    claimed = {name: [t.name for t in timed if name in t.sweeps] for name in sweeps if sweeps[name].has_claims()}
    reported = {name: stamp for name, (results, stamp) in earlier.items() if (results.folder / "claims.csv").exists()}
    reported |= {name: [] for name in default if name in claimed}
    run = Run(
        plans={name: plan_sweep(sweep, seconds, project.overrides) for name, sweep in sweeps.items()},
        formats=project.formats(),
        outputs={
            name: list(map(str, sweep_outputs(sweep, shared, project.formats()))) for name, sweep in sweeps.items()
        },
        default=default,
        openml=[name for name in sweeps if downloads[name]],
        figures={name: list(parts) for name, parts in shared.figures.items() if set(parts) & set(sweeps)},
        tables={
            name: [] if t.timed else list(t.sweeps) for name, t in shared.tables.items() if set(t.sweeps) & set(sweeps)
        },
        claimed=claimed,
        gathered=list(map(str, GATHERED)) if reported or GATHERED[0].exists() else [],
        source_memory_mb={s.prepared_name(): 1000 + s.shape()[0] * s.shape()[1] // 25_000 for s in every_source},
    )
    _stamp_tables(outlines)
    write_if_changed(stamp_file("figure"), {"code": fingerprint("figure"), "formats": run.formats})
    write_if_changed(stamp_file("judge"), {"code": fingerprint("claims")})
    write_if_changed(stamp_file("claims"), {"code": fingerprint("claims"), "sweeps": reported})
    stamps = {name: stamp for name, (_, stamp) in earlier.items()}
    write_if_changed(stamp_file("report"), {"code": fingerprint("report"), "sweeps": default, "earlier": stamps})
    write_if_changed(_STATE, {**vars(run), "plans": {name: plan.plain() for name, plan in run.plans.items()}})
    return run


def last_run() -> Run:
    state = read_json(_STATE)
    return Run(**{**state, "plans": {name: Plan.of(plan) for name, plan in state["plans"].items()}})


def start(snakefile_folder: str, config: Mapping[str, Any], main_process: bool) -> Run:
    """Plan the run. A job on a cluster reads the Snakefile again, and is given the plan that was made."""
    try:
        if not main_process:
            return last_run()
        chosen = [Path(file) for file in json.loads(os.environ.get(SWEEPS_VARIABLE, "[]"))]
        if SEED_VARIABLE in os.environ:
            config = {**config, "seed": int(os.environ[SEED_VARIABLE])}
        return _plan(Project(Path.cwd(), Path(snakefile_folder), overrides=config), chosen)
    except (InputError, OSError) as error:
        print(f"Error: {explain(error)}", file=sys.stderr, flush=True)
        os._exit(1)  # Snakemake would print a traceback for any exception that leaves a Snakefile
