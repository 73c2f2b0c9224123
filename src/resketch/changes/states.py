"""What users' code was found to depend on, each under a name from which its present state can be told.

- `PATH`: a file or a folder, by its content.
- `import NAME`: where that module would be imported from and, if it is installed, its code.
- `import resketch.NAME`: the source of that part of this package.
"""

import functools
import os
import re
import sys
import sysconfig
from collections.abc import Callable, Iterator, Mapping
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

from resketch.machine.files import PACKAGE, digest, file_digest, relative_name

IMPORT = "import "
_STANDARD = (sysconfig.get_path("stdlib"), sysconfig.get_path("platstdlib"))
_STANDARD_LIBRARY_PREFIXES = tuple(
    os.path.join(way(folder), "") for folder in _STANDARD for way in (os.path.abspath, os.path.realpath)
)
_INSTALLED = re.compile(r"/(?:site|dist)-packages/([^/.]+)")
_CODE = re.compile(r"\.(py|pyd|dylib|so(\.\d+)*)$")
_OUTPUT_FOLDERS = ("results", "figures", "baseline")
_PREPARED_DATA = re.compile(r"data/[^/]*-[0-9a-f]{12}\.(npz|json)")


def _search_path() -> list[str]:
    """Return `sys.path` as a job has it: without a script's or Snakefile's folder, and before a plug-in adds to it."""
    pythonpath = [os.path.abspath(entry) for entry in os.environ.get("PYTHONPATH", "").split(os.pathsep) if entry]
    for position, entry in enumerate(sys.path):
        with_separator = os.path.join(entry, "")
        if with_separator.startswith(_STANDARD_LIBRARY_PREFIXES):  # the entries before Python's own were added later
            return [*pythonpath, *sys.path[position:]]
    return [*pythonpath, *sys.path]


_SEARCH_PATH = _search_path()


def is_code(path: str) -> bool:
    return bool(_CODE.search(path))


def installed_package(path: str) -> str | None:
    """Return the top-level name under which an installed file is imported, or None if it is not installed."""
    found = _INSTALLED.search(path)
    return found[1] if found else None


def is_users_file(path: str) -> bool:
    """Return whether a file belongs neither to Python, nor to an installed package, nor to resketch.

    A name such as "<string>", of code that has no file, is not a user's file either.
    """
    return not installed_package(path) and not path.startswith((*_STANDARD_LIBRARY_PREFIXES, f"{PACKAGE}{os.sep}", "<"))


def is_working_file(path: Path) -> bool:
    """Return whether a file is one that resketch keeps for itself, and can make again.

    Such a file lies under .resketch/, or is one half of a data set's prepared copy: data/NAME-DIGEST.npz and .json.
    """
    path_from_here = relative_name(path)
    if _PREPARED_DATA.fullmatch(path_from_here):  # without its other half, it is a user's file with a like name
        return path.with_suffix(".npz").exists() and path.with_suffix(".json").exists()
    return path_from_here.startswith(f".resketch{os.sep}")


def files_under(folder: Path) -> Iterator[Path]:
    """Yield the files under a folder, the nearest first, except what is hidden, installed or written by a run."""
    waiting = [folder]
    seen = set()  # a link may lead in a circle
    for current in waiting:  # the list grows on the way
        real = current.resolve()
        if real in seen or not os.access(current, os.R_OK | os.X_OK):
            continue
        seen.add(real)
        for path in sorted(current.iterdir()):
            if path.name.startswith(".") or path.name in ("__pycache__", "site-packages"):
                continue
            if is_working_file(path) or relative_name(path) in _OUTPUT_FOLDERS:
                continue
            if path.is_dir():
                waiting.append(path)
            elif path.is_file():
                yield path


def find_module(name: str) -> ModuleSpec | None:
    """Return the top-level module that a new process would import, if no plug-in changed its search path."""
    for finder in sys.meta_path:
        # A finder of resketch gives a plug-in its private imports, and a new process would not have it.
        if not hasattr(finder, "find_spec") or type(finder).__module__.startswith("resketch."):
            continue
        if spec := finder.find_spec(name, _SEARCH_PATH if finder is PathFinder else None):
            return spec
    return None


@functools.lru_cache(maxsize=1 << 16)
def _digest_at(path: Path, *stamp: int) -> str:
    """Return a file's digest. The `stamp` only keys the cache, so that a file which has changed is read again."""
    return file_digest(path)


def _content_digest(path: Path) -> str:
    """Return a digest of a file's content."""
    state = path.stat()
    return _digest_at(path.absolute(), state.st_ino, state.st_ctime_ns, state.st_size)


def _module_state(name: str) -> str:
    """Return a text that changes when a top-level module does.

    For an installed module it is a digest of the code. For any other it says only where the module lies, or that it
    cannot be found: the files that were loaded from there are recorded one by one, under their paths.
    """
    spec = find_module(name)
    if spec is None:
        return "not on the search path"
    places = [Path(place) for place in spec.submodule_search_locations or [spec.origin or ""]]
    if not all(installed_package(str(place)) for place in places):
        return f"at {', '.join(map(relative_name, places))}"
    paths = []
    for place in places:  # a module's one file, or a package's folder
        paths += [place, *sorted(place.rglob("*"))]
    return digest([_content_digest(path) for path in paths if is_code(path.name) and path.is_file()])


def folder_state(folder: Path) -> str:
    """Return a digest of the names and contents of all a folder's files."""
    return digest([[str(path.relative_to(folder)), _content_digest(path)] for path in files_under(folder)])


def _own_state(part: str) -> str:
    """Return a digest of the source of a package or a module directly under resketch."""
    files = sorted((PACKAGE / part).rglob("*.py")) or [PACKAGE / f"{part}.py"]
    return digest([_content_digest(path) for path in files])


def state_of(name: str) -> str:
    """Return a text that changes when the named thing does, most often a digest of its content.

    `name` is the path of a file or a folder, "import NAME" for a top-level module, or "import resketch.NAME" for a part
    of this package. It raises `OSError` for a file that cannot be read.
    """
    if name.startswith(IMPORT) and not os.path.exists(name):
        top, _, part = name.removeprefix(IMPORT).partition(".")
        is_part_of_resketch = top == "resketch" and bool(part)
        return _own_state(part) if is_part_of_resketch else _module_state(top)
    path = Path(name)
    return folder_state(path) if path.is_dir() else _content_digest(path)


def unchanged(states: Mapping[str, str], now: Callable[[str], str] = state_of) -> bool:
    """Return whether each named file or module still has its recorded state, which is most often a digest.

    `now` gives the present state for a name. One that cannot be read counts as changed.
    """
    try:
        return all(now(name) == state for name, state in states.items())
    except OSError:
        return False
