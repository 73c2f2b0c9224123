"""A project's config folder: its settings, its named data sets and its sweep files."""

import functools
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from resketch.components import Component, Model
from resketch.datasets.sources import File, Source
from resketch.errors import InputError
from resketch.machine.files import relative_name
from resketch.machine.paths import SHIPPED
from resketch.paper import Paper
from resketch.plugins import loading
from resketch.problems import Input
from resketch.sweeps.axes import Axis, Expander
from resketch.sweeps.document import Document, read_document

YAML_SUFFIXES = (".yaml", ".yml")
_ENTRIES_OF_A_CONFIG_FOLDER = ("config.yaml", "datasets.yaml", "sweeps")
"""A folder named config is ours, and not another program's, if it holds any of these."""


class Settings(Model):
    """The settings of a whole project, as config/config.yaml gives them."""

    seed: int = Field(default=2026, ge=0, description="the seed of sweeps that set none")
    formats: tuple[Literal["png", "pdf", "svg"], ...] = Field(default=("png", "pdf"), description="png is always made")
    plugins: tuple[str, ...] = Field(default=(), description="Python files, relative to this file")
    batch_seconds: float = Field(
        default=8.0, gt=0, description="the least work, roughly, that is given a job of its own"
    )
    max_cells: int = Field(default=100_000, ge=1, description="limit on a sweep's cells")
    max_trials: int = Field(default=100_000_000, ge=1, description="limit on the trials of a cell")
    max_rows: int = Field(default=1_000_000_000, ge=1, description="limit on cells × trials")
    max_memory_gib: float = Field(default=64.0, gt=0, description="limit on the memory that a cell is forecast to need")


def display_name(path: Path) -> str:
    """Return a file's name for messages and results. One that ships with resketch is named as in its checkout."""
    name = relative_name(path)
    is_outside_current_folder = Path(name).is_absolute()
    if is_outside_current_folder and path.is_relative_to(SHIPPED):
        return str(path.relative_to(SHIPPED))
    return name


def locate(name: str) -> Path | None:
    """Return the file to which `display_name` gave this name, or None if it is no longer there."""
    for path in (Path(name), SHIPPED / name):
        if path.exists():
            return path
    return None


def load_plugins(document: Document, folder: Path, names: tuple[str, ...], beside: Sequence[Path] = ()) -> list[Path]:
    """Load the Python files that a document `names` under `plugins`, and return the paths of all the plug-ins in use.

    The names are relative to `folder`. `beside` are the plug-ins that are loaded already, such as the project's; they
    come first in the result. Raises `InputError` if a file is missing, or if two plug-ins define the same kind.
    """
    paths = list(beside)
    for i, name in enumerate(names):
        path = folder / Path(name).expanduser()
        if not path.is_file():
            raise document.error(("plugins", i), f"no file {relative_name(path)}. The path is relative to this file.")
        loading.load_file(path)
        paths.append(path)
        loading.refuse_clashes([*loading.installed(), *loading.classes_of_files(paths)], relative_name(path))
    return paths


def _config_folder(roots: Iterable[Path]) -> Path:
    """Return the config folder of the first of `roots` that has one of ours, or else the one that ships with us."""
    for root in roots:
        folder = root / "config"
        if any((folder / entry).exists() for entry in _ENTRIES_OF_A_CONFIG_FOLDER):
            return folder
    return SHIPPED / "config"


def _read_config(file: Path) -> Document:
    """Return the document in config.yaml, or an empty one if there is no such file."""
    if file.exists():
        return read_document(file, display_name(file))
    return Document("config.yaml", data={})


def _settings_in(document: Document) -> dict[str, Any]:
    """Return the settings that a document gives, as it writes them. Raises `InputError` unless they are valid."""
    written = document.mapping(place=(), value=document.data, valid=list(Settings.model_fields))
    document.build(Settings, written, place=())  # only to validate them
    return written


def _merge_overrides(overrides: Mapping[str, Any] | Sequence[Document] | None) -> dict[str, Any]:
    """Return the settings that replace those of config.yaml, as one dict. Raises `InputError` unless they are valid.

    A message calls a plain mapping "--config", after Snakemake's flag. Of several documents, the later wins.
    """
    if overrides is None:
        return {}
    if isinstance(overrides, Mapping):
        return _settings_in(Document("--config", data=dict(overrides)))
    merged: dict[str, Any] = {}
    for document in overrides:
        merged |= _settings_in(document)
    return merged


def _labelled_source(axis: Axis, label: str) -> Source:
    """Return the data set that an entry of datasets.yaml describes, with this label.

    `axis` is the entry as it was read: a lazy sequence, here of just one data set, which is made only now.
    """
    source: Source = axis.first_value()
    return source.model_copy(update={"label": label})


