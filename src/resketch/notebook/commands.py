"""`resketch.run` and `resketch.advise`, which start the command of the same name."""

import os
import signal
import subprocess
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from resketch.errors import ERROR_LABEL, InputError
from resketch.machine.paths import RESULTS
from resketch.notebook.advised_data import advised_data
from resketch.notebook.plain_sweep import save_arrays
from resketch.notebook.sweep_file import flag_that_adds_plugins, save_functions_named_in, write_sweep
from resketch.pipeline.agreement import refuse_other_values
from resketch.results import Results
from resketch.sweeps.document import read_document

_START_OF_AN_ERROR = (ERROR_LABEL, "Usage: ")
"""How the first line of an error's output can begin. Before a fault in the flags, click prints the usage."""


def run(
    sweep: Mapping[str, Any] | str | os.PathLike[str],
    name: str | None = None,
    *,
    cores: int | None = None,
    seed: int | None = None,
) -> Results:
    """Run a sweep as `resketch run` does, in the current folder, and return its `Results`.

    Only what is missing is computed, so calling it again is cheap. It prints what the command would print.

    Parameters
    ----------
    sweep : dict or path
        The path of a sweep file, or a dict with the same keys. A dict may hold `Arrays(A, b)` wherever data is asked
        for, and sketches as objects. It is written to NAME.yaml, so that the run can be repeated. Either may name the
        functions that this process has marked as a sketch, an algorithm or an experiment.
    name : str, optional
        The name of the folder under results/, and of the figure. By default the file's name, or "sweep" for a dict.
    cores : int, optional
        How many cores to use. By default all.
    seed : int, optional
        The seed of the trials, in place of the one in config.yaml.

    Returns
    -------
    Results
        The stored trials, with their summary, claims and figure.

    Raises
    ------
    InputError
        If the sweep has a fault or the run stops. The message is the one that the command would print.

    Examples
    --------
    Compare two sizes of a Gaussian sketch on a built-in problem:

    >>> import contextlib
    >>> import resketch
    >>> parameters = {"problem": {"kind": "geometric", "n": 60, "d": 4}, "sketch": "gaussian", "k": [10, 20]}
    >>> sweep = {"experiment": "least_squares", "trials": 5, "parameters": parameters}
    >>> with contextlib.redirect_stdout(None):  # leave this line out to see the progress
    ...     results = resketch.run(sweep, name="mine", cores=1)
    >>> results.summary()[["k", "metric", "trials"]]
        k metric  trials
    0  10  ratio       5
    1  20  ratio       5
    """
    # Functions that exist only in this process are "carried" to the jobs, which are other processes, in plug-in files.
    flags = _flags({"cores": cores, "seed": seed})
    if isinstance(sweep, Mapping):
        file = Path(f"{name or 'sweep'}.yaml")
        carried = write_sweep(file, sweep, folder=Path())
    elif name is None or name == Path(sweep).stem:  # the user's own file is run as it stands
        file = Path(sweep)
        carried = save_functions_named_in(file)
        if carried:
            flags.append(flag_that_adds_plugins(carried, file))
    else:  # results are named after their sweep file, so another name needs a copy of the file
        file = Path(f"{name}.yaml")
        document = read_document(Path(sweep))
        carried = write_sweep(file, document.mapping((), document.data), folder=Path(sweep).parent)
    _run_command("run", flags, str(file))
    results = Results(RESULTS.resolve() / file.stem)
    refuse_other_values(results, carried)  # the jobs' copies must have given what the functions give here
    return results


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
    **options: Any,
) -> Any:
    """Print advice on whether to sketch this data, with which sketch and of what size, and return it as a table.

    It finds the size at which each sketch meets a requirement, and times the sketches against the quickest accurate
    direct method. Give `b` or `target` for a regression, or else a `rank`; and at most one of `ratio`,
    `prediction_error` and `solution_error`.

    `advise(A, b)` takes arrays as they stand: they are not centred or scaled. `advise(table, target="price")` encodes
    a table as `resketch.design` does. The advice ends with lines of Python that use your own variables, and give the
    coefficients and a function that predicts new rows.

    Parameters
    ----------
    A : array, DataFrame or sparse array of shape (n, d), or path
        The matrix. With `target` or another of the `options`, it is a table to encode, and so is a file.
    b : array of shape (n,), optional
        The right-hand side of a regression.
    ratio : float, optional
        The largest acceptable residual, as a multiple of the least possible: 1.05 allows 5% more. With `rank`, the same
        for the Frobenius error, and 1.01 by default.
    prediction_error : float, optional
        The largest acceptable ‖Ax̃ − Ax⋆‖/‖Ax⋆‖, where x̃ is the sketched solution and x⋆ the exact one. If no limit is
        given for a regression, this one is 0.05.
    solution_error : float, optional
        The largest acceptable ‖x̃ − x⋆‖/‖x⋆‖.
    rank : int, optional
        Advise on an approximation of A of this rank, in place of a regression.
    probability : float, default 0.95
        The probability with which a sketch must stay within the limit.
    every_sketch : bool, default False
        Whether to find k also for the sketches that are too slow to be advised.
    name : str, default "advice"
        The name of the sweep file, and of the folder under results/, that are left in the current folder.
    cores : int, optional
        How many cores the trials use. By default all.
    **options
        The options of `read`, such as `target="price"` or `drop=["id"]`, in place of `b`.

    Returns
    -------
    pandas.DataFrame
        The table of advice.csv, with a row for each method. `k` is the size that was shown to meet the requirement,
        `speedup` is against the direct method, and `advised` marks the one method to use.

    Raises
    ------
    InputError
        If the data, an option or the requirement has a fault, or the run stops.

    Examples
    --------
    Which method is advised depends on the machine, but there is always just one:

    >>> import contextlib
    >>> import numpy as np
    >>> import resketch
    >>> rng = np.random.default_rng(0)
    >>> A = rng.standard_normal((300, 3))
    >>> b = A @ np.ones(3) + rng.standard_normal(300)
    >>> with contextlib.redirect_stdout(None):  # leave this line out to see the advice in words
    ...     table = resketch.advise(A, b, ratio=1.2, probability=0.8, cores=1)
    >>> table["sketch"].tolist()[:3]
    ['gaussian', 'srtt', 'sparse_sign']
    >>> len(table[table["advised"]])
    1
    """
    import pandas as pd

    caller = sys._getframe(1)  # the closing lines call the data by the names that it has there
    data = advised_data(A, b, options, rank, variables={**caller.f_globals, **caller.f_locals})
    if data.account:
        print(data.account, flush=True)
    saved = save_arrays(data.arrays)  # the command is another process, so it gets them as files
    values_of_flags = {
        "ratio": ratio,
        "prediction-error": prediction_error,
        "solution-error": solution_error,
        "rank": rank,
        "probability": probability,
        "name": name,
        "cores": cores,
        "target-path": saved.get("target_path"),
        "from-python": data.surroundings.model_dump_json(),
    }
    flags = _flags(values_of_flags)
    if every_sketch:
        flags.append("--every-sketch")
    _run_command("advise", flags, saved["path"])
    whole_numbers_with_gaps = {"k": "Int64", "power_iterations": "Int64"}
    return pd.read_csv(RESULTS / name / "advice.csv", dtype=whole_numbers_with_gaps)


