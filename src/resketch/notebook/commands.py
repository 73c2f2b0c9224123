"""The commands from Python: `resketch.run`, `resketch.advise` and `resketch.read`."""

import copy
import inspect
import os
import shlex
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, cast

import numpy as np
import scipy

from resketch.advice.question import arrays_of
from resketch.components import Component
from resketch.datasets.options import FileOptions
from resketch.datasets.sources import DATA
from resketch.errors import InputError
from resketch.machine.files import replacing, write_text
from resketch.machine.paths import RESULTS
from resketch.pipeline.agreement import Carried, refuse_other_values
from resketch.plugins import loading
from resketch.plugins.carrying import save
from resketch.plugins.classes import CLASSES
from resketch.problems.base import Arrays, Given, as_arrays, is_table
from resketch.results import Results
from resketch.sweeps import Project
from resketch.sweeps.document import Document, read_document
from resketch.sweeps.generated import flow, write_generated
from resketch.sweeps.project import source_of
from resketch.sweeps.sweep import check_name
from resketch.values import is_sparse

_PATHS = ("path", "target_path", "plugins", "depends_on")
_NEEDS_TARGET = {"problem": True, "dataset": True, "matrix": False, "subspace": False}
_FUNCTIONS = DATA / "notebook"


def _saved(given: Given) -> dict[str, Any]:
    """Jobs are other processes, so arrays reach them through files, named by their content."""
    arrays, stem = given.arrays(), DATA / "arrays" / given.digest
    paths = {"path": stem.with_suffix(".npz" if is_sparse(arrays.A) else ".npy")}
    paths |= {} if arrays.b is None else {"target_path": stem.with_suffix(".b.npy")}
    for path, array in zip(paths.values(), (arrays.A, arrays.b), strict=False):
        if not path.exists():
            with replacing(path) as scratch, scratch.open("wb") as file:
                (scipy.sparse.save_npz if is_sparse(array) else np.save)(file, cast(Any, array))
    return {"kind": "file", **{key: str(path) for key, path in paths.items()}}


