"""The sweeps that were run in the current folder: whether their outputs are sound, and what their claims say."""

import contextlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from resketch.claims.table import Examined
from resketch.errors import InputError
from resketch.machine.paths import FIGURES, RESULTS
from resketch.pipeline.outputs import Shared, stored_sweeps, sweep_needs
from resketch.pipeline.table import files_of
from resketch.plugins.loading import blaming_user_code
from resketch.results import Results
from resketch.sweeps import Project, Sweep, load_sweep
from resketch.sweeps.project import locate
from resketch.tolerance import freshness
from resketch.tolerance.recomputing import recomputing_faults

_MOST_FAILURES_SHOWN = 12
"""For one sweep."""


def abridged(name: str, failures: list[str]) -> list[str]:
    """Return the first few failures of the named sweep, followed by a line that counts the rest if there are more."""
    shown = failures[:_MOST_FAILURES_SHOWN]
    if len(failures) > len(shown):
        shown.append(f"{name}: and {len(failures) - len(shown)} more")
    return shown


class _Projects:
    """The projects that sweeps were run under. Each is read once, as many sweeps share it."""

    def __init__(self) -> None:
        self._by_folder_and_overrides: dict[tuple[str | None, str], Project] = {}

    def of_run(self, provenance: Mapping[str, Any]) -> Project:
        """Return the project that a run's provenance names, with the settings that the run overrode.

        If it names none that still exists, the project is that of the current folder.
        """
        config_folder = provenance.get("project")
        overrides = json.dumps(provenance.get("overrides", {}))
        if (config_folder, overrides) not in self._by_folder_and_overrides:
            located = locate(config_folder) if config_folder else None
            root = located.parent if located else Path.cwd()
            self._by_folder_and_overrides[config_folder, overrides] = Project(root, overrides=json.loads(overrides))
        return self._by_folder_and_overrides[config_folder, overrides]


def _has_left_outputs(name: str) -> bool:
    """Return whether the current folder has a folder of results, or a figure, for the named sweep."""
    return (RESULTS / name).is_dir() or (FIGURES / f"{name}.png").exists()


def _may_have_claims(name: str, file: Path) -> bool:
    """Return whether a sweep whose file does not load had claims when it was run, or seems to have some now."""
    return (RESULTS / name / "claims.csv").exists() or b"claims" in file.read_bytes()


def _has_intact_current_trials(sweep: Sweep, results: Results) -> bool:
    """Return whether a sweep's stored trials are there, unaltered, and current as far as fingerprints can tell."""
    return (
        freshness.is_current(sweep, results)
        and (results.folder / "trials.parquet").is_file()
        and not any(freshness.altered_files(results))
    )


