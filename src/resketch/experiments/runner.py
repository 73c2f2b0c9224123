"""Run a range of trials of one cell, or of several that share work."""

import itertools
import math
import typing
from collections.abc import Sequence

import numpy as np

from resketch.errors import InputError, suggest
from resketch.experiments.base import Experiment, collect
from resketch.randomness import Block
from resketch.values import Array, Method

_METHODS = typing.get_args(Method)


def _trials_of_one_cell(cell: Experiment, block: Block, wanted: range, is_fast: bool) -> dict[str, Array]:
    """Return an array per metric of the block's trials at the `wanted` positions."""
    values = cell.fast(block) if is_fast else collect(itertools.islice(cell.literal(block), wanted.stop))
    return {metric: column[wanted.start : wanted.stop] for metric, column in values.items()}


def _store(values: dict[str, Array], result: dict[str, Array], place: slice, length: int) -> None:
    """Copy one block's `values` of each metric to their `place` in a cell's `result`.

    A metric that `result` lacks first gets an array of `length`, the number of trials in all the blocks.
    """
    for metric, column in values.items():
        if metric not in result:
            result[metric] = np.empty(length)
        result[metric][place] = column


def simulate_together(
    cells: Sequence[Experiment],
    trials: range,
    seed: int,
    method: Method = "fast",
    record: tuple[str, ...] = (),
    most_in_a_block: int | None = None,
) -> list[dict[str, Array]]:
    """Run a range of trials of several cells that share work. Each gets the values that it would get alone.

    Parameters
    ----------
    cells : sequence of Experiment
        They must have one ``family()``, as do `Bidirectional` cells that differ only in their sizes.
    trials : range
        The trials' numbers, such as ``range(100, 200)``.
    seed : int
        As for `simulate`.
    method : {"fast", "literal", "exact"}, default "fast"
        As for `simulate`.
    record : tuple of str, optional
        The optional metrics to return as well.
    most_in_a_block : int, optional
        A limit on the trials that are drawn at once. It saves work where few are wanted, but gives other draws.

    Returns
    -------
    list of dict
        For each cell, an array of the trials for each metric.
    """
    cells = [cell.settled() for cell in cells]  # with the parameters that depend on the data filled in
    block_size = cells[0].block_size()
    if most_in_a_block:
        block_size = min(block_size, most_in_a_block)
    are_fast = [method == "fast" and bool(cell.reduction()) for cell in cells]  # no reduction, no fast path
    results: list[dict[str, Array]] = [{} for _ in cells]
    for block_number in range(trials.start // block_size, math.ceil(trials.stop / block_size)):
        block = Block(seed, block_number, block_size, record)
        first_of_the_block = block_number * block_size
        start = max(trials.start, first_of_the_block)
        stop = min(trials.stop, first_of_the_block + block_size)
        wanted = range(start - first_of_the_block, stop - first_of_the_block)  # as positions within the block

        by_cell = cells[0].jointly(cells, block, wanted)
        if by_cell is None:  # these cells do not make their trials in one go
            by_cell = [
                _trials_of_one_cell(cell, block, wanted, is_fast) for cell, is_fast in zip(cells, are_fast, strict=True)
            ]
        place = slice(start - trials.start, stop - trials.start)
        for values, result in zip(by_cell, results, strict=True):
            _store(values, result, place, len(trials))
    return results


def simulate(
    cell: Experiment, trials: int, seed: int = 0, method: Method = "fast", record: tuple[str, ...] = ()
) -> dict[str, Array]:
    """Run the first trials of one cell in this process.

    Nothing is stored. The values are those that a sweep with the same seed gives, up to the rounding of another number
    of BLAS threads.

    Parameters
    ----------
    cell : Experiment
        An experiment with its parameters, such as ``LeastSquares(problem=Arrays(A, b), sketch="srtt", k=256)``.
    trials : int
        How many trials to run.
    seed : int, default 0
        A sweep's default is that of config.yaml, 2026.
    method : {"fast", "literal", "exact"}, default "fast"
        ``"literal"`` forms each sketch as a matrix, and solves the plain way. Use it to check ``"fast"``.
        ``"exact"`` gives those same trials. Only the claims of a sweep use the exact law.
    record : tuple of str, optional
        The optional metrics to return as well.

    Returns
    -------
    dict
        For each metric, an array with a value per trial.

    Raises
    ------
    Skip
        With the reason, if the cell has no meaning.

    Examples
    --------
    For a Gaussian sketch, the mean of the squared ratio of residuals is 1 + d/(k − d − 1), which is 1.2 here.

    >>> import resketch
    >>> from resketch.experiments import LeastSquares
    >>> cell = LeastSquares(problem={"kind": "geometric", "n": 200, "d": 5}, sketch="gaussian", k=31)
    >>> ratio = resketch.simulate(cell, trials=2000)["ratio"]
    >>> print(f"{(ratio**2).mean():.1f}")
    1.2
    """
    if isinstance(record, str):
        record = (record,)
    if method not in _METHODS:
        raise InputError(f"simulate: unknown method '{method}'. {suggest(method, _METHODS)}")
    for name in record:
        if name not in cell.optional_metrics and name not in cell.metrics:
            raise InputError(f"simulate: unknown metric '{name}'. {suggest(name, list(cell.optional_metrics))}")
    cell.settled().facts_for(record)  # it raises Skip if the cell has no meaning
    return simulate_together([cell], range(trials), seed, method, record)[0]