class _Writer:
    """Makes a sweep what YAML can hold. Paths, which were relative to `folder`, become relative to the current one."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.functions: list[Callable[..., Any]] = []
        self._unnamed: list[dict[str, Any]] = []

    def sweep(self, content: Mapping[str, Any]) -> dict[str, Any]:
        plain: dict[str, Any] = self._plain(content)
        paths = list(dict.fromkeys(entry["path"] for entry in self._unnamed))
        for entry in self._unnamed if len(paths) > 1 else ():
            entry["label"] = f"data {paths.index(entry['path']) + 1}"
        return plain

    def _arrays(self, given: Given) -> dict[str, Any]:
        entry, name = _saved(given), given.arrays().name
        if name == Arrays.name:
            self._unnamed.append(entry)
            return entry
        return {**entry, "label": str(name)}

    def _plain(self, value: Any, key: str = "") -> Any:
        if is_table(value) and (key in _NEEDS_TARGET or not isinstance(value, np.ndarray)):
            value = as_arrays(value, _NEEDS_TARGET.get(key, False))
        if isinstance(value, Arrays | Given):
            return self._arrays(value if isinstance(value, Given) else Given.holding(value))
        if inspect.isfunction(value):
            if value not in CLASSES:
                mend = "Put @resketch.sketch, @resketch.algorithm(...) or @resketch.experiment above it."
                raise InputError(f"the sweep, at `{key}`: the function {value.__name__} is not marked. {mend}")
            self.functions.append(value)
            return value.__name__
        if isinstance(value, Component):
            value = _fields_of(value, key)
        if isinstance(value, Mapping):
            return {str(name): self._plain(item, name) for name, item in value.items()}
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        if isinstance(value, list | tuple | range):
            return [self._plain(item, key) for item in value]
        if isinstance(value, os.PathLike | str):
            is_path = key in _PATHS or (key == "style" and str(value).endswith(".mplstyle"))
            return str(self.folder / Path(value).expanduser() if is_path else value)
        if value is None or isinstance(value, int | float):
            return value
        mend = "Give numbers, text or lists."
        raise InputError(f"the sweep, at `{key}`: a {type(value).__name__} cannot stand here. {mend}")


def _fields_of(value: Component, key: str) -> dict[str, Any]:
    if type(value) not in type(value).members():  # its `kind` would name another class
        raise InputError(
            f"the sweep, at `{key}`: the class {type(value).__name__} has no `kind` of its own, so a sweep cannot "
            "name it. Give it one, in a file that is listed under `plugins`."
        )
    if type(value).__module__ == "__main__" and type(value) not in CLASSES.values():
        raise InputError(
            f"the sweep, at `{key}`: jobs cannot import the class {type(value).__name__}. Put it in a file that is "
            "listed under `plugins`, or write it as a function."
        )
    return {
        k: v for k, v in value.field_values().items() if k == "kind" or k in value.model_fields_set - value.internal
    }


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item)
    elif isinstance(value, str):
        yield value


def _carried(sweep: Mapping[str, Any], folder: Path, given: Sequence[Callable[..., Any]] = ()) -> Carried:
    """Save as plug-ins the functions in memory that a sweep names, and return their classes by file.

    Of several with one name, the latest counts.
    """
    named = set(_texts([sweep.get("experiment"), sweep.get("parameters")]))
    listed = [folder / Path(name).expanduser() for name in _texts(sweep.get("plugins"))]
    found = [function for function, member in CLASSES.items() if not loading.is_loaded_from_a_file(member)]
    latest = {(CLASSES[f].__base__, f.__name__): f for f in (*found, *given) if f.__name__ in named}
    for function in given:
        if latest[CLASSES[function].__base__, function.__name__] is not function:
            raise InputError(f"the sweep holds two functions named {function.__name__}. Rename one.")
    if latest:
        project = Project(Path.cwd())
        own = {path.resolve() for path in (*listed, *project.plugins)}
        kept = (f for f in latest.values() if Path(inspect.getfile(inspect.unwrap(f))).resolve() not in own)
        return {str(save(CLASSES[function], _FUNCTIONS)): CLASSES[function] for function in kept}
    return {}


def _write(file: Path, content: Mapping[str, Any], folder: Path) -> Carried:
    """Write a sweep file, and return the functions that were saved for it."""
    if file.parent != Path():
        raise InputError(f"name='{file.with_suffix('')}': give a plain name, with no folder.")
    check_name(file)
    plain = (writer := _Writer(folder)).sweep(content)
    if carried := _carried(plain, Path(), writer.functions):
        plain["plugins"] = [*_texts(plain.get("plugins")), *carried]
    write_generated(
        file, [flow({key: value})[1:-1] for key, value in plain.items()], "Pass its path, or choose another `name`"
    )
    return carried


def _carried_for(file: Path) -> Carried:
    """Save the functions that a user's own sweep file names, and return them."""
    if not (CLASSES and file.is_file()):
        return {}
    content = read_document(file).data
    return _carried(content, file.parent) if isinstance(content, dict) else {}


def _flag_that_adds(carried: Carried, file: Path) -> str:
    """Return the flag that adds saved functions to the settings, since a user's own sweep file is left as it is."""
    project = Project(Path.cwd())
    paths = [*project.settings.plugins, *(os.path.relpath(path, project.folder) for path in carried)]
    settings = _FUNCTIONS / f"{file.stem}.config.yaml"
    write_text(settings, f"plugins: {flow(paths)}\n")
    return f"--snakemake={shlex.join(['--configfile', str(settings)])}"


