"""How each job is planned. Given a task's name, a function here returns its `Recipe`, or None if there is no such task.

`table.py` lists them.
"""

import contextlib
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from resketch.changes.fingerprints import fingerprint
from resketch.datasets import store
from resketch.datasets.sources import OpenML
from resketch.errors import InputError
from resketch.experiments.spectra import inputs_of
from resketch.machine.files import file_digest
from resketch.machine.paths import FIGURES, RESULTS
from resketch.paper import Paper
from resketch.pipeline import figure_index as index
from resketch.pipeline.catalogue import Catalogue, downloads_of, is_fetched
from resketch.pipeline.outputs import Need, Shared, sweep_needs
from resketch.pipeline.plan import Plans, SweepPlan
from resketch.pipeline.records import Forecast, PlannedCell, SummaryPlan
from resketch.pipeline.stock import has_other_downloads, plugins_of, sources_of, sweep_fingerprint
from resketch.plugins.loading import in_order_of_loading, plugin_digests
from resketch.problems import Input
from resketch.randomness import generator_digest
from resketch.results import Results
from resketch.sweeps import Sweep
from resketch.sweeps.project import display_name, locate
from resketch.version import __version__


@dataclass(frozen=True)
class Recipe:
    """How one task is to be done."""

    arguments: Callable[[], Mapping[str, Any]] = dict
    """It returns those of the job's function. It is called only if the task may have to run."""
    needs: Sequence[Need] = ()
    """The tasks whose outputs are its inputs."""
    settings: Any = None
    """Plain data that holds all else that its outputs depend on, but for our code."""
    reads: Sequence[Path] = ()
    """Files that it depends on, and that this run is not to make."""
    plugins: Sequence[str] = ()
    forecast: Callable[[], Forecast] = Forecast
    is_outdated: bool = False
    """Whether it must run for a reason that no receipt shows."""