class Project:
    """A config folder once it is read: its settings, its plug-ins and its named data sets.

    Parameters
    ----------
    *roots : pathlib.Path
        Folders in which to look for `config/`. The first that has one is used. If none has, the one that ships with
        resketch is used.
    overrides : dict or sequence of Document, optional
        Settings that replace those of config.yaml. Of several documents, the later wins.

    Attributes
    ----------
    folder : pathlib.Path
        The config folder.
    settings : Settings
        The settings of config.yaml, with the overrides applied.
    overrides : dict
        The overrides, merged.
    plugins : list of pathlib.Path
        The Python files that the settings name. They have been loaded.
    datasets : dict of str to callable
        For each name in datasets.yaml, a function that returns that data set.
    openml_names : dict of int to str
        The name of each OpenML data set that datasets.yaml gives with both its id and its name.

    Raises
    ------
    InputError
        If config.yaml, datasets.yaml, an override or a plug-in has a fault.
    """

    def __init__(self, *roots: Path, overrides: Mapping[str, Any] | Sequence[Document] | None = None) -> None:
        self.folder = _config_folder(roots)
        config = _read_config(self.folder / "config.yaml")
        written = _settings_in(config)
        self.overrides = _merge_overrides(overrides)
        self.settings = Settings(**(written | self.overrides))

        Paper.known()  # loads the built-in papers first, so that they are not taken for a plug-in's
        loading.load_entry_points()
        self.plugins = load_plugins(config, Path(relative_name(self.folder)), self.settings.plugins)

        self.datasets: dict[str, Callable[[], Source]] = {}
        self.openml_names: dict[int, str] = {}
        # The project's own names come second, and so replace those that ship with resketch.
        for folder in dict.fromkeys((SHIPPED / "config", self.folder.resolve())):
            if (folder / "datasets.yaml").exists():
                self._read_datasets(folder / "datasets.yaml")

    def _read_datasets(self, file: Path) -> None:
        """Add the entries of a datasets.yaml to `datasets` and `openml_names`.

        Their keys are checked now. `datasets` gets a function that makes the entry's source, so that its data file is
        looked for only when a sweep asks for it.
        """
        document = read_document(file, display_name(file))
        expander = Expander(document, Path(relative_name(file.parent)), datasets={})
        for name, entry in document.mapping((), document.data).items():
            if name in Source.kinds():
                raise document.error((name,), f"'{name}' is already a kind of data. Give the data another name.")
            # An entry is read as in a sweep file, where a list would make it stand for several data sets.
            axis = expander.component(Source, entry, (name,))
            if axis.size != 1:
                raise document.error((name,), "a named data set is one table. Put lists of values in the sweep.")
            self.datasets[name] = functools.cache(functools.partial(_labelled_source, axis, name))
            is_openml = isinstance(entry, dict) and entry["kind"] == "openml"
            if is_openml and "id" in entry and "name" in entry:
                self.openml_names[entry["id"]] = entry["name"]

    def sweep_files(self, subfolder: str = "sweeps") -> list[Path]:
        """Return the project's sweep files. A project with no folder of sweeps has those that ship with resketch.

        Parameters
        ----------
        subfolder : str, optional
            The folder to list, within the config folder.

        Returns
        -------
        list of pathlib.Path
            The YAML files in order of name, without hidden files and editors' backups.
        """
        config = self.folder if (self.folder / "sweeps").is_dir() else SHIPPED / "config"
        files = []
        for path in sorted((config / subfolder).glob("*")):
            if path.suffix.lower() in YAML_SUFFIXES and not path.name.startswith((".", "#")):
                files.append(path)
        return files

    def formats(self) -> list[str]:
        """Return the file formats in which figures are written.

        Returns
        -------
        list of str
            "png", which is always made, and then the other formats of the settings.
        """
        return list(dict.fromkeys(("png", *self.settings.formats)))


def component_of(family: type[Component], description: Any) -> Component:
    """Return the one component of a `family`, such as `Sketch`, that a name or a dict stands for.

    The description comes from a Python call, and means what it would in a sweep file in the current folder. Raises
    `InputError` if it is faulty, or if a list or a range in it makes it stand for several components.
    """
    document = Document(name=family.__name__.lower())  # there is no file, so messages begin with, say, "sketch:"
    if not isinstance(description, str | dict):
        accepted = "one name, or a dict with a `kind`"
        if issubclass(family, Input):
            accepted += ", or `Arrays(A, b)`"
        raise document.error((), f"give {accepted}; not a {type(description).__name__}.")
    if isinstance(description, dict):
        description = {key: str(value) if isinstance(value, Path) else value for key, value in description.items()}

    expander = Expander(document, folder=Path(), datasets=Project(Path.cwd()).datasets)
    axis = expander.component(family, description, place=())  # all the components that the description stands for
    if axis.size != 1:
        raise document.error((), "a cell takes one value of each parameter. For lists and ranges, use `resketch.run`.")
    component: Component = axis.first_value()
    return component


def source_of(file: str, options: Mapping[str, Any]) -> Source:
    """Return the data that `file` names, to be read with these options. It is a path, or a name from datasets.yaml."""
    if not Path(file).exists():
        datasets = Project(Path.cwd()).datasets
        if file in datasets:
            return datasets[file]().model_copy(update=options)
    return File(path=file, **options)


def refuse_equal_names(files: list[Path]) -> None:
    """Raise `InputError` if two sweep files have the same name in any letter case, and so would share their results."""
    first_with_name: dict[str, Path] = {}
    for file in files:
        first = first_with_name.setdefault(file.stem.casefold(), file)
        if first != file:
            raise InputError(
                f"{relative_name(first)} and {relative_name(file)} would both write results/{file.stem}. Rename one."
            )
