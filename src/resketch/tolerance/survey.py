"""The sweeps that were run in the current folder: whether their outputs are sound, and what their claims say."""

import contextlib
import functools
import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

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

_MOST_SHOWN = 12
"""Failures that are printed for one sweep."""


def abridged(name: str, failures: list[str]) -> list[str]:
    return failures[:_MOST_SHOWN] + [f"{name}: and {len(failures) - _MOST_SHOWN} more"] * (len(failures) > _MOST_SHOWN)


@dataclass
class Survey:
    sweeps: dict[str, Sweep] = field(default_factory=dict)
    """Each that was run here, as its file reads today, under the settings that it was run with."""
    formats: dict[str, list[str]] = field(default_factory=dict)
    listed: dict[str, Path] = field(default_factory=dict)
    """The project's sweep files, whether or not they were run."""
    unreadable: list[str] = field(default_factory=list)
    """Passing experiments, outside the project and with no claims, whose files no longer load."""
    results: dict[str, Results] = field(default_factory=dict)
    examined: list[Examined] = field(default_factory=list)

    @classmethod
    def here(cls) -> "Survey":
        survey, stored = cls(), stored_sweeps()

        @functools.cache
        def project(folder: str | None, overrides: str = "{}") -> Project:
            roots = [found.parent] if folder and (found := locate(folder)) else [Path.cwd()]
            return Project(*roots, overrides=json.loads(overrides))

        made_by = next((results.provenance.get("project") for results, _ in stored.values()), None)
        survey.listed = listed = {file.stem: file for file in project(made_by).sweep_files()}
        traced = (name for name in listed if (RESULTS / name).is_dir() or (FIGURES / f"{name}.png").exists())
        run: dict[str, tuple[Path, dict[str, Any]]] = {name: (listed[name], {"project": made_by}) for name in traced}
        run |= {name: (file, results.provenance) for name, (results, file) in stored.items()}
        for name, (file, record) in sorted(run.items()):
            try:
                settings = project(record.get("project"), json.dumps(record.get("overrides", {})))
                survey.sweeps[name], survey.formats[name] = load_sweep(file, settings), settings.formats()
            except InputError:
                if name in listed or (RESULTS / name / "claims.csv").exists() or b"claims" in file.read_bytes():
                    raise
                survey.unreadable.append(name)
        return survey

    def _recomputing_faults(self) -> list[str]:
        """Of every sweep that passes for current, whether or not it has claims or a baseline."""
        current = []
        for name, sweep in self.sweeps.items():
            with contextlib.suppress(InputError):
                results = self.results.get(name) or Results(RESULTS / name)
                if (
                    freshness.is_current(sweep, results)
                    and (results.folder / "trials.parquet").is_file()
                    and not any(freshness.altered_files(results))
                ):
                    current.append((sweep, results))
        return [fault for name, found in recomputing_faults(current).items() for fault in abridged(name, found)]

    def faults(self, names: Sequence[str]) -> list[str]:
        """What is missing, damaged or stale among these sweeps' outputs. It fills in `results` and `examined`."""
        shared, failures = Shared.of([sweep.outline() for sweep in self.sweeps.values()]), []
        for name in names:
            found = list(freshness.absent(files_of(sweep_needs(self.sweeps[name], shared), self.formats[name])))
            try:
                results = Results(RESULTS / name)
                found += freshness.sweep_faults(self.sweeps[name], results)
                with blaming_user_code():
                    stale, examined = freshness.verdict_faults(self.sweeps[name], results)
                found += stale
                self.results[name] = results
                self.examined += examined
            except InputError as error:
                found.append(str(error))
            failures += abridged(name, found)
        failures += self._recomputing_faults()
        for figure, parts in shared.figures.items():
            if set(parts) <= set(self.results):
                failures += freshness.figure_faults(
                    figure, [self.results[name] for name in parts], self.formats[parts[0]]
                )
        for table in shared.tables.values():
            if set(table.sweeps) <= set(self.results):
                failures += freshness.table_faults(table, [self.results[name] for name in table.sweeps])
        return list(
            dict.fromkeys([*failures, *freshness.gathered_faults(list(names)), *freshness.report_faults(list(names))])
        )
