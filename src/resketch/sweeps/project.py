"""A project's config folder: its settings, its named data sets and its sweep files."""

import functools
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from resketch.components import Component, Model
from resketch.datasets.sources import File, Source
from resketch.errors import InputError
from resketch.machine.files import shown
from resketch.machine.paths import SHIPPED
from resketch.paper import Paper
from resketch.plugins import loading
from resketch.problems import Input
from resketch.sweeps.axes import Expander
from resketch.sweeps.document import Document, read_document


class Settings(Model):
    """config/config.yaml"""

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
    """A file's name in messages and results. Those that ship with resketch are named as in its checkout."""
    outside = Path(shown(path)).is_absolute() and path.is_relative_to(SHIPPED)
    return str(path.relative_to(SHIPPED)) if outside else shown(path)


def locate(name: str) -> Path | None:
    """The file that `display_name` gave this name, if it is still there."""
    return next((path for path in (Path(name), SHIPPED / name) if path.exists()), None)


def load_plugins(document: Document, folder: Path, names: tuple[str, ...], beside: Sequence[Path] = ()) -> list[Path]:
    """Returns their files, after those that are loaded already and are to be used `beside` them."""
    paths = list(beside)
    for i, name in enumerate(names):
        path = folder / Path(name).expanduser()
        if not path.is_file():
            raise document.error(("plugins", i), f"no file {shown(path)}. The path is relative to this file.")
        loading.load_file(path)
        paths.append(path)
        loading.refuse_clashes([*loading.installed(), *loading.brought_by(paths)], shown(path))
    return paths


class Project:
    """The first of `roots` that has a config folder of ours, or else the one that ships with resketch."""

    def __init__(self, *roots: Path, overrides: Mapping[str, Any] | Sequence[Document] | None = None) -> None:
        """`overrides` replace settings of config.yaml. Of several documents, the later wins."""
        candidates = (root / "config" for root in (*roots, SHIPPED))
        self.folder = next(
            f for f in candidates if any((f / n).exists() for n in ("config.yaml", "datasets.yaml", "sweeps"))
        )
        file = self.folder / "config.yaml"
        document = read_document(file, display_name(file)) if file.exists() else Document("config.yaml", data={})
        valid = list(Settings.model_fields)
        written = document.mapping((), document.data, valid)
        document.build(Settings, written, ())
        self.overrides: dict[str, Any] = {}
        for layer in (
            [Document("--config", data=dict(overrides))] if isinstance(overrides, Mapping) else overrides or ()
        ):
            layer.build(Settings, given := layer.mapping((), layer.data, valid), ())
            self.overrides |= given
        self.settings = Settings(**{**written, **self.overrides})
        Paper.known()  # first, so that they are not taken for a plug-in's
        loading.load_entry_points()
        self.plugins = load_plugins(document, Path(shown(self.folder)), self.settings.plugins)
        self.datasets: dict[str, Callable[[], Source]] = {}
        self.openml_names: dict[int, str] = {}
        for folder in dict.fromkeys((SHIPPED / "config", self.folder.resolve())):
            if (folder / "datasets.yaml").exists():
                self._read_datasets(folder / "datasets.yaml")

    def _read_datasets(self, file: Path) -> None:
        """Keys are checked now. A file is looked for only when a sweep asks for it."""
        document = read_document(file, display_name(file))
        expander = Expander(document, Path(shown(file.parent)), {})
        for name, entry in document.mapping((), document.data).items():
            if name in Source.kinds():
                raise document.error((name,), f"'{name}' is already a kind of data. Give the data another name.")
            axis = expander.component(Source, entry, (name,))
            if axis.size != 1:
                raise document.error((name,), "a named data set is one table. Put lists of values in the sweep.")
            self.datasets[name] = functools.cache(
                lambda axis=axis, name=name: next(axis.make())[0].model_copy(update={"label": name})
            )
            if isinstance(entry, dict) and entry["kind"] == "openml" and {"id", "name"} <= set(entry):
                self.openml_names[entry["id"]] = entry["name"]

    def sweep_files(self, subfolder: str = "sweeps") -> list[Path]:
        """A project with no folder of sweeps has the papers'."""
        config = self.folder if (self.folder / "sweeps").is_dir() else SHIPPED / "config"
        entries = sorted((config / subfolder).glob("*"))
        return [f for f in entries if f.suffix.lower() in (".yaml", ".yml") and not f.name.startswith((".", "#"))]

    def formats(self) -> list[str]:
        return list(dict.fromkeys(("png", *self.settings.formats)))


def component_of(family: type[Component], description: Any) -> Component:
    """What a value that is written in Python would mean in a sweep file in the current folder."""
    document = Document(family.__name__.lower())
    if not isinstance(description, str | dict):
        arrays = ", or `Arrays(A, b)`" * issubclass(family, Input)
        raise document.error((), f"give one name, or a dict with a `kind`{arrays}; not a {type(description).__name__}.")
    if isinstance(description, dict):
        description = {key: str(value) if isinstance(value, Path) else value for key, value in description.items()}
    axis = Expander(document, Path(), Project(Path.cwd()).datasets).component(family, description, ())
    if axis.size != 1:
        raise document.error((), "a cell takes one value of each parameter. For lists and ranges, use `resketch.run`.")
    made: Component = next(axis.make())[0]
    return made


def source_of(file: str, options: Mapping[str, Any]) -> Source:
    """A file, or a name from datasets.yaml."""
    named = {} if Path(file).exists() else Project(Path.cwd()).datasets
    return named[file]().model_copy(update=options) if file in named else File(path=file, **options)


def refuse_equal_names(files: list[Path]) -> None:
    seen: dict[str, Path] = {}
    for file in files:
        if (other := seen.setdefault(file.stem.casefold(), file)) != file:
            raise InputError(f"{shown(other)} and {shown(file)} would both write results/{file.stem}. Rename one.")
