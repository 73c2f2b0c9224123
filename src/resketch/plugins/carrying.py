"""Carry a function that is in memory, such as a notebook's, to the jobs, which are other processes.

`save` pickles the function into a small plug-in file. When a job loads that file, it calls `restore`.
"""

import base64
import os
import pickle
import sys
import textwrap
from collections.abc import Callable
from pathlib import Path
from typing import Any

from resketch.changes.states import is_users_file
from resketch.components import Component
from resketch.components.calling import Procedure
from resketch.errors import InputError
from resketch.machine.files import digest, write_text
from resketch.plugins.algorithms import FAMILIES, algorithm
from resketch.plugins.classes import CLASSES
from resketch.plugins.experiments import experiment
from resketch.plugins.module_values import pickled, set_values
from resketch.plugins.sketches import sketch

_LINE_WIDTH = 120
_LONGEST_WRAPPED = 100_000
"""The most characters that are broken into lines. To wrap a longer text takes too long."""
_DIGEST_LENGTH = 12
"""How many characters of the content's digest a saved file has in its name."""
_IMPORT_LINE = "from resketch.functions.carrying import restore"
"""It must work in every release, since saved files outlive the release that wrote them."""
_PLUGIN_TEMPLATE = '''"""The {role} `{name}`, as `resketch.run` found it, with the values and helpers that it uses."""

{import_line}

restore(
    __name__,
    """
{packed}
""",
)
'''


def _decorator_for(role: str, experiment_kind: str) -> Callable[[Any], Any]:
    """Return the decorator that makes a function a "sketch", an "experiment" or an "algorithm", as `role` says.

    `experiment_kind`, such as "least_squares", is the experiment that an algorithm is for. The other roles ignore it.
    """
    if role == "algorithm":
        return algorithm(experiment_kind)
    return {"sketch": sketch, "experiment": experiment}[role]


def _experiment_solved_by(member: type[Component]) -> str:
    """Return the `kind` of the experiment that this class is an algorithm of, or "" if it is no algorithm."""
    for experiment_kind, algorithm_base in FAMILIES.items():
        if issubclass(member, algorithm_base):
            return experiment_kind
    return ""


def _users_search_path() -> list[str]:
    """Return the user's own folders on `sys.path`, relative to the current one."""
    folders = []
    for entry in map(os.path.abspath, sys.path):
        # `is_users_file` judges a file by the folder that its path begins with, hence the closing separator.
        is_users_folder = is_users_file(f"{entry}{os.sep}") and os.path.isdir(entry)
        if not is_users_folder:
            continue
        folder = os.path.relpath(entry)
        holds_installed_packages = Path(folder, "site-packages").exists() or "-packages" in folder
        if not holds_installed_packages:
            folders.append(folder)
    return folders


def _pack(member: type[Component]) -> str:
    """Return, as base64 text, all that `restore` needs to define a decorated function's class, `member`, again.

    It raises `InputError` if the function cannot be pickled.
    """
    procedure: Procedure = vars(member)["procedure"]
    try:
        # `module_values` are those that a notebook has set on the user's modules, as in `helper.RIDGE = 10`.
        pickled_function, module_values = pickled(procedure.function)
    except Exception as error:
        mend = "Make that inside the function, or put the function in a file."
        raise procedure.fault(f"it uses something that cannot be sent to another process ({error}). {mend}") from None
    python_version = sys.version_info[:2]
    # A plain tuple, in this order, is the stored format.
    contents = (
        python_version,
        _users_search_path(),
        procedure.role,
        _experiment_solved_by(member),
        pickled_function,
        module_values,
    )
    return base64.b64encode(pickle.dumps(contents)).decode()


def save(member: type[Component], folder: Path) -> Path:
    """Write a decorated function to a plug-in file in `folder`, for other processes to load, and return the path.

    `member` is the class that was made from the function. The file's name holds a digest of its content. So a change to
    the function, or to a value that it uses, gives a new file, and the cells that use it are run again.
    """
    procedure: Procedure = vars(member)["procedure"]
    packed = _pack(member)
    path = folder / f"{procedure.name}-{digest(packed)[:_DIGEST_LENGTH]}.py"
    if path.exists():
        return path
    if len(packed) < _LONGEST_WRAPPED:  # to wrap a longer text takes too long
        packed = textwrap.fill(packed, _LINE_WIDTH)
    text = _PLUGIN_TEMPLATE.format(role=procedure.role, name=procedure.name, packed=packed, import_line=_IMPORT_LINE)
    write_text(path, text)
    return path


def restore(plugin: str, packed: str) -> None:
    """Define and register the function that `save` wrote to a plug-in file. That file calls this when it is loaded.

    `plugin` is the name of the file's module, and `packed` the text in it. It raises `InputError` if the file was saved
    by another version of Python, whose byte code this one cannot run.
    """
    contents = pickle.loads(base64.b64decode(packed))
    python_version, search_path, role, experiment_kind, pickled_function, *rest = contents
    module_values = rest[0] if rest else {}  # a file of an earlier release has none
    if python_version != sys.version_info[:2]:
        file = os.path.relpath(sys.modules[plugin].__file__ or "")
        major, minor = python_version
        raise InputError(f"{file}: it was saved by Python {major}.{minor}. Call `resketch.run` again.")
    sys.path += [entry for entry in map(os.path.abspath, search_path) if entry not in sys.path]
    function = pickle.loads(pickled_function)
    set_values(module_values)  # those that the notebook had set on the user's own modules
    is_registered = function in CLASSES  # unpickling may have imported its module, and so run its decorator
    if not is_registered:
        decorate = _decorator_for(role, experiment_kind)
        decorate(function)
