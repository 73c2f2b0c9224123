"""What figures call things: the names of the literature, or the user's own from `plot.names`.

Matplotlib reads what stands between two dollar signs as a formula, which it calls mathtext. Only the user's own names
may hold that.
"""

import functools
import re
from collections.abc import Iterable, Mapping

from matplotlib.mathtext import MathTextParser

from resketch.results.labels import brief, describe_cell
from resketch.results.names import field_name, short_name
from resketch.values import Scalar

_AXIS_LABELS = {
    "k": "sketch size k",
    "oversampling": "oversampling, k / rank",
    "power_iterations": "power iterations q",
    "n1": "projected rows n₁",
    "p1": "projected features p₁",
    "K": "samples K",
    "M": "projections M",
    "features.N": "features N",
    "target.height": "size of the target's part outside the features' span",
    "row_fraction": "share of rows kept, n₁/n",
}
_UNESCAPED_DOLLAR = r"(?<!\\)\$"


def plain(text: str) -> str:
    """Return text with its dollar signs escaped, so that matplotlib reads none of it as a formula."""
    return text.replace("$", r"\$")


def joined(*parts: str, separator: str = ", ") -> str:
    """Return those of the parts that are not empty, with the separator between them."""
    return separator.join(part for part in parts if part)


def _is_mathtext(text: str) -> bool:
    """Return whether the dollar signs in a text pair up around formulas that matplotlib can set."""
    parts = re.split(_UNESCAPED_DOLLAR, text)
    dollar_signs = len(parts) - 1
    if dollar_signs % 2 == 1:
        return False
    formulas = parts[1::2]  # text and formulas alternate
    if any(formula != formula.strip() for formula in formulas):  # such as the '5 to ' of '$5 to $10'
        return False
    try:
        for line in text.splitlines():
            MathTextParser("path").parse(line)
    except (ValueError, RecursionError):
        return False
    return True


@functools.lru_cache(maxsize=256)
def mathtext_or_plain(text: str) -> str:
    """Return a user's label in a form that matplotlib can draw.

    Valid mathtext is kept. Anything else is shown as it was typed, as are amounts such as '$5 to $10'.
    """
    if not re.search(_UNESCAPED_DOLLAR, text) or _is_mathtext(text):
        return text
    unescaped = text.replace(r"\$", "$")  # so that none is escaped twice
    return plain(unescaped)


def _user_name_or(default: str, key: str, user_names: Mapping[str, str]) -> str:
    """Return the user's own name for `key`, a column or a value, or else the default, ready for matplotlib."""
    if user_names.get(key):
        return mathtext_or_plain(user_names[key])
    return plain(default)


def value_name(column: str, value: Scalar, user_names: Mapping[str, str]) -> str:
    """Return what a figure calls a column's value, such as 'CountSketch'. `user_names` is `plot.names`."""
    return _user_name_or(default=field_name(column, value), key=brief(value), user_names=user_names)


def cell_name(parameters: Mapping[str, Scalar], columns: Iterable[str], user_names: Mapping[str, str]) -> str:
    """Return what a figure calls a cell, by its values in some columns: 'SparseStack, ζ = 2, k = 128'.

    `user_names` holds the user's own names for columns and values.
    """

    def name_of(column: str) -> str:
        return _user_name_or(short_name(column), column, user_names)

    def text_of(column: str, value: Scalar) -> str:
        return value_name(column, value, user_names)

    return describe_cell(parameters, columns, name_of, text_of)


def axis_label(column: str, user_names: Mapping[str, str]) -> str:
    """Return the label of an axis that shows a column, such as 'sketch size k'. `user_names` is `plot.names`."""
    default = _AXIS_LABELS.get(column, short_name(column))
    return _user_name_or(default, column, user_names)


def metric_name(metric: str) -> str:
    """Return a metric's name as words for a legend, such as 'solution error'."""
    return plain(metric.replace("_", " "))
