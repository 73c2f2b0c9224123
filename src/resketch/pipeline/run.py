"""What the Snakefile asks for: validate every sweep, plan it, and list the targets."""

import json
import os
import re
import shlex
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from resketch.datasets.sources import DATA, OpenML, Source
from resketch.errors import InputError, explain
from resketch.files import PACKAGE, PARTIAL, read_json, write_if_changed
from resketch.fingerprints import fingerprint
from resketch.pipeline.locks import lock_for_run
from resketch.pipeline.paths import FIGURES, RESULTS, TABLES, WORK, source_file, stamp_file
from resketch.pipeline.plan import Order, Plan, plan_sweep, sources_of
from resketch.sweeps import Project, Sweep, load_sweep
from resketch.sweeps.project import SHIPPED, refuse_equal_names

SWEEPS_VARIABLE = "RESKETCH_SWEEPS"
"""A JSON list of files, by which `resketch run` asks for those sweeps alone."""
SEED_VARIABLE = "RESKETCH_SEED"
"""Its `--seed`. Passed as `--config`, that would displace a profile's own settings."""
RULES = SHIPPED / "workflow" / "rules"
FIGURE_1 = ("osi_figure1_least_squares", "osi_figure1_randomized_svd")
_STATE = WORK / "run.json"
_OVERRIDES = WORK / "overrides.json"


@dataclass(frozen=True)
class Run:
    plans: dict[str, Plan]
    formats: list[str]
    outputs: dict[str, list[str]]
    """Each sweep's files."""
    default: list[str]
    """The sweeps of the default target: all that can be made without the network."""
    openml: list[str]
    claimed: list[str]
    """The sweeps that belong to a paper, if the claims are to be checked."""
    source_memory_mb: dict[str, int]

    def order(self, sweep: str, batch: str) -> Order:
        return self.plans[sweep].orders[batch]

    def sweep_pattern(self) -> str:
        return "|".join(map(re.escape, self.plans)) or "(?!)"

    def batch_pattern(self) -> str:
        """Only missing batches have a rule. A finished one is an input that nothing would make again."""
        return "|".join(batch for plan in self.plans.values() for batch in plan.orders) or "(?!)"

    def files(self, sweeps: list[str]) -> list[str]:
        return [file for name in sweeps for file in self.outputs[name]]

    def joined_figure(self) -> list[str]:
        whole = set(FIGURE_1) <= set(self.default)
        return [str(FIGURES / f"osi_figure1.{ending}") for ending in self.formats] if whole else []

    def download_for(self, source: str) -> list[str]:
        described = Source.of(read_json(source_file(source)))
        return [str(described.download())] if isinstance(described, OpenML) else []


def job_command() -> str:
    """The shell words that start a job with this interpreter and this copy of the package."""
    search = os.pathsep.join(filter(None, (str(PACKAGE.parent), os.environ.get("PYTHONPATH"))))
    prefix = "" if SHIPPED.is_relative_to(PACKAGE) else f"PYTHONPATH={shlex.quote(search)} "
    return f"{prefix}{shlex.quote(sys.executable)} -P -m resketch.pipeline.jobs"


def sweep_outputs(sweep: Sweep, formats: list[str]) -> list[str]:
    files = [RESULTS / sweep.name / name for name in ("trials.parquet", "summary.csv", "provenance.json")]
    files += [FIGURES / f"{sweep.name}.{ending}" for ending in formats]
    if sweep.spec.require:
        files.append(RESULTS / sweep.name / "required_k.csv")
    if sweep.spec.experiment == "bidirectional" and len({row["p1"] for row in sweep.parameters}) > 1:
        files += [TABLES / f"{sweep.name}_best_p1.{ending}" for ending in ("csv", "tex")]
    return list(map(str, files))


def _describe_sources(sources: list[Source], project: Project) -> None:
    """Leave each source's description where its jobs will look, with the name that an OpenML id must have."""
    for source in sources:
        write_if_changed(source_file(source.prepared_name()), source.describe())
    wanted = [source for source in sources if isinstance(source, OpenML)]
    names = project.openml_names | {source.id: source.name for source in wanted if source.name}
    for source in wanted:
        write_if_changed(source_file(f"openml-{source.id}"), OpenML(id=source.id, name=names.get(source.id)).describe())


def _earlier_sweeps(current: list[str]) -> dict[str, list[int]]:
    """Finished sweeps of other runs in this folder, which stay in the report while their files exist."""
    found = {}
    for record in sorted(RESULTS.glob("*/provenance.json")):
        name = record.parent.name
        if name not in current and (figure := FIGURES / f"{name}.png").exists():
            try:
                file = Path(read_json(record)["sweep"]["file"])
            except (ValueError, KeyError):
                continue
            if place := next((path for path in (file, SHIPPED / file) if path.exists()), None):
                found[name] = [path.stat().st_mtime_ns for path in (record, figure, place)]
    return found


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

    run = Run(
        plans={name: plan_sweep(sweep, project.settings.batch_seconds) for name, sweep in sweeps.items()},
        formats=project.formats(),
        outputs={name: sweep_outputs(sweep, project.formats()) for name, sweep in sweeps.items()},
        default=default,
        openml=[name for name in sweeps if downloads[name]],
        claimed=[name for name in default if sweeps[name].spec.paper and not chosen],
        source_memory_mb={s.prepared_name(): 1000 + s.shape()[0] * s.shape()[1] // 25_000 for s in every_source},
    )
    write_if_changed(stamp_file("figure"), {"code": fingerprint("figure"), "formats": run.formats})
    write_if_changed(stamp_file("cost"), {"code": [fingerprint("trials"), fingerprint("cost")]})
    if run.claimed:
        write_if_changed(stamp_file("claims"), {"code": fingerprint("claims"), "sweeps": run.claimed})
    report = {"code": fingerprint("report"), "sweeps": default, "earlier": _earlier_sweeps(default)}
    write_if_changed(stamp_file("report"), report)
    write_if_changed(_STATE, {**vars(run), "plans": {name: plan.plain() for name, plan in run.plans.items()}})
    return run


def last_overrides() -> dict[str, Any]:
    """What the last run here was given by `--config`, such as another seed."""
    return dict(read_json(_OVERRIDES)) if _OVERRIDES.exists() else {}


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
        run = _plan(Project(Path.cwd(), Path(snakefile_folder), overrides=config), chosen)
        write_if_changed(_OVERRIDES, dict(config))
        return run
    except (InputError, OSError) as error:
        print(f"Error: {explain(error)}", file=sys.stderr, flush=True)
        os._exit(1)  # Snakemake would print a traceback for any exception that leaves a Snakefile
