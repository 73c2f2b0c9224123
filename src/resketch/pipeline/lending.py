"""Lend the factorisation of a large least-squares problem to the jobs, which would each compute it again.

`resketch advise` has factorised its data before its first job starts. It leaves the result in a file while its jobs
run. The file's name covers the data and the code, and a job that finds no file, or a damaged one, only loses time.
"""

import contextlib
import zipfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from resketch.changes.fingerprints import fingerprint
from resketch.datasets import Source
from resketch.experiments import Experiment
from resketch.experiments.least_squares import SketchedProblem, adopt, exact_solution, factorised, has_adopted
from resketch.machine.files import digest
from resketch.machine.paths import MEMOS
from resketch.solvers.least_squares import Factorisation
from resketch.solvers.solutions import Solution

_PREFIX = "factorisation-"


def _file_of(source: Source) -> Path:
    """Return the path at which the factorisation of this data, by the present code, is lent."""
    return MEMOS / f"{_PREFIX}{digest([source.content(), fingerprint('trials')])}.npz"


@contextlib.contextmanager
def factorisation_lent(source: Source) -> Iterator[None]:
    """Let the jobs that run within the block use this process's factorisation of a dense problem, and its solution.

    Both must have been computed on one BLAS thread, as a job would compute them. The trials are then the same to the
    last digit as without them.
    """
    arrays = dict(vars(factorised(source, dense=False)))
    solution = exact_solution(source, dense=False)
    if solution is not None:
        arrays["x"] = solution.x
    file = _file_of(source)
    try:
        # No job is running yet, and the archive has a checksum. So there is no need to wait until it is on the disk.
        with contextlib.suppress(OSError):
            MEMOS.mkdir(parents=True, exist_ok=True)
            np.savez(file, allow_pickle=False, **arrays)
        yield
    finally:
        file.unlink(missing_ok=True)


def borrow_factorisation(cell: Experiment) -> None:
    """Take up the factorisation of a cell's problem, if another process is lending it."""
    if not (isinstance(cell, SketchedProblem) and isinstance(cell.problem, Source)) or has_adopted(cell.problem):
        return
    if not any(MEMOS.glob(f"{_PREFIX}*")):  # as in most runs, which then need not work out the file's name
        return
    try:
        with _file_of(cell.problem).open("rb") as file, np.load(file, allow_pickle=False) as stored:
            arrays = dict(stored)
    except (OSError, ValueError, EOFError, zipfile.BadZipFile):
        return
    x = arrays.pop("x", None)
    residual = float(arrays.pop("residual"))
    consistent = bool(arrays.pop("consistent"))
    factors = Factorisation(**arrays, residual=residual, consistent=consistent)
    adopt(cell.problem, factors, None if x is None else Solution(factors, x))
