"""Say in words how a table was read."""

from typing import Any


def treatment_lines(treatment: dict[str, Any], most: int = 12) -> list[str]:
    """A line for each kind of thing that was done. Long lists of columns are cut at `most`."""

    def some(items: list[str]) -> str:
        return ", ".join(items[:most]) + (f" and {len(items) - most} more" if len(items) > most else "")

    reasons: dict[str, list[str]] = {}
    for entry in treatment["dropped"]:
        reasons.setdefault(entry["reason"], []).append(entry["column"])
    lines = [f"dropped ({reason}): {some(names)}" for reason, names in reasons.items()] or ["dropped: nothing"]
    if encoded := [f"{entry['column']} ({entry['levels']} levels)" for entry in treatment["encoded"]]:
        lines.append(f"one-hot encoded: {some(encoded)}")
    if imputed := [f"{entry['column']} ({entry['cells']})" for entry in treatment["imputed"]]:
        lines.append(f"missing cells set to the column's mean: {some(imputed)}")
    if "entries" in treatment:
        lines.append(f"kept sparse: {treatment['entries']:,} entries")
    lines.append("scaling: centred, unit variance" if treatment["standardized"] else "scaling: none")
    return lines + [f"note: {note}" for note in treatment["notes"]]
