"""Find the columns of a first table among those of a table of new rows."""

import re
from collections import defaultdict

import numpy as np

from resketch.datasets.describing import short_list
from resketch.datasets.layout import Layout
from resketch.datasets.options import NewRowsOptions
from resketch.datasets.table import Column, Table, folded
from resketch.errors import InputError, did_you_mean

_ROW_NUMBERS_NAME = re.compile(r"|unnamed: ?\d+|\.\.\.1", re.IGNORECASE)
"""What pandas and R call the column of row numbers that they add to a file. The first alternative is the empty one."""


def matching_positions(new: Table, positions: np.ndarray, options: NewRowsOptions) -> np.ndarray:
    """Return where the columns at these `positions` in the first table stand in the table `new`.

    Columns are matched by name if `new` has names, and otherwise by their order. Raise `InputError` if one is missing,
    or if `new` has a column that the first had not and that is not under the option `drop`. The levels of the index of
    `new` that are needed become its last columns.
    """
    first = options.first
    dropped = {new.find(name, "listed under `drop`") for name in options.drop}
    if _goes_by_name(new, options):
        columns = _columns_by_name(new, first, positions.tolist(), dropped)
        used = set(columns)
        new.columns += [level for level in new.index if level in used]
        position_of = {column: position for position, column in enumerate(new.columns)}
        return np.array([position_of[column] for column in columns])
    if first.has_names and options.header != 0:  # by setting that, the user vouches for the order
        raise InputError(
            f"{new.origin}: its columns have no names, and those of {first.origin} have. Give a DataFrame or a file "
            f"with the columns {short_list(first.needed_names)}."
        )
    left_out = [new.position_of(column) for column in dropped if column not in new.index]
    available = np.delete(np.arange(new.width), left_out)
    return available[_positions_by_order(len(available), new.origin, first, positions)]


def _goes_by_name(new: Table, options: NewRowsOptions) -> bool:
    """Return whether the columns of `new` are matched by name. Their numbers are names if the first table's are too."""
    if new.has_names:
        return True
    if options.header == 0 or not options.first.has_names:
        return False
    return {column.name for column in new.columns + new.index}.issuperset(options.first.needed_names)


def _positions_by_order(width: int, origin: str, first: Layout, positions: np.ndarray) -> np.ndarray:
    """Return where the columns at `positions` in the table `first` stand among `width` columns that have no names.

    Those must be all of that table's columns in their order, with the target or without. Otherwise raise `InputError`,
    which calls them `origin`.
    """
    target = first.target_position
    if width == first.width and not first.target_is_apart:
        return positions
    if target is not None and width == first.width - 1:
        return positions - (positions > target)

    if target is None:
        expected = f"{first.width}"
    elif first.target_is_apart:
        expected = f"{first.width - 1}"
    else:
        expected = f"{first.width - 1}, or {first.width} with the target"
    advice = "Give all its columns in their order, even those that are not used"
    if first.dialect.delimiter is not None:
        advice += ", or set `delimiter`"
    raise InputError(f"{origin}: the number of columns is {width}, where {first.origin} has {expected}. {advice}.")


def _columns_by_name(new: Table, first: Layout, positions: list[int], dropped: set[Column]) -> list[Column]:
    """Return the columns of `new` that have the names of those at `positions` in the table `first`.

    A name may be in another letter case or spacing, unless it is then exactly that of another of the first table's
    columns. Columns that share a name are matched in their order.
    """
    positions_by_name: dict[str, list[int]] = defaultdict(list)
    for position in range(first.width):
        positions_by_name[first.name_at(position)].append(position)
    known_names = [*positions_by_name, *first.index_names]
    columns_by_name = _by_known_name([column for column in new.columns if column not in dropped], known_names)
    index_by_name = _by_known_name(new.index, known_names)
    unknown = [column.name for column in columns_by_name.pop(None, [])]

    columns = []
    for position in positions:
        name = first.name_at(position)
        namesakes = positions_by_name[name]
        found = columns_by_name.get(name) or index_by_name.get(name)
        if not found:
            raise InputError(
                f"{new.origin}: there is no column '{name}', which is a feature in {first.origin}. "
                f"{did_you_mean(name, unknown)}It has: {short_list([column.name for column in new.columns])}."
            )
        if len(found) != len(namesakes):
            raise InputError(
                f"{new.origin}: the number of columns named '{name}' is {len(found)}, and in {first.origin} it is "
                f"{len(namesakes)}. Give the same columns."
            )
        columns.append(found[namesakes.index(position)])

    for name in unknown:
        if not _ROW_NUMBERS_NAME.fullmatch(name):
            raise InputError(
                f"{new.origin}: the column '{name}' is not in {first.origin}, so it has no coefficient. Remove it, or "
                "list it under `drop`."
            )
    return columns


def _by_known_name(columns: list[Column], known_names: list[str]) -> dict[str | None, list[Column]]:
    """Return the columns grouped by which of the `known_names` each has. Those with none of them are under None."""
    exact_names = set(known_names)
    names_by_folded: dict[str, set[str]] = defaultdict(set)
    for name in known_names:
        names_by_folded[folded(name)].add(name)

    groups: dict[str | None, list[Column]] = defaultdict(list)
    for column in columns:
        candidates = {column.name} if column.name in exact_names else names_by_folded[folded(column.name)]
        known_name = min(candidates) if len(candidates) == 1 else None
        groups[known_name].append(column)
    return groups
