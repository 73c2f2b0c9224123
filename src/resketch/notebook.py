"""`resketch.run`: a sweep from Python."""

import os
import signal
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any, cast

import numpy as np
import scipy

from resketch.components import Component
from resketch.datasets.sources import DATA
from resketch.errors import InputError
from resketch.files import replacing
from resketch.pipeline.paths import RESULTS
from resketch.problems.base import Arrays, Given
from resketch.results import Results
from resketch.sweeps.document import read_document
from resketch.sweeps.generated import flow, write_generated
from resketch.sweeps.sweep import check_name
from resketch.values import is_sparse

_PATHS = ("path", "target_path", "plugins", "depends_on")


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


def _plain(value: Any, folder: Path, key: str = "") -> Any:
    """As YAML can hold it. Paths, which were relative to `folder`, become relative to the current one."""
    if isinstance(value, Arrays | Given):
        return _saved(value if isinstance(value, Given) else Given.holding(value))
    if isinstance(value, Component):
        if type(value).kinds().get(value.kind) is not type(value):  # its `kind` would name another class
            raise InputError(
                f"the sweep, at `{key}`: the class {type(value).__name__} has no `kind` of its own, so a sweep cannot "
                "name it. Give it one, in a file that is listed under `plugins`."
            )
        value = {
            k: v for k, v in value.field_values().items() if k == "kind" or k in value.model_fields_set - value.internal
        }
    if isinstance(value, Mapping):
        return {str(name): _plain(item, folder, name) for name, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple | range):
        return [_plain(item, folder, key) for item in value]
    if isinstance(value, os.PathLike | str):
        is_path = key in _PATHS or (key == "style" and str(value).endswith(".mplstyle"))
        return str(folder / Path(value).expanduser() if is_path else value)
    if value is None or isinstance(value, int | float):
        return value
    raise InputError(f"the sweep, at `{key}`: a {type(value).__name__} cannot stand here. Give numbers, text or lists.")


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
      asked for, and sketches as objects. It is written to NAME.yaml, so that the run can be repeated.
    - `name`: of the folder under results/, and of the figure. By default the file's name, or `sweep`.
    - `cores`: by default all.
    - `seed`: in place of the one in config.yaml.
    """
    if isinstance(sweep, Mapping):
        file, content, folder = Path(f"{name or 'sweep'}.yaml"), sweep, Path()
    elif name in (None, (file := Path(sweep)).stem):
        content = None
    else:
        document = read_document(file)
        file, content, folder = Path(f"{name}.yaml"), document.mapping((), document.data), file.parent
    if content is not None:
        if file.parent != Path():
            raise InputError(f"name='{name}': give a plain name, with no folder.")
        check_name(file)
        lines = [flow({key: value})[1:-1] for key, value in _plain(content, folder).items()]
        write_generated(file, lines, "Pass its path, or choose another `name`")
    flags = [f"--{flag}={value}" for flag, value in (("cores", cores), ("seed", seed)) if value is not None]
    command, faults = [sys.executable, "-P", "-m", "resketch", "run", *flags, "--", str(file)], list[str]()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, encoding="utf-8") as process:
        try:
            for line in process.stdout or ():
                if line.startswith("Error") or faults:
                    faults.append(line)
                else:
                    print(line, end="", flush=True)
        except KeyboardInterrupt:
            process.send_signal(signal.SIGINT)
            raise
    if process.returncode:
        raise InputError("".join(faults).removeprefix("Error: ").strip() or "the run stopped. Call again to go on.")
    return Results(RESULTS.resolve() / file.stem)
