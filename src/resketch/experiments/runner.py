"""Run a range of trials of one cell, or of several that share work."""

import itertools
import sys
from collections.abc import Sequence
from typing import Literal

import numpy as np

from resketch.errors import InputError, suggest
from resketch.experiments.base import Experiment, collect
from resketch.randomness import Block
from resketch.values import Array

Method = Literal["fast", "literal"]


def _drawn(cell: Experiment, block: Block, wanted: slice, is_fast: bool) -> dict[str, Array]:
    values = cell.fast(block) if is_fast else collect(itertools.islice(cell.literal(block), wanted.stop))
    return {metric: column[wanted] for metric, column in values.items()}


def simulate_together(
    cells: Sequence[Experiment],
    trials: range,
    seed: int,
    method: Method = "fast",
    record: tuple[str, ...] = (),
    most_in_a_block: int | None = None,
) -> list[dict[str, Array]]:
    """As `simulate`, for a `range` of trials of several cells that share work. It returns a dict for each cell.

    The cells must have one `family()`, as do `Bidirectional` cells that differ only in their sizes. Each gets the
    values that it would get alone. `most_in_a_block` saves work where few trials are wanted, but gives other draws.
    """
    cells = [cell.settled() for cell in cells]
    size = min(cells[0].block_size(), most_in_a_block or sys.maxsize)
    fast = [method == "fast" and bool(cell.reduction()) for cell in cells]
    results: list[dict[str, Array]] = [{} for _ in cells]
    for number in range(trials.start // size, -(-trials.stop // size)):
        block, first = Block(seed, number, size, record), number * size
        low, high = max(trials.start, first), min(trials.stop, first + size)
        stored, drawn = slice(low - trials.start, high - trials.start), slice(low - first, high - first)
        if (found := cells[0].jointly(cells, block, range(drawn.start, drawn.stop))) is None:
            found = [_drawn(cell, block, drawn, is_fast) for cell, is_fast in zip(cells, fast, strict=True)]
        for values, result in zip(found, results, strict=True):
            for metric, column in values.items():
                if metric not in result:
                    result[metric] = np.empty(len(trials))
                result[metric][stored] = column
    return results


def simulate(
    cell: Experiment, trials: int, seed: int = 0, method: Method = "fast", record: tuple[str, ...] = ()
) -> dict[str, Array]:
    """Run the first trials of one cell in this process, and return a dict with an array for each metric.

    Nothing is stored. The values are those that a sweep with the same seed gives, up to the rounding of another number
    of BLAS threads. It raises `Skip`, with the reason, if the cell has no meaning.

    - `cell`: an experiment with its parameters, such as `LeastSquares(problem=Arrays(A, b), sketch="srtt", k=256)`.
    - `trials`: how many.
    - `seed`: a sweep's default is that of config.yaml, 2026.
    - `method`: `"literal"` forms each sketch as a matrix, and solves the plain way. Use it to check `"fast"`.
    - `record`: the optional metrics to return as well.
    """
    record = (record,) if isinstance(record, str) else record
    unknown = [("method", method, ["fast", "literal"])] + [
        ("metric", name, [*cell.optional_metrics]) for name in record
    ]
    for what, name, valid in unknown:
        if name not in valid and name not in cell.metrics:
            raise InputError(f"simulate: unknown {what} '{name}'. {suggest(name, valid)}")
    cell.settled().facts()
    return simulate_together([cell], range(trials), seed, method, record)[0]
