"""All that was learned in making a matrix of a table, by which new rows are encoded in the same way."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from resketch.datasets.layout import Layout
from resketch.datasets.one_hot import DenseEncoding
from resketch.datasets.options import Treatment
from resketch.datasets.scaling import Scaling
from resketch.datasets.sparse import SparseEncoding
from resketch.solvers.sparse import with_column
from resketch.values import Array, Sparse, is_sparse

INTERCEPT = "intercept"
"""The name of the column of ones, and of the constant among the coefficients."""


@dataclass(frozen=True)
class Encoder:
    """How a table became a matrix A and a target b."""

    options: Treatment
    layout: Layout
    encoding: DenseEncoding | SparseEncoding
    """How the table's columns became those of A, before any scaling."""
    scaling: Scaling | None
    """How those were standardised, or None if they were not."""
    target_scaling: Scaling | None
    rows: np.ndarray
    """The indices of the table's rows that A holds."""

    def finished(self, features: Array | Sparse) -> Array | Sparse:
        """Return rows of A, given the same rows as `encoding` makes them. Those are overwritten if they are scaled."""
        if self.scaling is not None:
            self.scaling.apply(features)
        if not self.options.intercept:
            return features
        ones = np.ones(features.shape[0])
        return with_column(features, ones) if is_sparse(features) else np.column_stack([features, ones])

    def feature_names(self) -> list[str]:
        """Return a name for each column of A but the column of ones. They all differ, and none is `INTERCEPT`."""
        return _made_distinct(self.encoding.names(self.layout))


def _made_distinct(names: list[str]) -> list[str]:
    """Return the names with a number after each that repeats an earlier one or `INTERCEPT`: x, x gives x, x (2)."""
    reserved = {*names, INTERCEPT}
    counts = Counter([INTERCEPT])
    distinct = []
    for name in names:
        counts[name] += 1
        if counts[name] == 1:
            distinct.append(name)
            continue
        while f"{name} ({counts[name]})" in reserved:
            counts[name] += 1
        distinct.append(f"{name} ({counts[name]})")
    return distinct