def _forecast_of_reading(catalogue: Catalogue, names: Iterable[str]) -> Callable[[], Forecast]:
    """Return a function that gives the forecast of a job which reads these sweeps' results, one cell at a time."""
    trials = max((sweep.spec.trials for sweep in map(catalogue.find, names) if sweep), default=0)
    return lambda: Forecast(memory_mb=700 + trials // 20_000)  # Python and the libraries, and 50 bytes a trial


def _paper_plugins(catalogue: Catalogue, names: Iterable[str]) -> list[str]:
    """Return the plug-ins that define the papers of these sweeps, in the order in which a job must load them.

    For a sweep of an earlier run, which the catalogue lacks, they are read from its stored provenance.
    """
    origins: list[str] = []
    for name in names:
        sweep = catalogue.find(name)
        origins += sweep.paper_plugins() if sweep else Results(RESULTS / name).provenance.get("paper_plugins", {})
    return in_order_of_loading(origins)


def fetch(plans: Plans, name: str) -> Recipe | None:
    """Return the recipe that downloads the OpenML data set whose id is `name`.

    It returns None if `name` is not a positive integer, if no sweep uses that data set, or if it has been downloaded.
    Only a missing download has a task, so that nothing can delete one that is there.
    """
    catalogue = plans.catalogue
    is_an_id = name.isdecimal() and int(name) > 0
    if not is_an_id or is_fetched(OpenML(id=int(name))):
        return None

    def uses() -> list[OpenML]:
        """Return this data set as it is described in the sweeps that have been read so far."""
        return [s for s in catalogue.sources.values() if isinstance(s, OpenML) and str(s.id) == name]

    if not uses():
        catalogue.sweeps(catalogue.files)  # to read all the sweeps adds their data to `catalogue.sources`
    if not uses():
        return None
    # The download is checked against the data set's name, if a sweep or the project's settings give one.
    given_names = [source.name for source in uses() if source.name]
    expected_name = given_names[-1] if given_names else catalogue.project.openml_names.get(int(name))
    return Recipe(lambda: {"source": OpenML(id=int(name), name=expected_name).describe()})


def _is_prepared_from_old_download(source: OpenML) -> bool:
    """Return whether an OpenML data set's stored arrays were made from a download other than the one now on disk."""
    how_prepared = store.load_treatment(source.prepared_path())  # the record that is kept beside the arrays
    if not how_prepared:
        return False
    checksum_when_prepared = how_prepared["origin"]["sha256"]
    return has_other_downloads({str(source.id): checksum_when_prepared})


def prepare(plans: Plans, name: str) -> Recipe | None:
    """Return the recipe that reads a data set and stores its arrays under this name, or None if no sweep uses it."""
    catalogue = plans.catalogue
    if name not in catalogue.sources:
        catalogue.sweeps(catalogue.files)  # to read all the sweeps adds their data to `catalogue.sources`
    source = catalogue.sources.get(name)
    if source is None:
        return None

    def forecast() -> Forecast:
        # To size an archive can mean to unpack it, which a run that has the data need not do again.
        reading_bytes = 0 if source.prepared_path().exists() else source.reading_memory()
        return Forecast(memory_mb=1000 + int(reading_bytes / 1e6))

    return Recipe(
        arguments=lambda: {"source": source.describe()},
        needs=[Need("fetch", str(source.id), is_tracked=False)] if isinstance(source, OpenML) else [],
        plugins=list(plugin_digests(source)),
        forecast=forecast,
        is_outdated=isinstance(source, OpenML) and _is_prepared_from_old_download(source),
    )


def batch(plans: Plans, name: str) -> Recipe | None:
    """Return the recipe of a batch of trials, or of a search. `name` is SWEEP/BATCH.

    Only a batch that is missing has a task, so that `--forceall` deletes no trial. For any other it returns None.
    """
    sweep, _, batch_name = name.partition("/")
    missing = plans.of(sweep).missing.get(batch_name) if sweep in plans.catalogue.files else None
    if missing is None:
        return None
    return Recipe(
        arguments=lambda: {"order": missing.order},
        needs=[Need("prepare", source.prepared_name(), is_tracked=False) for source in missing.sources],
        plugins=missing.order.plugins,
        forecast=missing.forecast,
    )


def _summary_plan(plan: SweepPlan, catalogue: Catalogue, matrices: Sequence[Input]) -> SummaryPlan:
    """Return what the job `aggregate` needs to know of the sweep.

    `matrices` are the inputs whose singular values or coherence its claims use.
    """
    sweep, project = plan.sweep, catalogue.project
    return SummaryPlan(
        fingerprint=sweep_fingerprint(sweep, plan.keys),
        version=__version__,
        sweep={"file": sweep.file, "text": sweep.text, **sweep.spec.model_dump(mode="json", exclude={"depends_on"})},
        columns=sweep.columns,
        metrics=sweep.metrics(),
        needed_metrics=sweep.needed_metrics(),
        probed_metrics=sweep.probed_metrics(),
        inputs=sweep.cells[0].input_names(),
        sources=[source.describe() for source in sources_of(sweep.cells)],
        plugins={origin: code for cell in sweep.cells for origin, code in plugin_digests(cell).items()},
        paper_plugins=sweep.paper_plugins(),
        asked=sweep.matrix_facts_needed(),
        matrices=[matrix.describe() for matrix in matrices],
        searches=plan.searches,
        depends_on=list(sweep.depends_on),
        generator=generator_digest(),
        project=display_name(project.folder),
        # `batch_seconds` changes no result, so it must not make the results stale.
        overrides={key: value for key, value in project.overrides.items() if key != "batch_seconds"},
    )


def _planned_cells(plan: SweepPlan, matrices: Sequence[Input]) -> list[PlannedCell]:
    """Return for each cell its parameters, which batches hold its trials, and its input's position in `matrices`.

    `matrices` are the inputs whose singular values or coherence a claim uses. If it is empty, the position is None.
    """
    sweep = plan.sweep
    cells = []
    for cell, key, parameters, spans in zip(sweep.cells, plan.keys, sweep.parameters, plan.spans, strict=True):
        plugins = plugins_of([cell])
        planned = PlannedCell(
            key=key,
            parameters=parameters,
            spans=spans,
            matrix=matrices.index(inputs_of(cell)[0]) if matrices else None,
            plugins=plugins,
            description=cell.describe() if plugins else None,
        )
        cells.append(planned)
    return cells


def _stored_results(sweep: Sweep) -> Results | None:
    """Return the results that are stored under the sweep's name, or None if there are none that open."""
    with contextlib.suppress(InputError):
        return Results(RESULTS / sweep.name)
    return None


def _warn_of_replacing(sweep: Sweep) -> None:
    """Print a note if the sweep is about to replace the results of another file of the same name."""
    results = _stored_results(sweep)
    if results is None or results.sweep["file"] == sweep.file:
        return
    other = locate(results.sweep["file"])
    if other:
        print(f"Note: {sweep.file} replaces the results of {other}. Rename one to keep both.", file=sys.stderr)


def _uses_old_downloads(sweep: Sweep) -> bool:
    """Return whether the sweep's results or its prepared data come from other OpenML downloads than today's."""
    downloads = downloads_of(sweep)
    if not downloads:
        return False
    results = _stored_results(sweep)
    origins = [read["origin"] for read in results.provenance["data"]] if results else []
    openml_origins = [origin for origin in origins if "id" in origin]  # no other data has an id
    checksums = {str(origin["id"]): origin["sha256"] for origin in openml_origins}
    return has_other_downloads(checksums) or any(map(_is_prepared_from_old_download, downloads))


def aggregate(plans: Plans, name: str) -> Recipe | None:
    """Return the recipe that gathers a sweep's batches into its results, or None if the run has no such sweep.

    If a tracked input changes or goes missing, the results become stale. Only batches that ran users' code are tracked,
    because results of such code cannot be verified once their batches are gone.
    """
    sweep = plans.catalogue.find(name)
    if sweep is None:
        return None
    plan = plans.of(name)
    sources = sources_of(sweep.cells)
    matrices: list[Input] = []
    if sweep.matrix_facts_needed():  # its claims use the singular values or the coherence of each cell's input
        matrices = list(dict.fromkeys(inputs_of(cell)[0] for cell in sweep.cells))
    summary = _summary_plan(plan, plans.catalogue, matrices)

    def arguments() -> dict[str, Any]:
        _warn_of_replacing(sweep)
        return {"plan": summary, "cells": _planned_cells(plan, matrices)}

    probed_cells = sweep.cells if summary.probed_metrics else []  # the job calls their function a few times
    plugin_batches = set(plan.batches(of_users_alone=True))
    needs = [Need("trials", f"{name}/{batch}", is_tracked=batch in plugin_batches) for batch in plan.batches()]
    needs += [Need("prepare", source.prepared_name(), is_tracked=False) for source in sources]
    return Recipe(
        arguments=arguments,
        needs=needs,
        settings=summary.model_dump(),
        plugins=plugins_of([*sources, *matrices, *probed_cells]),
        forecast=_forecast_of_reading(plans.catalogue, [name]),
        is_outdated=_uses_old_downloads(sweep),
    )


def required_k(plans: Plans, name: str) -> Recipe | None:
    """Return the recipe of a sweep's required_k.csv, if it has a `require`."""
    sweep = plans.catalogue.find(name)
    if sweep is None or not sweep.spec.require:
        return None
    return Recipe(needs=[Need("aggregate", name)], forecast=_forecast_of_reading(plans.catalogue, [name]))


def _paper_with_the_table(name: str, shared: Shared) -> type[Paper]:
    """Return the paper that makes the table of this name. Of several, the one that was defined last counts."""
    for paper in reversed(Paper.known().values()):
        if any(table.name == name for table in paper.tables(shared.outlines)):
            return paper
    raise KeyError(name)


def table(plans: Plans, name: str) -> Recipe | None:
    """Return the recipe of the paper's table of this name, or None unless a sweep of this run goes into it."""
    if name == "claims":  # that table has a job of its own
        return None
    catalogue = plans.catalogue
    # The sweeps of the targets `openml` and `search` are left out of a table, unless such a target has been asked for,
    # or the table does not exist without them.
    is_of_own_sweeps = not catalogue.is_asked_for_more and name in catalogue.outputs_of_own_sweeps.tables
    figures_and_tables = catalogue.outputs_of_own_sweeps if is_of_own_sweeps else catalogue.outputs_of_all_sweeps
    paper_table = figures_and_tables.tables.get(name)
    if paper_table is None or not any(sweep in catalogue.files for sweep in paper_table.sweeps):
        return None
    plugins = plugin_digests(_paper_with_the_table(name, figures_and_tables).named())
    sweeps_read = [] if paper_table.timed else paper_table.sweeps  # a table of times makes its own measurements
    return Recipe(
        arguments=lambda: {
            "outlines": [outline for outline in figures_and_tables.outlines if outline.name in paper_table.sweeps]
        },
        needs=[Need("aggregate", sweep) for sweep in sweeps_read],
        settings=plugins,
        plugins=list(plugins),
        forecast=_forecast_of_reading(catalogue, sweeps_read),
    )


def _search_needs(plans: Plans, name: str) -> list[Need]:
    return [Need("find_witness", f"{name}/{search}") for search in plans.of(name).search_names()]


def judge(plans: Plans, name: str) -> Recipe | None:
    """Return the recipe that judges a sweep's claims, or None if the run has no such sweep or it has no claims.

    Besides the sweep's results and searches, it needs any table of running times, since a paper's claim may read one.
    """
    sweep = plans.catalogue.find(name)
    if sweep is None or not sweep.has_claims():
        return None
    timed = [table.name for table in Paper.every_table([sweep.outline()]).values() if table.timed]
    return Recipe(
        needs=[Need("aggregate", name), *(Need("table", table) for table in timed), *_search_needs(plans, name)],
        plugins=_paper_plugins(plans.catalogue, [name]),
        forecast=_forecast_of_reading(plans.catalogue, [name]),
    )


def witnesses(plans: Plans, name: str) -> Recipe | None:
    """Return the recipe of a sweep's witness files, if one of its claims has `for_all`."""
    sweep = plans.catalogue.find(name)
    if sweep is None or not sweep.is_searched():
        return None
    return Recipe(
        needs=[Need("aggregate", name), *_search_needs(plans, name)],
        forecast=_forecast_of_reading(plans.catalogue, [name]),
    )


def _parts_of_figure(catalogue: Catalogue, name: str) -> tuple[str, ...]:
    """Return the names of the sweeps that a figure is drawn from, or () if it is unknown or this run cannot draw it.

    A figure has the name of its one sweep, or is joined by a paper from several sweeps. A joined figure can be drawn if
    at least one of its sweeps belongs to this run, and earlier runs have finished all the rest.
    """
    sweeps_of_this_run = list(catalogue.files)  # the keys are the sweeps' names
    if name in sweeps_of_this_run:
        return (name,)
    catalogue.load_plugins()  # a plug-in may define the paper
    parts = Paper.every_joined_figure().get(name, ())
    if not any(part in sweeps_of_this_run for part in parts):
        return ()
    outside_this_run = [part for part in parts if part not in sweeps_of_this_run]
    if not outside_this_run:
        return parts
    finished_earlier = catalogue.earlier(leaving_out=sweeps_of_this_run)
    return parts if all(part in finished_earlier for part in outside_this_run) else ()


def plot(plans: Plans, name: str) -> Recipe | None:
    """Return the recipe of the figure of one sweep, or of one that a paper joins from several."""
    catalogue = plans.catalogue
    parts = _parts_of_figure(catalogue, name)
    if not parts:
        return None
    needs = [Need("aggregate", part) for part in parts]
    for part in parts:
        sweep = catalogue.find(part)
        # A figure draws the values that the claims predict. A sweep of an earlier run (None here) may have some too.
        if sweep is None or sweep.has_claims():
            needs.append(Need("judge", part))
    formats = catalogue.project.formats()
    return Recipe(
        arguments=lambda: {"sweeps": parts, "formats": formats},
        needs=needs,
        settings=formats,
        plugins=_paper_plugins(catalogue, parts),
        forecast=_forecast_of_reading(catalogue, parts),
    )


def figure_index(plans: Plans, name: str) -> Recipe | None:
    """Return the recipe of figures/README.md.

    There is none for a run of chosen files, which is not the whole project, or if the README is the user's own.
    """
    catalogue = plans.catalogue
    if not catalogue.is_whole_project or not index.may_be_written():
        return None
    # The sweeps of `openml` and `search` are read only if the index has to be written.
    digests_of_unread = {
        other: file_digest(file) for other, file in catalogue.files.items() if other not in catalogue.own
    }
    return Recipe(
        arguments=lambda: {"text": index.index_text(catalogue.sweeps(catalogue.files), catalogue.own)},
        settings=[index.index_text(catalogue.sweeps(catalogue.own), catalogue.own), digests_of_unread],
    )


def _claims_of_earlier(catalogue: Catalogue) -> dict[str, Path]:
    """Return the claims.csv of each sweep that an earlier run left in this folder, beside the default target's."""
    files = {name: results.folder / "claims.csv" for name, results in catalogue.beside_the_default.items()}
    return {name: file for name, file in files.items() if file.exists()}


def claims(plans: Plans, name: str) -> Recipe:
    """Return the recipe of results/claims.csv: the verdicts of the default target and of sweeps of earlier runs."""
    catalogue = plans.catalogue
    judged = [sweep for sweep in catalogue.default if catalogue.sweep(sweep).has_claims()]
    earlier_files = _claims_of_earlier(catalogue)
    return Recipe(
        arguments=lambda: {"sweeps": [*judged, *earlier_files]},
        needs=[Need("judge", sweep) for sweep in judged],
        reads=list(earlier_files.values()),
    )


def _needs_of_sweeps(catalogue: Catalogue, names: Sequence[str], shared: Shared) -> list[Need]:
    """Return the tasks that make all the outputs of these sweeps, each once."""
    return list(dict.fromkeys(need for name in names for need in sweep_needs(catalogue.sweep(name), shared)))


def needs_on_request(plans: Plans, names: Sequence[str]) -> list[Need]:
    """Plan the named sweeps together, and return the tasks that make all their outputs.

    The sweeps may lie outside the default target. So from now on, papers' tables are made from all the project's
    sweeps.
    """
    plans.catalogue.is_asked_for_more = True
    plans.make_together(names)
    return _needs_of_sweeps(plans.catalogue, names, plans.catalogue.outputs_of_all_sweeps)


def default_needs(catalogue: Catalogue) -> list[Need]:
    """Return what a run with no target makes before its report: each sweep's tasks, claims.csv and the figure index."""
    needs = _needs_of_sweeps(catalogue, catalogue.default, catalogue.outputs_of_own_sweeps)
    has_claims = any(need.job == "judge" for need in needs) or bool(_claims_of_earlier(catalogue))
    if has_claims or (RESULTS / "claims.csv").exists():  # a file left by earlier sweeps must be emptied
        needs.append(Need("claims"))
    # The index lists all the project's figures, and is not written over a file of the user's own.
    if catalogue.is_whole_project and index.may_be_written():
        needs.append(Need("figure_index"))
    return needs


def report(plans: Plans, name: str) -> Recipe:
    """Return the recipe of the report, which needs all the other outputs of the default target.

    It also shows the sweeps that earlier runs have finished here, and so depends on their files.
    """
    catalogue = plans.catalogue
    plans.make_together(catalogue.default)
    earlier = list(catalogue.beside_the_default)
    reads = [RESULTS / sweep / "provenance.json" for sweep in earlier]
    reads += [FIGURES / f"{sweep}.png" for sweep in earlier]
    reads += _claims_of_earlier(catalogue).values()
    return Recipe(
        arguments=lambda: {"sweeps": catalogue.default, "earlier": earlier},
        needs=default_needs(catalogue),
        # It shows the figures and the witnesses, so it depends on their code as well as on its own.
        settings=[catalogue.default, fingerprint("figure"), fingerprint("witnesses")],
        reads=reads,
        plugins=_paper_plugins(catalogue, catalogue.default),
    )


def search(plans: Plans, name: str) -> Recipe:
    """Return the recipe of the target `search`: the sweeps in config/search, and a report that holds them."""
    catalogue = plans.catalogue
    needs = needs_on_request(plans, catalogue.search)
    earlier = list(catalogue.earlier(leaving_out=catalogue.search))
    return Recipe(
        arguments=lambda: {"sweeps": catalogue.search, "earlier": earlier},
        needs=needs,
        plugins=_paper_plugins(catalogue, catalogue.search),
    )