def _flags(options: Mapping[str, Any]) -> list[str]:
    """Return `--name=value` for each option whose value is not None."""
    return [f"--{name}={value}" for name, value in options.items() if value is not None]


def _run_command(subcommand: str, flags: list[str], file: str) -> None:
    """Run `resketch SUBCOMMAND FLAGS FILE` in a new process, and print its output. Raise an error as `InputError`."""
    # With -P, a file in the current folder cannot take the place of a module that resketch imports.
    command = [sys.executable, "-P", "-m", "resketch", subcommand, *flags, "--", file]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, encoding="utf-8") as process:
        try:
            error_output = _print_up_to_an_error(process.stdout or ())
        except KeyboardInterrupt:
            process.send_signal(signal.SIGINT)
            raise
    if process.returncode:
        message = error_output.split(ERROR_LABEL, 1)[-1].strip()
        raise InputError(message or "the run stopped. Call again to go on.")


def _print_up_to_an_error(lines: Iterable[str]) -> str:
    """Print a command's lines as they come, until one begins an error. Return that line and all after it, unprinted."""
    error_lines: list[str] = []
    for line in lines:
        if error_lines or line.startswith(_START_OF_AN_ERROR):
            error_lines.append(line)
        else:
            print(line, end="", flush=True)
    return "".join(error_lines)
