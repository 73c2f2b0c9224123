"""What figures call things: the field's names, or the user's own. Only the user's may hold mathtext."""

import functools
import re
from collections.abc import Iterable, Mapping

from matplotlib.mathtext import MathTextParser

from resketch.results.labels import brief, describe_cell
from resketch.results.names import field_name, short_name
from resketch.values import Scalar

_AXES = {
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


def plain(text: str) -> str:
    """Words that are kept from being read as mathematics."""
    return text.replace("$", r"\$")


@functools.lru_cache(maxsize=256)
def mathtext_or_plain(text: str) -> str:
    """A user's label. What is not valid mathtext stays text, as do amounts such as '$5 to $10'."""
    parts = re.split(r"(?<!\\)\$", text)
    if len(parts) == 1:
        return text
    if len(parts) % 2 == 0 or any(part != part.strip() for part in parts[1::2]):
        return plain(text.replace(r"\$", "$"))
    try:
        for line in text.splitlines():
            MathTextParser("path").parse(line)
    except (ValueError, RecursionError):
        return plain(text.replace(r"\$", "$"))
    return text


def _own(key: str, own: Mapping[str, str]) -> str | None:
    return mathtext_or_plain(own[key]) if key in own else None


def value_name(column: str, value: Scalar, own: Mapping[str, str]) -> str:
    return _own(brief(value), own) or plain(field_name(column, value))


def cell_name(parameters: Mapping[str, Scalar], columns: Iterable[str], own: Mapping[str, str]) -> str:
    """Such as 'SparseStack, ζ = 2, k = 128'."""

    def short(column: str) -> str:
        return _own(column, own) or plain(short_name(column))

    return describe_cell(parameters, columns, short, lambda column, value: value_name(column, value, own))


def axis_label(column: str, own: Mapping[str, str]) -> str:
    return _own(column, own) or plain(_AXES.get(column) or short_name(column))
