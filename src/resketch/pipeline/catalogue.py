"""The sweeps that a run can make. They are known by their files' names, and each is read only when it is needed."""

import functools
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

from resketch.datasets.sources import OpenML, Source
from resketch.machine.paths import FIGURES
from resketch.paper import Outline
from resketch.pipeline.outputs import Shared, stored_sweeps
from resketch.pipeline.stock import sources_of
from resketch.results import Results
from resketch.sweeps import Project, Sweep, load_sweep
from resketch.sweeps.project import refuse_equal_names


def is_fetched(source: OpenML) -> bool:
    return source.download_path().exists() and source.download_path().with_suffix(".json").exists()


def downloads_of(sweep: Sweep) -> list[OpenML]:
    return [source for source in sources_of(sweep.cells) if isinstance(source, OpenML)]


def _may_list_plugins(file: Path) -> bool:
    try:
        return b"plugins" in file.read_bytes().replace(b"\0", b"")  # in UTF-16 as well
    except OSError:
        return False


class Catalogue:
    def __init__(self, project: Project, chosen: Sequence[Path] = ()) -> None:
        """List the `chosen` sweep files, or if there are none, all the project's, without reading them.

        A project has its own sweeps, and those of the targets `openml` and `search`. No two may have the same name.
        """
        self.project = project
        self.is_whole_project = not chosen
        own = list(chosen) or project.sweep_files()
        openml = [] if chosen else project.sweep_files("openml")
        search = [] if chosen else project.sweep_files("search")
        refuse_equal_names([*own, *openml, *search])
        self.files = {file.stem: file for file in (*own, *openml, *search)}
        self.own = [file.stem for file in own]
        """The names of the chosen sweeps, or of those in config/sweeps."""
        self.search = [file.stem for file in search]
        """The names of the sweeps of the target `search`."""
        self.sources: dict[str, Source] = {}
        """The data of the sweeps that have been read so far, by the name of its prepared copy."""
        self.is_asked_for_more = False
        """Whether a target goes beyond the default one. A table then holds those further sweeps too."""
        self._read: dict[str, Sweep] = {}
        self._has_loaded_plugins = False

    def _read_once(self, name: str) -> Sweep:
        """Return a sweep. The first time, read its file, print its notes, and add its data to `sources`."""
        if name not in self._read:
            sweep = load_sweep(self.files[name], self.project)
            for note in sweep.notes:
                print(f"Note: {note}", file=sys.stderr)
            self.sources |= {source.prepared_name(): source for source in sources_of(sweep.cells)}
            self._read[name] = sweep
        return self._read[name]

    def load_plugins(self) -> None:
        """Read the sweeps that list plug-ins. Those may define a paper or a kind that another sweep uses."""
        if not self._has_loaded_plugins:
            self._has_loaded_plugins = True
            for name in self.own:
                if _may_list_plugins(self.files[name]):
                    self._read_once(name)

    def sweep(self, name: str) -> Sweep:
        """Return a sweep, read and validated. It is the same whichever others have been asked for."""
        self.load_plugins()
        return self._read_once(name)

    def find(self, name: str) -> Sweep | None:
        """Return the sweep of this name, or None if the run has no such sweep."""
        return self.sweep(name) if name in self.files else None

    def sweeps(self, names: Iterable[str]) -> dict[str, Sweep]:
        return {name: self.sweep(name) for name in names}

    @functools.cached_property
    def default(self) -> list[str]:
        """The names of the default target's sweeps.

        In a run of the whole project, a sweep whose OpenML data is not yet downloaded is left out, with a note.
        """
        names = []
        for name, sweep in self.sweeps(self.own).items():
            if self.is_whole_project and not all(map(is_fetched, downloads_of(sweep))):
                note = f"{name} needs data from OpenML, so the default target leaves it to the target `openml`."
                print(note, file=sys.stderr)
            else:
                names.append(name)
        return names

    @functools.cached_property
    def openml(self) -> list[str]:
        """The names of the sweeps of the target `openml`."""
        return [name for name, sweep in self.sweeps(self.files).items() if downloads_of(sweep)]

    def earlier(self, leaving_out: Sequence[str]) -> dict[str, Results]:
        """Return the stored results, by name, of the sweeps that are finished here, except those in `leaving_out`.

        A sweep counts as finished only if it has its figure, and its sweep file still exists.
        """
        stored = stored_sweeps(leaving_out)
        return {name: results for name, (results, _) in stored.items() if (FIGURES / f"{name}.png").exists()}

    @functools.cached_property
    def beside_the_default(self) -> dict[str, Results]:
        """The earlier sweeps that the default target's report shows as well."""
        return self.earlier(self.default)

    def _shared_by(self, names: Sequence[str]) -> Shared:
        """Return the figures and tables that can be made from these sweeps and those that other runs finished here."""
        outlines = [Outline.of(results) for results in self.earlier(leaving_out=names).values()]
        outlines += [sweep.outline() for sweep in self.sweeps(names).values()]
        return Shared.of(outlines)

    @functools.cached_property
    def outputs_of_own_sweeps(self) -> Shared:
        """The figures and tables of the run's own sweeps and of the earlier ones."""
        return self._shared_by(self.own)

    @functools.cached_property
    def outputs_of_all_sweeps(self) -> Shared:
        """The figures and tables of all the sweeps, with those that only `openml` and `search` make."""
        return self._shared_by(list(self.files))
