"""Which code each stage's output depends on. Snakemake cannot see into imported modules, so we follow the imports."""

import functools
import re
import sys
from collections.abc import Iterator
from importlib.metadata import PackageNotFoundError, version
from pathlib import PurePosixPath
from typing import NamedTuple

from resketch.changes import source
from resketch.errors import InputError
from resketch.machine.files import PACKAGE, digest, file_digest


class Stage(NamedTuple):
    roots: tuple[str, ...]
    """The modules that do its work. All that they import counts too."""
    apart: tuple[str, ...] = ()
    """Files and folders that are imported, but not followed."""
    libraries: tuple[str, ...] = ()
    """Those that it reaches only through another."""


# Data reaches later stages by a name that holds its own fingerprint, and to a batch a label is only a message.
STAGES = {
    "data": Stage(("datasets.sources",), libraries=("pandas",)),
    "trials": Stage(("pipeline.computing", "results.batches", "functions"), apart=("datasets/", "results/labels.py")),
    "search": Stage(("search.searching", "pipeline.computing", "functions"), apart=("datasets/",)),
    "witnesses": Stage(("pipeline.witnesses",)),
    "index": Stage(("pipeline.figure_index", "papers")),
    "theory": Stage(("theory",)),
    "summary": Stage(("pipeline.aggregate", "results.required_k"), apart=("datasets/",)),
    "figure": Stage(("plots", "papers")),
    "claims": Stage(("claims.table", "papers")),
    "report": Stage(("report", "papers")),
}
_FILES_OF_EVERY_JOB = ("pipeline/jobs.py", "pipeline/work.py")
"""They import every stage, so they count for each without being followed."""
_DISTRIBUTIONS = {"PIL": "pillow", "png": "pypng", "pywt": "pywavelets", "sklearn": "scikit-learn", "yaml": "pyyaml"}
_IMPORT = re.compile(r"^ *(?:from ([\w.]+) )?import (\([^)]*\)|[\w., ]+)", re.MULTILINE)
"""An import statement: the module after `from`, if there is one, and the list after `import`."""
_IMPORTED_NAME = re.compile(r"(?:^|[(,])\s*([\w.]+)")
"""One name in such a list, without its `as`."""

library_version = functools.cache(version)


def file_of(module: str) -> str | None:
    """Return a module's path within this package, or None if there is no such module.

    For instance, "resketch.machine" gives "machine/__init__.py".
    """
    stem = module.removeprefix("resketch").replace(".", "/")
    names = (name.lstrip("/") for name in (f"{stem}.py", f"{stem}/__init__.py"))
    return next((name for name in names if name in source.FILES), None)


def _absolute(module: str, file: str) -> str:
    """Return the full name of a module that a file of this package names, perhaps with leading dots.

    For instance, ".stock" in "pipeline/plan.py" is "resketch.pipeline.stock".
    """
    dots = len(module) - len(module.lstrip("."))
    if not dots:
        return module
    parts = ("resketch", *PurePosixPath(file).parts[:-dots], module[dots:])
    return ".".join(part for part in parts if part)


@functools.cache
def imports_of(file: str) -> frozenset[str]:
    """Return the modules that a file of this package imports, anywhere in it.

    They are found by a pattern, as a full parse would slow every command.
    """
    found = set()
    # In "from a import b, c", `parent` is "a" and `listed` is "b, c". A plain import has no parent.
    for parent, listed in _IMPORT.findall((PACKAGE / file).read_text(encoding="utf-8")):
        parent = _absolute(parent, file)
        for name in _IMPORTED_NAME.findall(listed):
            if not parent:
                found.add(name)
            elif parent.partition(".")[0] == "resketch" and file_of(f"{parent}.{name}"):  # a module of ours
                found.add(f"{parent}.{name}")
            else:  # a name that one of our modules defines, or anything of another package
                found.add(parent)
    return frozenset(found)


def _implicit_files(file: str) -> Iterator[str]:
    """Yield what a module uses without importing it: its packages' own files, and the templates in its folder."""
    path = PurePosixPath(file)
    yield from (str(folder / "__init__.py") for folder in path.parents)
    yield from (name for name in source.FILES if name.endswith(".html") and PurePosixPath(name).parent == path.parent)


@functools.cache
def code_of(stage: str) -> tuple[list[str], list[str]]:
    """Return the files of this package, and the libraries, that a stage imports, directly or not.

    A stage is the code that one kind of job runs. Its entry in `STAGES` gives the modules to start from, the paths not
    to follow, and libraries that no import of ours shows.
    """
    roots, not_followed, indirect_libraries = STAGES[stage]
    waiting = [f"resketch.{root}" for root in roots]
    files: set[str] = set()
    libraries = set(indirect_libraries)
    while waiting:
        module = waiting.pop()
        top = module.partition(".")[0]
        if top == "resketch":
            file = file_of(module)
            if file and file not in files and not file.startswith(not_followed):
                files.add(file)
                waiting += imports_of(file)
        elif top not in sys.stdlib_module_names:
            libraries.add(_DISTRIBUTIONS.get(top, top))  # the name under which it is installed
    for file in list(files):
        files.update(_implicit_files(file))
    files.update(_FILES_OF_EVERY_JOB)
    return sorted(files & source.FILES.keys()), sorted(libraries)


def _installed_version(library: str) -> str:
    try:
        return library_version(library)
    except PackageNotFoundError:  # the job that needs it will say so
        return ""


@functools.cache
def _source_digest(file: str) -> str:
    return file_digest(PACKAGE / file)


def refuse_edits(stage: str) -> None:
    """Raise `InputError` if a file of the stage has been edited since this process began.

    Call it before keeping a result: the code that made it may have been imported before the edit, or after.
    """
    for file in filter(source.is_edited, code_of(stage)[0]):
        raise InputError(
            f"{PACKAGE / file} was edited after this command began. Run again; in a notebook, restart the kernel."
        )


@functools.cache
def fingerprint(stage: str) -> str:
    """Return a digest of the source files and library versions behind a stage, as this process runs them."""
    files, libraries = code_of(stage)
    found = digest([*map(_source_digest, files), *map(_installed_version, libraries)])
    refuse_edits(stage)  # or the files that were just read might not be the code that was imported
    return found
