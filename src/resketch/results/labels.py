"""Naming cells in words."""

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


def symbol(column: str) -> str:
    """A parameter column in the papers' notation."""
    last = column.rpartition(".")[2]
    return _SYMBOLS.get(column) or _SYMBOLS.get(last) or (column if column == "features.decay" else last)


def brief(value: Scalar) -> str:
    """A parameter's value. Two that differ never read alike."""
    if isinstance(value, float):
        return f"{value:g}" if float(f"{value:g}") == value else repr(value)
    return str(value).lower() if isinstance(value, bool) else str(value)


def describe_cell(
    parameters: Mapping[str, Scalar],
    columns: Iterable[str],
    name_of: Callable[[str], str] = symbol,
    text_of: Callable[[str, Scalar], str] = lambda column, value: brief(value),
) -> str:
    """Such as 'sparse_stack, ζ = 2, k = 128'. The two functions spell a column and a value."""
    present = [column for column in columns if parameters.get(column) is not None]
    symbols = [name_of(column) for column in present]
    words = []
    for column, short in zip(present, symbols, strict=True):
        value = parameters[column]
        speaks_for_itself = isinstance(value, str) and column not in ("M", "L", "row_sketch", "column_sketch")
        name = "" if speaks_for_itself else f"{short if symbols.count(short) == 1 else column} = "
        words.append(name + text_of(column, value))
    return ", ".join(words) or "the one cell"


def describe_failures(failed: Sequence[Mapping[str, Any]], columns: Iterable[str], trials: int) -> str:
    """From the provenance's list of the cells that have failed trials."""
    worst, total = max(failed, key=lambda entry: entry["trials"]), sum(entry["trials"] for entry in failed)
    where = f"{worst['trials']:,} of {trials:,} at {describe_cell(worst['parameters'], columns)}"
    count = f"{total:,} trial{'s' * (total > 1)} failed, and count{'s' * (total == 1)} as infinite"
    return f"{count}: {where}." if len(failed) == 1 else f"{count}, in {len(failed)} cells; most: {where}."


def format_number(value: float, digits: int = 3) -> str:
    """So many significant digits, without an exponent where that is short."""
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    return f"{float(f'{value:.{digits}g}'):,.0f}" if 10**digits <= abs(value) < 1e9 else f"{value:.{digits}g}"


def format_range(values: Iterable[float]) -> str:
    numbers = list(values)
    low, high = format_number(min(numbers)), format_number(max(numbers))
    return low if low == high else f"{low} to {high}"
