"""What the tests of the readers share."""

from pathlib import Path

import numpy as np
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from resketch.datasets import File

TABLE = np.array(
    [[1.5, 2, 3.5, 9], [2.5, 1, 0.5, 4], [4, 3.5, 1, 11], [0.5, 6, 2, 10], [3, 2.5, 7, 20], [7, 0.5, 4, 13]]
)
NUMBERS = st.floats(-1e30, 1e30, allow_subnormal=False) | st.integers(-9, 9).map(float)


def matrices(rows=(2, 6), columns=(2, 5), elements=NUMBERS):
    return arrays(float, st.tuples(st.integers(*rows), st.integers(*columns)), elements=elements)


def read(name, content=None, **options):
    """Unscaled, unless the options say otherwise."""
    if content is not None:
        Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return File(path=name, **{"standardize": False, **options}).read()


def whole(made):
    return np.column_stack([made.A, made.b])


def lines(pattern, table=TABLE):
    """Each row in a format that takes its values, and its number as `i`."""
    return "".join(pattern.format(*row, i=i) + "\n" for i, row in enumerate(table.tolist(), 1))
