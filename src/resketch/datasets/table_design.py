"""What `resketch.design` returns: a table's matrix and target, with the way back to the table's own names and units."""

import os
import warnings
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import ValidationError

from resketch.datasets.describing import short_list, treatment_lines
from resketch.datasets.encoder import INTERCEPT, Encoder
from resketch.datasets.new_rows import encode_new_rows
from resketch.datasets.opening import table_of
from resketch.datasets.options import NewRowsOptions, Treatment
from resketch.datasets.paths import data_digest, require_data
from resketch.datasets.store import Design
from resketch.datasets.table import Table
from resketch.errors import InputError, Note, suggest
from resketch.values import Array, Sparse, is_sparse

if TYPE_CHECKING:
    import pandas as pd

_OPTIONS_OF_ONE_FILE = ("sheet", "variable", "header", "footer", "delimiter", "encoding", "member")
"""These were set for the first file, and may be wrong for any other."""
_OPTIONS_THAT_CARRY_OVER = ("na_values", "missing", "decimal", "transpose")
_OPTIONS_OF_NEW_ROWS = (*_OPTIONS_OF_ONE_FILE, *_OPTIONS_THAT_CARRY_OVER, "drop")
_IN_OWN_UNITS = "coefficient"
"""The name of the Series that `coefficients` returns, by which it is told from a solution x."""
_MOST_CAUTIONS = 5


