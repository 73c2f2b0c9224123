"""Get a sweep file ready for the jobs: write it, and save as plug-ins the user's functions that it names.

A function that is defined in a notebook exists only in that process. It is *carried* to the jobs in a file of its own.
"""

import inspect
import os
import shlex
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from resketch.datasets.sources import DATA
from resketch.errors import InputError
from resketch.machine.files import write_text
from resketch.notebook.plain_sweep import make_plain
from resketch.pipeline.agreement import Carried
from resketch.plugins import loading
from resketch.plugins.carrying import save
from resketch.plugins.classes import CLASSES
from resketch.sweeps import Project
from resketch.sweeps.document import read_document
from resketch.sweeps.generated import as_inline_yaml, write_generated
from resketch.sweeps.sweep import check_name

Function = Callable[..., Any]

_FUNCTIONS_FOLDER = DATA / "notebook"


def write_sweep(file: Path, sweep: Mapping[str, Any], folder: Path) -> Carried:
    """Write a sweep's dict to `file`. Return the class of each function that was saved for it, by the saved file.

    A function that is defined in a notebook exists only in that process. So it is carried to the jobs in a file of its
    own, which is added to the sweep's `plugins`. `folder` is the one to which the sweep's paths are relative.
    """
    if file.parent != Path():
        raise InputError(f"name='{file.with_suffix('')}': give a plain name, with no folder.")
    check_name(file)
    plain = make_plain(sweep, folder)
    content = plain.content
    carried = _save_functions(content, folder=Path(), given=plain.functions)  # `make_plain` has rebased the paths
    if carried:
        content["plugins"] = [*_strings_in(content.get("plugins")), *carried]
    lines = [_yaml_line(key, value) for key, value in content.items()]
    write_generated(file, lines, mend="Pass its path, or choose another `name`")
    return carried


def save_functions_named_in(file: Path) -> Carried:
    """Save as plug-in files the decorated functions in memory that a user's own sweep file names, for the jobs to load.

    Return the class that each function has become, by the path of its saved file.
    """
    has_decorated_functions = bool(CLASSES)
    if not has_decorated_functions or not file.is_file():
        return {}
    content = read_document(file).data
    if not isinstance(content, dict):  # the command will say what is wrong with it
        return {}
    return _save_functions(content, file.parent)


def flag_that_adds_plugins(carried: Carried, sweep_file: Path) -> str:
    """Write settings that add the files in `carried` as plug-ins, and return the flag of `resketch run` that uses them.

    Those files hold a notebook's functions. They go into the settings because a user's own sweep file is left as it is.
    """
    project = Project(Path.cwd())
    added = [os.path.relpath(path, project.folder) for path in carried]
    settings_file = _FUNCTIONS_FOLDER / f"{sweep_file.stem}.config.yaml"
    write_text(settings_file, f"plugins: {as_inline_yaml([*project.settings.plugins, *added])}\n")
    return f"--snakemake={shlex.join(['--configfile', str(settings_file)])}"


def _yaml_line(key: str, value: Any) -> str:
    """Return `key: value` as one line of YAML."""
    return as_inline_yaml({key: value}).removeprefix("{").removesuffix("}")


def _strings_in(value: Any) -> Iterator[str]:
    """Yield every string in nested lists and dicts. The keys of a dict are left out."""
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict):
        for item in value.values():
            yield from _strings_in(item)
    elif isinstance(value, list):
        for item in value:
            yield from _strings_in(item)


def _save_functions(sweep: Mapping[str, Any], folder: Path, given: Sequence[Function] = ()) -> Carried:
    """Save as plug-ins the functions in memory that a sweep names, and return their classes by file.

    `given` are those that the sweep held as objects, and `folder` is the one to which its paths are relative. A
    function from a file that is a plug-in already is not saved.
    """
    functions = _functions_named_in(sweep, given)
    if not functions:
        return {}
    listed = [folder / Path(name).expanduser() for name in _strings_in(sweep.get("plugins"))]
    plugin_files = {path.resolve() for path in (*listed, *Project(Path.cwd()).plugins)}
    carried = {}
    for function in functions:
        its_file = Path(inspect.getfile(inspect.unwrap(function))).resolve()
        if its_file not in plugin_files:
            its_class = CLASSES[function]  # the component that the decorator made of it
            saved_file = save(its_class, _FUNCTIONS_FOLDER)
            carried[str(saved_file)] = its_class
    return carried


def _functions_named_in(sweep: Mapping[str, Any], given: Sequence[Function]) -> list[Function]:
    """Return the decorated functions in memory whose names stand in a sweep's experiment or parameters.

    Of several with one name and one role, such as two sketches, the latest counts, as a notebook's cell may have been
    run twice. One that the sweep was `given` as an object counts before any other; `InputError` is raised if two of
    those share a name and a role.
    """
    names = set(_strings_in([sweep.get("experiment"), sweep.get("parameters")]))
    in_memory = [function for function, its_class in CLASSES.items() if not loading.is_loaded_from_a_file(its_class)]
    latest = {}
    for function in (*in_memory, *given):
        if function.__name__ in names:
            latest[_role_and_name(function)] = function
    for function in given:
        if latest[_role_and_name(function)] is not function:
            raise InputError(f"the sweep holds two functions named {function.__name__}. Rename one.")
    return list(latest.values())


def _role_and_name(function: Function) -> tuple[type | None, str]:
    """Return what a sweep knows a decorated function by: its role, as a base class such as a sketch's, and its name."""
    return CLASSES[function].__base__, function.__name__
