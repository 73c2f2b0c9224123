"""Carry a function that is in memory, such as a notebook's, to the jobs, which are other processes."""

import base64
import os
import pickle
import sys
import textwrap
from collections.abc import Callable
from pathlib import Path
from typing import Any

import cloudpickle

from resketch.changes.states import is_users_file
from resketch.components import Component
from resketch.components.calling import Procedure
from resketch.errors import InputError
from resketch.machine.files import digest, write_text
from resketch.plugins.algorithms import FAMILIES, algorithm
from resketch.plugins.classes import CLASSES
from resketch.plugins.experiments import experiment
from resketch.plugins.sketches import sketch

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


def save(member: type[Component], folder: Path) -> Path:
    """Write it as a plug-in, named by its content: so redefining it, or a value that it uses, reruns its cells."""
    procedure: Procedure = vars(member)["procedure"]
    family = next((name for name, base in FAMILIES.items() if issubclass(member, base)), "")
    entries = (os.path.abspath(entry) for entry in sys.path)
    search = [os.path.relpath(entry) for entry in entries if is_users_file(f"{entry}{os.sep}") and os.path.isdir(entry)]
    search = [entry for entry in search if not Path(entry, "site-packages").exists() and "-packages" not in entry]
    try:
        function = cloudpickle.dumps(procedure.function)
    except Exception as error:
        mend = "Make that inside the function, or put the function in a file."
        raise procedure.fault(f"it uses something that cannot be sent to another process ({error}). {mend}") from None
    packed = base64.b64encode(pickle.dumps((sys.version_info[:2], search, procedure.role, family, function))).decode()
    path = folder / f"{procedure.name}-{digest(packed)[:12]}.py"
    if not path.exists():
        lines = textwrap.fill(packed, 120) if len(packed) < 1e5 else packed
        importing = "from resketch.functions.carrying import restore"
        write_text(path, _PLUGIN.format(role=procedure.role, name=procedure.name, packed=lines, importing=importing))
    return path


def restore(plugin: str, packed: str) -> None:
    version, search, role, family, pickled = pickle.loads(base64.b64decode(packed))
    if version != sys.version_info[:2]:
        file = os.path.relpath(sys.modules[plugin].__file__ or "")
        raise InputError(f"{file}: it was saved by Python {version[0]}.{version[1]}. Call `resketch.run` again.")
    sys.path += [entry for entry in map(os.path.abspath, search) if entry not in sys.path]
    if (function := pickle.loads(pickled)) not in CLASSES:  # importing its module may have decorated it
        _decorator(role, family)(function)