class TableDesign:
    """A table as a matrix A and a target b, which remembers how it was encoded. `resketch.design` makes one.

    It turns a solution x of Ax ≈ b into named coefficients in the table's own units, and into predictions for new rows.
    It can be pickled, and needs its file no more.

    Parameters
    ----------
    prepared : Design
        The table as it has just been read.

    Attributes
    ----------
    A : ndarray or csr_array of shape (n, d)
        The features, as `resketch.read` returns them.
    b : ndarray of shape (n,), or None
        The target, or None if there is none.
    columns : list of str
        The name of each column of A: "area" for numbers, "district=north" for a level, and "intercept" for the column
        of ones. A name that is taken gets a number, so a table's own column "intercept" is "intercept (2)".
    rows : ndarray of shape (n,)
        Which rows of the table A holds, counted from 0. Those that lack the target, for instance, are not among them.

    Examples
    --------
    >>> import pandas as pd
    >>> import resketch
    >>> houses = pd.DataFrame({"area": [50, 80, 65, 90], "side": list("NSNS"), "price": [100, 170, None, 190]})
    >>> design = resketch.design(houses, target="price")
    >>> design
    <TableDesign of the DataFrame: 3 rows × 3 columns, target price
      columns: area, side=N, side=S
      dropped: nothing
      one-hot encoded: side (2 levels)
      scaling: centred, unit variance
      note: rows left out for a missing target: 1>
    >>> design.rows
    array([0, 1, 3])
    """

    def __init__(self, prepared: Design) -> None:
        if prepared.encoder is None:
            raise InputError("this kind of data does not say how it was encoded. Use `resketch.read` for its arrays.")
        self.A = in_row_order(prepared.A)
        self.b = prepared.b
        self.rows = prepared.encoder.rows
        self._encoder: Encoder = prepared.encoder
        self._treatment = prepared.treatment
        self._width: int = prepared.A.shape[1]

    @cached_property
    def columns(self) -> list[str]:
        """The name of each column of A."""
        names = self._encoder.feature_names()
        return [*names, INTERCEPT] if self._encoder.options.intercept else names

    def __repr__(self) -> str:
        """Return the size of A, its first columns, and what `resketch data` says was done to the table."""
        title = f"TableDesign of {self._encoder.layout.origin}: {len(self.rows):,} rows × {self._width:,} columns"
        if self._treatment["target"] is not None:
            title += f", target {self._treatment['target']}"
        lines = [title, f"columns: {short_list(self.columns)}", *treatment_lines(self._treatment)]
        return "<" + "\n  ".join(lines) + ">"

    def transform(self, new: Any, **options: Any) -> Array | Sparse:
        """Return new rows encoded as the table's were: with its columns, levels, means and scales.

        Parameters
        ----------
        new : path, DataFrame or array
            The new rows. They need no target, and may have their columns in any order. Columns without names, as in an
            array, must be all those of the table in its order, with the target or without.
        **options
            `sheet`, `variable`, `member`, `header`, `footer`, `delimiter`, `decimal`, `encoding` and `transpose`, for a
            file that is not written as the first was. `drop` lists columns that the table did not have. `missing` and
            `na_values` replace the table's own.

        Returns
        -------
        ndarray or csr_array of shape (m, d)
            A row for each row of `new`, in its order. It is sparse if A is.

        Raises
        ------
        InputError
            If a feature is absent, a column or a level is unknown, or a cell cannot be read. Also if a number is
            missing, unless `missing` is "mean", which fills in the first table's mean.

        Warns
        -----
        Note
            If a line of a file is blank, or is left out as a comment or a remark. Also if a category that was dropped
            as constant has another level.
        """
        return self._encoded(new, options)

    def coefficients(self, x: Any) -> "pd.Series":
        """Return a solution's coefficients by name, in the table's own units, with the constant last as "intercept".

        A row's prediction is the intercept, plus each number times its coefficient, plus the coefficient of each of its
        levels. Every level has one, so only the differences within a category have a meaning. Under `log_target` that
        sum is the logarithm of the prediction.

        Parameters
        ----------
        x : array of shape (d,), or a fitted linear model
            A solution of Ax ≈ b, or a model with `coef_` and `intercept_` that was fitted to A and b.

        Returns
        -------
        pandas.Series
            The coefficients, under the names in `columns`.
        """
        import pandas as pd

        weights, constant = self._weights_and_constant(x)
        if self._encoder.options.intercept:
            constant += weights[-1]
            weights = weights[:-1]
        target_mean, target_deviation = self._target_moments()
        weights = weights * target_deviation
        constant = constant * target_deviation + target_mean
        scaling = self._encoder.scaling
        if scaling is not None:
            weights = weights / scaling.deviations
            constant -= float(weights @ scaling.means)
        names = [*self._encoder.feature_names(), INTERCEPT]
        return pd.Series([*weights, constant], index=names, name=_IN_OWN_UNITS)

    def predict(self, new: Any, x: Any, **options: Any) -> Array:
        """Return a solution's prediction for each new row, in the target's own units.

        Under `log_target` it is the exponential of the fitted logarithm. That estimates the target's geometric mean,
        which is below its mean.

        Parameters
        ----------
        new : path, DataFrame or array
            The new rows, as for `transform`.
        x : array of shape (d,), or a fitted linear model
            The solution, as for `coefficients`.
        **options
            How `new` is read, as for `transform`.

        Returns
        -------
        ndarray of shape (m,)
            A prediction for each row of `new`, in its order.
        """
        weights, constant = self._weights_and_constant(x)
        target_mean, target_deviation = self._target_moments()
        fitted = (self._encoded(new, options) @ weights + constant) * target_deviation + target_mean
        is_logarithm = self._encoder.options.log_target and self._encoder.layout.target_position is not None
        return np.exp(fitted) if is_logarithm else np.asarray(fitted)

    def _target_moments(self) -> tuple[float, float]:
        """Return what was taken from the target to make b, and what it was then divided by."""
        scaling = self._encoder.target_scaling
        if scaling is None:
            return 0.0, 1.0
        return scaling.means[0], scaling.deviations[0]

    def _weights_and_constant(self, x: Any) -> tuple[Array, float]:
        """Return the weight of each column of A in a solution or a fitted model, and the model's own intercept."""
        import pandas as pd

        constant = 0.0
        if hasattr(x, "coef_"):
            constant = _real_vector(np.ravel(getattr(x, "intercept_", 0.0)), 1, "the model's intercept")[0]
            names = getattr(x, "feature_names_in_", None)  # of a model that was fitted to a DataFrame
            x = x.coef_
            if names is not None and np.size(x) == len(names):
                x = self._in_column_order(pd.Series(np.ravel(x), index=names))
        elif isinstance(x, pd.Series):
            if x.name == _IN_OWN_UNITS:
                raise InputError("x is what `coefficients` returned, in the table's units. Give the solution itself.")
            if not x.index.equals(pd.RangeIndex(len(x))):
                x = self._in_column_order(x)
        return _real_vector(x, self._width, "x"), constant

    def _in_column_order(self, x: "pd.Series") -> "pd.Series":
        """Return a Series whose labels are the names of A's columns, in their order. Raise `InputError` if not."""
        misfits = set(x.index).symmetric_difference(self.columns)
        if misfits:
            raise InputError(
                f"x has labels, and '{min(map(str, misfits))}' is not both among them and among the design's "
                "`columns`. Give it those names, or none."
            )
        return x[self.columns]

    def _encoded(self, new: Any, given: Mapping[str, Any]) -> Array | Sparse:
        """Return the rows of A for `new`, read with the `given` options. Warn the user of any cautions."""
        if isinstance(new, str | os.PathLike):
            path = Path(new).expanduser()
            require_data(path)
            options = self._options_for(path, given)
            table = table_of(path, options)
        else:
            options = self._options_for(None, given)
            table = self._table_in_memory(new)
        A = encode_new_rows(table, self._encoder, options)
        if table.cautions:
            message = f"{table.origin}: {'; '.join(table.cautions[:_MOST_CAUTIONS])}."
            warnings.warn(message, Note, stacklevel=3)  # at the line that called `transform` or `predict`
        return in_row_order(A)

    def _table_in_memory(self, new: Any) -> Table:
        """Return a DataFrame or an array of new rows as a table. A vector is one row, unless A has only one feature."""
        from resketch.datasets.frames import table_in_memory

        layout = self._encoder.layout
        columns_beside_target = layout.width - (layout.target_position is not None)
        is_vector = isinstance(new, np.ndarray) and new.ndim == 1 and not new.dtype.names
        if is_vector and columns_beside_target > 1:
            new = new[None, :]
        return table_in_memory(new, adjective="new")

    def _options_for(self, path: Path | None, given: Mapping[str, Any]) -> NewRowsOptions:
        """Return the options for reading new rows, from the file `path` or from memory. The `given` ones come first."""
        for name in given:
            if name not in _OPTIONS_OF_NEW_ROWS:
                raise InputError(f"'{name}' is no option for new rows. {suggest(name, _OPTIONS_OF_NEW_ROWS)}")
        first = self._encoder.options
        inherited = _options_set(first, _OPTIONS_THAT_CARRY_OVER)
        of_first_file = _options_set(first, _OPTIONS_OF_ONE_FILE)
        if of_first_file and path is not None and self._is_first_file(path):
            inherited |= of_first_file
        try:
            return NewRowsOptions(path=str(path), layout=self._encoder.layout, **{**inherited, **given})
        except ValidationError as invalid:
            fault = invalid.errors()[0]
            raise InputError(f"the option `{fault['loc'][0]}` of the new rows: {fault['msg']}.") from None

    def _is_first_file(self, path: Path) -> bool:
        """Return whether the file holds just what the table's own file did."""
        checksums = self._treatment.get("origin", {}).get("sha256", "")  # that of a target's own file may follow
        return bool(checksums.startswith(data_digest(path)))


def _options_set(options: Treatment, names: tuple[str, ...]) -> dict[str, Any]:
    """Return by name those of the `names` that these options have, and that are not None."""
    values = {name: getattr(options, name, None) for name in names}
    return {name: value for name, value in values.items() if value is not None}


def in_row_order(A: Array | Sparse) -> Array | Sparse:
    """Return a dense matrix with each row contiguous in memory, as the advice times it, or a sparse one as it is."""
    return A if is_sparse(A) else np.ascontiguousarray(A)


def _real_vector(values: Any, length: int, name: str) -> Array:
    """Return the values as a vector of floats. Raise `InputError` unless they are so many finite real numbers."""
    try:
        vector = np.asarray(values)
    except ValueError:  # as for all that `numpy.linalg.lstsq` returns, whose parts differ in shape
        vector = np.empty(0, dtype=object)
    if vector.dtype.kind not in "biuf" or np.ma.is_masked(values) or not np.isfinite(vector).all():
        raise InputError(f"{name} must be a vector of finite real numbers, with one for each column of the design's A.")
    if vector.shape not in ((length,), (length, 1), (1, length)):
        raise InputError(f"{name} has shape {vector.shape}, where ({length},) is needed. Fit it to the design's A.")
    return vector.astype(float).ravel()
