"""Say in words how a table was read."""

from collections.abc import Sequence
from typing import Any

_MOST_LISTED = 12


def treatment_lines(treatment: dict[str, Any], most: int = _MOST_LISTED) -> list[str]:
    """Return a line of text for each kind of thing that was done to a table, such as dropping columns.

    `treatment` is the record of how the table became a matrix, as a `Design` holds it. No line names more than
    `most` columns.
    """
    lines = _dropped_lines(treatment["dropped"], most)
    encoded = [f"{entry['column']} ({entry['levels']} levels)" for entry in treatment["encoded"]]
    if encoded:
        lines.append(f"one-hot encoded: {short_list(encoded, most)}")
    imputed = [f"{entry['column']} ({entry['cells']})" for entry in treatment["imputed"]]
    if imputed:
        lines.append(f"missing cells set to the column's mean: {short_list(imputed, most)}")
    if "entries" in treatment:  # only a sparse matrix has that count
        lines.append(f"kept sparse: {treatment['entries']:,} entries")
    lines.append("scaling: centred, unit variance" if treatment["standardized"] else "scaling: none")
    return lines + [f"note: {note}" for note in treatment["notes"]]


def _dropped_lines(dropped: list[dict[str, str]], most: int) -> list[str]:
    """Return a line for each reason for which columns were dropped, naming up to `most` of them."""
    if not dropped:
        return ["dropped: nothing"]
    names_by_reason: dict[str, list[str]] = {}
    for entry in dropped:
        names_by_reason.setdefault(entry["reason"], []).append(entry["column"])
    return [f"dropped ({reason}): {short_list(names, most)}" for reason, names in names_by_reason.items()]


def short_list(items: Sequence[str], most: int = _MOST_LISTED) -> str:
    """Return the first `most` items joined by commas, and how many more there are."""
    text = ", ".join(items[:most])
    if len(items) > most:
        text += f" and {len(items) - most} more"
    return text
