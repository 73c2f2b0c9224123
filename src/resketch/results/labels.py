"""Put cells, parameters and numbers into words, for messages and tables."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from resketch.values import Scalar

_SYMBOLS = {
    "alpha": "α",
    "delta": "δ",
    "ell": "ℓ",
    "epsilon": "ε",
    "eta": "η",
    "gamma": "γ",
    "rho": "ρ",
    "sigma": "σ",
    "tau": "τ",
    "xi": "ξ",
    "zeta": "ζ",
    "n1": "n₁",
    "p1": "p₁",
    "row_fraction": "n₁/n",
    "target.decay": "λ",
}
"""The papers' notation, by a column's whole name or by the part after its last dot."""
_COLUMNS_ALWAYS_NAMED = ("M", "L", "row_sketch", "column_sketch")
"""The columns whose value, even if it is a word, does not show which parameter it belongs to."""
_LEAST_WITH_EXPONENT = 1e9
"""A large number is written out in full, unless it is at least this."""


def symbol(column: str) -> str:
    """Return the name of a parameter column in the papers' notation, such as 'ζ' for `sketch.zeta`."""
    if column in _SYMBOLS:
        return _SYMBOLS[column]
    if column == "features.decay":  # a bare 'decay' could be taken for the target's
        return column
    last_part = column.rpartition(".")[2]
    return _SYMBOLS.get(last_part, last_part)


def brief(value: Scalar) -> str:
    """Return a parameter's value as short text. Two values that differ never read alike."""
    if isinstance(value, float):
        short = f"{value:g}"
        return short if float(short) == value else repr(value)
    if isinstance(value, bool):
        return str(value).lower()
    return str(value)


def describe_cell(
    parameters: Mapping[str, Scalar],
    columns: Iterable[str],
    name_of: Callable[[str], str] = symbol,
    text_of: Callable[[str, Scalar], str] = lambda column, value: brief(value),
) -> str:
    """Return a cell's values in some columns as a phrase, such as 'sparse_stack, ζ = 2, k = 128'.

    `name_of` spells a column's name, and `text_of` a column's value. A column in which the cell has no value is left
    out. If none is left, the phrase is 'the one cell'.
    """
    present = [column for column in columns if parameters.get(column) is not None]
    names = [name_of(column) for column in present]
    parts = []
    for column, name in zip(present, names, strict=True):
        value = parameters[column]
        text = text_of(column, value)
        # A word such as 'gaussian' mostly speaks for itself, and needs no name before it.
        if isinstance(value, str) and column not in _COLUMNS_ALWAYS_NAMED:
            parts.append(text)
        elif names.count(name) > 1:  # two columns share this short name, so the whole one is needed
            parts.append(f"{column} = {text}")
        else:
            parts.append(f"{name} = {text}")
    return ", ".join(parts) or "the one cell"


def describe_failures(failed: Sequence[Mapping[str, Any]], columns: Iterable[str], trials: int) -> str:
    """Return a sentence that says how many of a sweep's trials failed, and in which cell most did.

    `failed` is the provenance's list of the cells with failed trials: each entry has the cell's `parameters`, and how
    many `trials` failed. The worst cell is named by its values in `columns`. `trials` is the number that each cell ran.
    """
    total = sum(entry["trials"] for entry in failed)
    if total == 1:
        how_many = "1 trial failed, and counts as infinite"
    else:
        how_many = f"{total:,} trials failed, and count as infinite"
    worst = max(failed, key=lambda entry: entry["trials"])
    where = f"{worst['trials']:,} of {trials:,} at {describe_cell(worst['parameters'], columns)}"
    if len(failed) == 1:
        return f"{how_many}: {where}."
    return f"{how_many}, in {len(failed)} cells; most: {where}."


def format_number(value: float, digits: int = 3) -> str:
    """Return a number rounded to `digits` significant digits, as text: '12,300' rather than '1.23e+04'."""
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    rounded = f"{value:.{digits}g}"
    if 10**digits <= abs(float(rounded)) < _LEAST_WITH_EXPONENT:  # here the format `g` has used an exponent
        return f"{float(rounded):,.0f}"
    return rounded


def format_range(values: Iterable[float]) -> str:
    """Return the least and greatest of some numbers as '1.2 to 3.4', or as one number if they read alike."""
    numbers = list(values)
    low = format_number(min(numbers))
    high = format_number(max(numbers))
    return low if low == high else f"{low} to {high}"
