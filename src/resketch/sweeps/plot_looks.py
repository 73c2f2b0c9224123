"""Check the keys of `plot` that change how a figure looks, so that a fault is found before any trial."""

import re
from pathlib import Path
from typing import Any

from resketch.errors import suggest
from resketch.machine.files import shown
from resketch.results.labels import brief
from resketch.sweeps.axes import resolve_name, spelling_of
from resketch.sweeps.document import Document
from resketch.sweeps.models import Plot, Reference
from resketch.sweeps.picking import PickReader


def read_references(document: Document, written: Any, kind: Any) -> list[Reference]:
    """One or a list. A bare number is a value of the metric."""
    found = []
    for number, entry in enumerate(written if isinstance(written, list) else [written]):
        place = ("plot", "reference", number)
        keys = (
            {"x" if kind in ("whisker", "histogram", "tail") else "y": entry}
            if isinstance(entry, int | float)
            else entry
        )
        found.append(document.build(Reference, document.mapping(place, keys, list(Reference.model_fields)), place))
    return found


def _style(document: Document, folder: Path, style: str | dict[str, Any]) -> str | dict[str, Any]:
    """A name stays one. A file is read now, so that the results hold it and an edit to it redraws the figure."""
    import matplotlib.style

    place = ("plot", "style")
    if isinstance(style, str) and not style.endswith(".mplstyle"):
        return resolve_name(document, place, style, ["default", *matplotlib.style.available], "style")
    if isinstance(style, str):
        if not (file := folder / Path(style).expanduser()).is_file():
            raise document.error(place, f"no file {shown(file)}. The path is relative to this file.")
        lines = (re.sub(r'("[^"]*")|#.*', r"\1", line) for line in file.read_text("utf-8-sig", "replace").splitlines())
        pairs = (line.partition(":") for line in lines if line.strip())
        style = {key.strip(): value.strip().strip('"') for key, _, value in pairs}
    checked: Any = matplotlib.RcParams()
    for key, value in style.items():
        if key not in checked.validate:
            raise document.error(
                place, f"unknown setting '{key}'. {suggest(key, checked.validate).partition('Valid')[0]}"
            )
        try:
            checked[key] = value
        except (ValueError, TypeError) as fault:
            raise document.error(place, f"{fault}. Correct it.") from None
    if checked.get("text.usetex"):
        raise document.error(place, "text.usetex would run LaTeX on every label. Use `mathtext.fontset: cm`.")
    return style


def _renamed(picks: PickReader, key: str) -> str:
    """Return the parameter or value that a key of `names` spells. It may be one that the cells no longer have."""
    pairs = (pair for row in picks.rows for pair in row.items() if pair[1] is not None)
    present = list(dict.fromkeys(brief(part) for pair in pairs for part in pair))
    columns = picks.vocabulary.columns()
    possible = [*columns, *(word for column in columns for word in picks.vocabulary.words(column))]
    spelt = spelling_of(key, present) or spelling_of(key, possible)
    return spelt or resolve_name(picks.document, ("plot", "names", key), key, present, "parameter or value")


def check_looks(picks: PickReader, folder: Path, plot: Plot) -> Plot:
    """Return the plot with its names spelt as the cells spell them, and its style read. Raises `InputError`."""
    document, parameters = picks.document, picks.rows
    changes: dict[str, Any] = {}
    for key, limits, scale in (("xlim", plot.xlim, plot.xscale), ("ylim", plot.ylim, plot.yscale)):
        ends = [end for end in limits or () if end is not None]
        if len(ends) == 2 and ends[0] == ends[1]:
            raise document.error(("plot", key), "the two ends are equal. Move one.")
        if scale == "log" and min(ends, default=1) <= 0:
            raise document.error(("plot", key), "a log axis holds only positive numbers. Raise the limit.")
    labels: dict[str, Any] = {
        "title": [plot.title],
        "xlabel": [plot.xlabel],
        "ylabel": [plot.ylabel],
        "names": plot.names.values(),
    }
    for key, texts in {**labels, "reference": [line.label for line in plot.reference]}.items():
        if any(re.search(r"[\x00-\x09\x0b-\x1f]", text or "") for text in texts):
            raise document.error(
                ("plot", key), "inside double quotes, a backslash starts an escape. Use single quotes."
            )
    if len(set(plot.names.values())) < len(plot.names):
        raise document.error(("plot", "names"), "two things get one name, so the legend could not tell them apart.")
    if plot.names:
        changes["names"] = {_renamed(picks, key): name for key, name in plot.names.items()}
    if plot.relative_to:
        if plot.kind not in ("band", "whisker"):
            raise document.error(("plot", "relative_to"), "this is for a band or whisker plot. Set `kind` to one.")
        sketches = list({str(row["sketch"]): None for row in parameters if "sketch" in row})
        changes["relative_to"] = name = resolve_name(
            document, ("plot", "relative_to"), plot.relative_to, sketches, "sketch"
        )
        own = {
            tuple(v for c, v in row.items() if c.startswith("sketch.")) for row in parameters if row["sketch"] == name
        }
        if len(own) > 1:
            raise document.error(
                ("plot", "relative_to"), f"the sweep has {len(own)} kinds of {name}. Name a single one."
            )
    if plot.shared_y and plot.kind == "whisker":
        raise document.error(("plot", "shared_y"), "a whisker plot has names on its y axis. Remove it.")
    if plot.excess and (plot.kind != "band" or "ratio" not in plot.metric):
        raise document.error(("plot", "excess"), "this is for a band plot of the ratio. Remove it.")
    if plot.style is not None:
        changes["style"] = _style(document, folder, plot.style)
    return plot.model_copy(update=changes)
