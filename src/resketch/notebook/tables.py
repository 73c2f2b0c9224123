"""`resketch.read` and `resketch.design`: a user's table as the arrays that a sweep would make of it."""

import os
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from resketch.datasets.options import FileOptions, Treatment
from resketch.datasets.store import Design
from resketch.errors import InputError, Note
from resketch.sweeps.document import Document
from resketch.sweeps.project import source_of

if TYPE_CHECKING:
    from resketch.datasets.table_design import TableDesign

_OPTIONS_IN_MEMORY = (*Treatment.model_fields, "decimal")
"""The options that apply to a DataFrame or an array. The others say how to find a table in a file."""
_first_read: dict[frozenset[str], tuple[list[str], str]] = {}
"""For each set of columns that `read` has given, their order the first time, and what messages call that table."""


def design(table: Any, **options: Any) -> "TableDesign":
    """Return a table's A and b, in an object that also names a fit's coefficients and predicts new rows.

    Parameters
    ----------
    table : path, str, DataFrame or array
        A data file in any format that `resketch data` reads, a name from datasets.yaml, or the table itself.
    **options
        The options of `read`, such as `target="price"`.

    Returns
    -------
    TableDesign
        Its `A` and `b` are what `read` returns. It has the methods `coefficients`, `predict` and `transform`.

    Raises
    ------
    InputError
        If the table cannot be read, or an option is not valid.

    Examples
    --------
    A is centred and scaled, but the coefficients and the predictions are in the table's own units:

    >>> import numpy as np
    >>> import pandas as pd
    >>> import resketch
    >>> houses = pd.DataFrame({"area": [50, 80, 65, 90], "side": list("NSNS"), "price": [100, 170, 130, 190]})
    >>> design = resketch.design(houses, target="price")
    >>> x = np.linalg.lstsq(design.A, design.b, rcond=None)[0]
    >>> design.coefficients(x).round(6).to_dict()
    {'area': 2.0, 'side=N': -5.0, 'side=S': 5.0, 'intercept': 5.0}
    >>> design.predict(pd.DataFrame({"side": ["S"], "area": [100]}), x).round(6)
    array([210.])
    """
    return design_for("resketch.design", table, options)


def design_for(caller: str, table: Any, options: Mapping[str, Any]) -> "TableDesign":
    """Return what `design` does. `caller` is the function that a message about a faulty option names."""
    from resketch.datasets.table_design import TableDesign

    return TableDesign(_prepared(table, dict(options), caller))


def read(file: Any, **options: Any) -> tuple[Any, Any]:
    """Return A and b as a sweep makes them of a file, of a name in datasets.yaml, or of a DataFrame.

    Each table is encoded by itself: its levels stand in the order in which they appear in it, and it is scaled by its
    own means. So **do not read new rows with this**, to predict them by a fit to another table. Use `design` for the
    first table, and its `predict` or `transform` for the new rows.

    Parameters
    ----------
    file : path, str, DataFrame or array
        A data file in any format that `resketch data` reads, a name from datasets.yaml, or the table itself.
    **options
        The options of `resketch data`, with _ for -, such as `target="price"` or `drop=["id"]`. A table with a target
        is centred and scaled, unless you give `standardize=False`.

    Returns
    -------
    A : ndarray or csr_array of shape (n, d)
        The features, or the matrix. A large sparse one is a `csr_array`.
    b : ndarray of shape (n,), or None
        The target, or None if there is none. Both arrays are copies, which you may change.

    Raises
    ------
    InputError
        If the table cannot be read, or an option is not valid.

    Warns
    -----
    Note
        If an earlier call gave the same named columns in another order.

    Examples
    --------
    >>> from pathlib import Path
    >>> import resketch
    >>> _ = Path("houses.csv").write_text("area,rooms,price\\n50,2,100\\n80,2,150\\n65,3,140\\n")
    >>> A, b = resketch.read("houses.csv", target="price", standardize=False)
    >>> A
    array([[50.,  2.],
           [80.,  2.],
           [65.,  3.]])
    >>> b
    array([100., 150., 140.])
    """
    from resketch.datasets.table_design import in_row_order

    prepared = _prepared(file, options, caller="resketch.read")
    _warn_of_another_order(prepared)
    return in_row_order(prepared.A), prepared.b


def _warn_of_another_order(prepared: Design) -> None:
    """Warn if A has the named columns of a table that `read` gave earlier, but in another order.

    The order cannot be made the same, for instance by sorting the levels, since a sweep's trials depend on it.
    """
    encoder = prepared.encoder
    if encoder is None or not encoder.layout.needed_names:  # a sparse matrix has one order, and may be very wide
        return
    names = encoder.feature_names()
    origin = encoder.layout.origin
    earlier_names, earlier_origin = _first_read.setdefault(frozenset(names), (names, origin))
    for j, (name, earlier_name) in enumerate(zip(names, earlier_names, strict=True)):
        if name != earlier_name:
            message = (
                f"{origin}: column {j} of A is '{name}', and for {earlier_origin}, which was read earlier, it is "
                f"'{earlier_name}'. A fit to one does not apply to the other. To encode new rows as a first table "
                "was, use resketch.design(first, ...).transform(new)."
            )
            warnings.warn(message, Note, stacklevel=3)  # at the line that called `read`
            return


def _prepared(table: Any, options: dict[str, Any], caller: str) -> Design:
    """Read a table afresh, from a path, a name or memory. `caller` starts the message about a faulty option."""
    from resketch.datasets.reading import read_in_memory

    validated = _validated_options(options, caller)
    if isinstance(table, str | os.PathLike):
        given = {name: getattr(validated, name) for name in options}
        return source_of(os.fspath(table), given).read()
    for name in options:
        if name not in _OPTIONS_IN_MEMORY:
            raise InputError(f"{caller}: `{name}` is an option for a file, and this table is in memory. Remove it.")
    return read_in_memory(validated, table)


def _validated_options(options: dict[str, Any], caller: str) -> FileOptions:
    """Return options for reading a file as they would be read from a sweep file, with the same messages for faults."""
    entry: dict[str, Any] = {"path": ""}
    for name, value in options.items():
        entry[name] = list(value) if isinstance(value, tuple) else value  # YAML has no tuples
    document = Document(caller)  # it is empty, and only gives an error its opening
    checked = document.mapping(place=(), value=entry, valid=list(FileOptions.model_fields))
    return document.build(FileOptions, checked, place=())