def run(
    sweep: Mapping[str, Any] | str | os.PathLike[str],
    name: str | None = None,
    *,
    cores: int | None = None,
    seed: int | None = None,
) -> Results:
    """Run a sweep as `resketch run` does, in the current folder, and return its `Results`.

    Only what is missing is computed, so calling it again is cheap. A fault raises `InputError`, with the message that
    the command would print.

    - `sweep`: the path of a sweep file, or a dict with the same keys. A dict may hold `Arrays(A, b)` wherever data is
      asked for, and sketches as objects. It is written to NAME.yaml, so that the run can be repeated. Either may name
      the functions that this process has marked as a sketch, an algorithm or an experiment.
    - `name`: of the folder under results/, and of the figure. By default the file's name, or `sweep`.
    - `cores`: by default all.
    - `seed`: in place of the one in config.yaml.
    """
    flags = [f"--{flag}={value}" for flag, value in (("cores", cores), ("seed", seed)) if value is not None]
    if isinstance(sweep, Mapping):
        file = Path(f"{name or 'sweep'}.yaml")
        carried = _write(file, sweep, Path())
    elif name in (None, Path(sweep).stem):
        file = Path(sweep)
        carried = _carried_for(file)
        if carried:
            flags.append(_flag_that_adds(carried, file))
    else:
        file = Path(f"{name}.yaml")
        document = read_document(Path(sweep))
        carried = _write(file, document.mapping((), document.data), Path(sweep).parent)
    _command("run", flags, str(file))
    results = Results(RESULTS.resolve() / file.stem)
    refuse_other_values(results, carried)
    return results


def _command(name: str, flags: list[str], file: str) -> None:
    """Its output is printed, but for an error, which is raised."""
    command, faults = [sys.executable, "-P", "-m", "resketch", name, *flags, "--", file], list[str]()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, encoding="utf-8") as process:
        try:
            for line in process.stdout or ():
                if line.startswith(("Error", "Usage:")) or faults:
                    faults.append(line)
                else:
                    print(line, end="", flush=True)
        except KeyboardInterrupt:
            process.send_signal(signal.SIGINT)
            raise
    if process.returncode:
        raise InputError("".join(faults).split("Error: ", 1)[-1].strip() or "the run stopped. Call again to go on.")


def advise(
    A: Any,
    b: Any = None,
    *,
    ratio: float | None = None,
    prediction_error: float | None = None,
    solution_error: float | None = None,
    rank: int | None = None,
    probability: float = 0.95,
    every_sketch: bool = False,
    name: str = "advice",
    cores: int | None = None,
) -> Any:
    """`resketch advise` on arrays, dense or sparse, as they stand. It prints the advice, and returns the table of
    advice.csv as a DataFrame. The keywords are the command's flags. Give `b` for a regression, or else a `rank`.
    """
    import pandas as pd

    if b is None and rank is None:
        raise InputError("advise: give `b` for a regression, or `rank` for a low-rank approximation.")
    saved = _saved(Given.holding(Arrays(A, b)))
    limits = {"ratio": ratio, "prediction-error": prediction_error, "solution-error": solution_error, "rank": rank}
    given = {
        **limits,
        "probability": probability,
        "name": name,
        "cores": cores,
        "target-path": saved.get("target_path"),
    }
    flags = [f"--{flag}={value}" for flag, value in given.items() if value is not None]
    _command("advise", flags + ["--every-sketch"] * every_sketch, saved["path"])
    return pd.read_csv(RESULTS / name / "advice.csv", dtype={"k": "Int64", "power_iterations": "Int64"})


def read(file: str | os.PathLike[str], **options: Any) -> tuple[Any, Any]:
    """A and b as resketch reads them from a file, or from a name in datasets.yaml. b is None if there is no target.

    The options are those of `resketch data`, with _ for -. A large sparse A is a `csr_array`.
    """
    lists = {name: list(value) if isinstance(value, tuple) else value for name, value in options.items()}
    document = Document("resketch.read")
    checked = document.mapping((), {"path": os.fspath(file), **lists}, list(FileOptions.model_fields))
    valid = document.build(FileOptions, checked, ())
    source = source_of(os.fspath(file), {name: getattr(valid, name) for name in options})
    return copy.deepcopy(arrays_of(source.pinned()))