@dataclass
class Survey:
    """The sweeps that were run in the current folder, by name.

    `of_current_folder` finds them. `inspect` then looks at their outputs, and fills in `results` and `examined`.
    """

    sweeps: dict[str, Sweep] = field(default_factory=dict)
    """Each that was run here, as its file reads today, under the settings that it was run with."""
    formats: dict[str, list[str]] = field(default_factory=dict)
    """The formats that each sweep's figure should be there in."""
    project_files: dict[str, Path] = field(default_factory=dict)
    """The project's sweep files, whether or not they were run."""
    unreadable: list[str] = field(default_factory=list)
    """Passing experiments, outside the project and with no claims, whose files no longer load."""
    results: dict[str, Results] = field(default_factory=dict)
    """The results of the inspected sweeps, as far as they could be read."""
    examined: list[Examined] = field(default_factory=list)
    """The claims of those sweeps, judged afresh from their trials."""

    @classmethod
    def of_current_folder(cls) -> Self:
        """Find the sweeps that were run in the current folder, and read their files.

        Each is read under the project, the folder of configuration, that it was run with. A file that no longer loads
        raises `InputError` if it is the project's or may have claims. Any other is only listed in `unreadable`.
        """
        stored = stored_sweeps()
        projects = _Projects()
        # The folder's project is taken to be the one that its first results were made under.
        default_provenance = {}
        if stored:
            first_results, _ = next(iter(stored.values()))
            default_provenance["project"] = first_results.provenance.get("project")
        project_files = {file.stem: file for file in projects.of_run(default_provenance).sweep_files()}

        # A sweep of the project counts as run if it has left any output, even one whose provenance is lost.
        file_and_provenance = {
            name: (file, default_provenance) for name, file in project_files.items() if _has_left_outputs(name)
        }
        for name, (results, file) in stored.items():
            file_and_provenance[name] = file, results.provenance

        survey = cls(project_files=project_files)
        for name, (file, provenance) in sorted(file_and_provenance.items()):
            try:
                project = projects.of_run(provenance)
                survey.sweeps[name] = load_sweep(file, project)
                survey.formats[name] = project.formats()
            except InputError:
                if name in project_files or _may_have_claims(name, file):
                    raise
                survey.unreadable.append(name)
        return survey

    def _inspect_sweep(self, name: str, figures_and_tables: Shared) -> list[str]:
        """Return what is missing, damaged or stale among one sweep's outputs, as lines for the user.

        If its results can be read, they are kept in `self.results`, and its claims, judged afresh, in `self.examined`.
        `figures_and_tables` are those of all the sweeps that were run.
        """
        sweep = self.sweeps[name]
        expected_files = files_of(sweep_needs(sweep, figures_and_tables), self.formats[name])
        faults = list(freshness.absence_faults(expected_files))
        try:
            results = Results(RESULTS / name)
            faults += freshness.sweep_faults(sweep, results)
            with blaming_user_code():  # an exception in a plug-in becomes an `InputError` that names its line
                table_faults, examined = freshness.remake_tables(sweep, results)
            faults += table_faults
            self.results[name] = results
            self.examined += examined
        except InputError as error:
            faults.append(str(error))
        return abridged(name, faults)

    def _recomputing_faults(self) -> list[str]:
        """Compute a few trials again, and return a fault for each cell whose stored ones differ.

        It takes every sweep whose trials seem intact and current, whether or not it has claims or a baseline. One whose
        results cannot be read is passed over.
        """
        current = []
        for name, sweep in self.sweeps.items():
            with contextlib.suppress(InputError):
                results = self.results[name] if name in self.results else Results(RESULTS / name)
                if _has_intact_current_trials(sweep, results):
                    current.append((sweep, results))
        faults = []
        for name, faults_of_sweep in recomputing_faults(current).items():
            faults += abridged(name, faults_of_sweep)
        return faults

    def _figure_and_table_faults(self, figures_and_tables: Shared) -> list[str]:
        """Return the faults of the figures and papers' tables. One is passed over unless all its sweeps were read."""
        faults: list[str] = []
        for figure, names in figures_and_tables.figures.items():
            if all(name in self.results for name in names):
                sweeps = [self.results[name] for name in names]
                faults += freshness.figure_faults(figure, sweeps, self.formats[names[0]])
        for table in figures_and_tables.tables.values():
            if all(name in self.results for name in table.sweeps):
                faults += freshness.table_faults(table, [self.results[name] for name in table.sweeps])
        return faults

    def inspect(self, names: Sequence[str]) -> list[str]:
        """Return what is missing, damaged or stale among the named sweeps' outputs, as lines for the user.

        On the way it keeps their results in `self.results`, and their claims, judged afresh, in `self.examined`. It
        also computes a few trials of every current sweep again, named or not.
        """
        figures_and_tables = Shared.of([sweep.outline() for sweep in self.sweeps.values()])
        faults = []
        for name in names:
            faults += self._inspect_sweep(name, figures_and_tables)
        faults += self._recomputing_faults()
        faults += self._figure_and_table_faults(figures_and_tables)
        faults += freshness.gathered_claims_faults(list(names))
        faults += freshness.report_faults(list(names))
        return list(dict.fromkeys(faults))  # the fault of a file that sweeps share is found for each of them
