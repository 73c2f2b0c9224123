"""Carry a function that is in memory, such as a notebook's, to the jobs, which are other processes."""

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

_LONGEST_WRAPPED = 100_000
"""Characters. To wrap a longer text takes too long."""
_IMPORTING = "from resketch.functions.carrying import restore"
"""The same in every release."""
_PLUGIN = '''"""The {role} `{name}`, as `resketch.run` found it, with the values and helpers that it uses."""

{importing}

restore(
    __name__,
    """
{packed}
""",
)
'''


def _decorator(role: str, family: str) -> Callable[[Any], Any]:
    return algorithm(family) if role == "algorithm" else {"sketch": sketch, "experiment": experiment}[role]


def _users_search_path() -> list[str]:
    """Return the user's own folders on `sys.path`, relative to the current one."""
    entries = (os.path.abspath(entry) for entry in sys.path)
    own = [os.path.relpath(entry) for entry in entries if is_users_file(f"{entry}{os.sep}") and os.path.isdir(entry)]
    return [entry for entry in own if not Path(entry, "site-packages").exists() and "-packages" not in entry]


def save(member: type[Component], folder: Path) -> Path:
    """Write a function's class as a plug-in, and return its file.

    The file is named by its content, so to redefine the function, or a value that it uses, reruns its cells.
    """
    procedure: Procedure = vars(member)["procedure"]
    family = next((name for name, base in FAMILIES.items() if issubclass(member, base)), "")
    try:
        function, values = pickled(procedure.function)
    except Exception as error:
        mend = "Make that inside the function, or put the function in a file."
        raise procedure.fault(f"it uses something that cannot be sent to another process ({error}). {mend}") from None
    carried = (sys.version_info[:2], _users_search_path(), procedure.role, family, function, values)
    packed = base64.b64encode(pickle.dumps(carried)).decode()
    path = folder / f"{procedure.name}-{digest(packed)[:12]}.py"
    if not path.exists():
        lines = textwrap.fill(packed, 120) if len(packed) < _LONGEST_WRAPPED else packed
        write_text(path, _PLUGIN.format(role=procedure.role, name=procedure.name, packed=lines, importing=_IMPORTING))
    return path


def restore(plugin: str, packed: str) -> None:
    """Define the function that a saved plug-in holds. Those of earlier releases hold no values of modules."""
    version, search_path, role, family, pickled_function, *values = pickle.loads(base64.b64decode(packed))
    if version != sys.version_info[:2]:
        file = os.path.relpath(sys.modules[plugin].__file__ or "")
        raise InputError(f"{file}: it was saved by Python {version[0]}.{version[1]}. Call `resketch.run` again.")
    sys.path += [entry for entry in map(os.path.abspath, search_path) if entry not in sys.path]
    function = pickle.loads(pickled_function)
    set_values(values[0] if values else {})
    if function not in CLASSES:  # importing its module may have decorated it
        _decorator(role, family)(function)
