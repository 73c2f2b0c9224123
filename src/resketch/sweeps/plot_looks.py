"""Check the keys of `plot` that change how a figure looks, so that a fault is found before any trial."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from resketch.errors import did_you_mean
from resketch.machine.files import relative_name
from resketch.results.labels import brief
from resketch.sweeps.axes import resolve_name, spelling_of
from resketch.sweeps.document import Document
from resketch.sweeps.models import Limits, Plot, Reference, Scale
from resketch.sweeps.picking import PickReader

_KINDS_WITH_THE_METRIC_ON_X = ("whisker", "histogram", "tail")
_CONTROL_CHARACTER = re.compile(r"[\x00-\x09\x0b-\x1f]")
"""Any but the line feed. One comes of writing "$\\beta$" in double quotes, where YAML reads \\b as an escape."""
_QUOTED_TEXT_OR_COMMENT = re.compile(r'("[^"]*")|#.*')
_STYLE = ("plot", "style")


def read_references(document: Document, written: Any, kind: Any) -> list[Reference]:
    """Return the reference lines that are written under `plot.reference`, as one entry or a list of them.

    An entry is a mapping such as {y: 1.05, label: goal}, or a bare number. A bare number is a value of the metric, so
    the `kind` of plot decides which axis it is on.
    """
    metric_axis = "x" if kind in _KINDS_WITH_THE_METRIC_ON_X else "y"
    entries = written if isinstance(written, list) else [written]
    references = []
    for number, entry in enumerate(entries):
        place = ("plot", "reference", number)
        if isinstance(entry, int | float):
            entry = {metric_axis: entry}
        values = document.mapping(place, entry, list(Reference.model_fields))
        references.append(document.build(Reference, values, place))
    return references


def check_looks(picks: PickReader, folder: Path, plot: Plot) -> Plot:
    """Return the plot with its names spelt as the cells spell them, and its style read. Raises `InputError`.

    This checks the keys that change only how the figure looks: limits, labels, names, style and the like. `picks` holds
    the sweep file and its cells' parameters. `folder` is what the path of a style file is relative to.
    """
    document = picks.document
    _check_limits(document, "xlim", plot.xlim, plot.xscale)
    _check_limits(document, "ylim", plot.ylim, plot.yscale)
    _check_labels(document, plot)

    changes: dict[str, Any] = {}
    if plot.names:
        changes["names"] = {_renamed_thing(picks, key): name for key, name in plot.names.items()}
    if plot.relative_to:
        changes["relative_to"] = _baseline_sketch(picks, plot)
    _check_options_suit_the_kind(document, plot)
    if plot.style is not None:
        changes["style"] = _checked_style(document, folder, plot.style)
    return plot.model_copy(update=changes)


def _check_limits(document: Document, key: str, limits: Limits, scale: Scale | None) -> None:
    """Raise `InputError` if the limits under `key`, "xlim" or "ylim", are equal, or not positive on a log axis."""
    ends = [end for end in limits or () if end is not None]
    if len(ends) == 2 and ends[0] == ends[1]:
        raise document.error(("plot", key), "the two ends are equal. Move one.")
    if scale == "log" and any(end <= 0 for end in ends):
        raise document.error(("plot", key), "a log axis holds only positive numbers. Raise the limit.")


def _check_labels(document: Document, plot: Plot) -> None:
    """Raise `InputError` if a text of the plot holds a control character, or if `names` gives two things one name."""
    texts_by_key: dict[str, Iterable[str | None]] = {
        "title": [plot.title],
        "xlabel": [plot.xlabel],
        "ylabel": [plot.ylabel],
        "names": plot.names.values(),
        "reference": [line.label for line in plot.reference],
    }
    for key, texts in texts_by_key.items():
        # The usual cause is "$\beta$" in double quotes, where YAML reads \b as a backspace.
        if any(_CONTROL_CHARACTER.search(text) for text in texts if text):
            message = "inside double quotes, a backslash starts an escape. Use single quotes."
            raise document.error(("plot", key), message)
    if len(set(plot.names.values())) < len(plot.names):
        raise document.error(("plot", "names"), "two things get one name, so the legend could not tell them apart.")


def _renamed_thing(picks: PickReader, key: str) -> str:
    """Return, properly spelt, the parameter or value that a key of `plot.names` renames, as in {srtt: DCT}.

    The key is matched first with the parameters and values of the sweep's cells, and then with all that the experiment
    could have. `picks` knows both. If nothing matches, this raises `InputError`.
    """
    in_the_cells = []
    for row in picks.rows:
        for column, value in row.items():
            if value is not None:
                in_the_cells += [brief(column), brief(value)]
    present = list(dict.fromkeys(in_the_cells))

    possible = picks.vocabulary.columns()
    for column in picks.vocabulary.columns():
        possible += picks.vocabulary.words(column)  # the names that it can hold, such as "srtt" for `sketch`

    for candidates in (present, possible):
        spelt = spelling_of(key, candidates)
        if spelt:
            return spelt
    # It spells nothing, so this raises the error, which suggests only what the cells have.
    return resolve_name(picks.document, ("plot", "names", key), key, present, "parameter or value")


def _baseline_sketch(picks: PickReader, plot: Plot) -> str:
    """Return, properly spelt, the sketch that `plot.relative_to` names.

    The figure divides the values of the other sketches by this one's. Raises `InputError` unless the kind of plot
    allows that, and the sweep has that sketch with just one setting of its parameters. `picks.rows` holds each cell's
    parameters.
    """
    document = picks.document
    place = ("plot", "relative_to")
    if plot.kind not in ("band", "whisker"):
        raise document.error(place, "this is for a band or whisker plot. Set `kind` to one.")
    sketches = list(dict.fromkeys(str(row["sketch"]) for row in picks.rows if "sketch" in row))
    name = resolve_name(document, place, plot.relative_to, sketches, "sketch")

    settings = set()
    for row in picks.rows:
        if row["sketch"] == name:
            settings.add(tuple(value for column, value in row.items() if column.startswith("sketch.")))
    if len(settings) > 1:
        raise document.error(place, f"the sweep has {len(settings)} kinds of {name}. Name a single one.")
    return name


def _check_options_suit_the_kind(document: Document, plot: Plot) -> None:
    """Raise `InputError` if `shared_y` or `excess` is set on a kind of plot where it has no meaning."""
    if plot.shared_y and plot.kind == "whisker":
        raise document.error(("plot", "shared_y"), "a whisker plot has names on its y axis. Remove it.")
    # `excess` draws ratio − 1 in place of the ratio.
    if plot.excess and (plot.kind != "band" or "ratio" not in plot.metric):
        raise document.error(("plot", "excess"), "this is for a band plot of the ratio. Remove it.")


def _checked_style(document: Document, folder: Path, style: str | dict[str, Any]) -> str | dict[str, Any]:
    """Return `plot.style` as the name of one of matplotlib's styles, or as a dict of valid rcParams.

    A .mplstyle file is read now, so that the results hold it and an edit to it redraws the figure.
    """
    import matplotlib.style

    if isinstance(style, str) and not style.endswith(".mplstyle"):
        return resolve_name(document, _STYLE, style, ["default", *matplotlib.style.available], "style")
    if isinstance(style, str):
        style = _read_style_file(document, folder / Path(style).expanduser())
    _check_rc_params(document, style)
    return style


def _read_style_file(document: Document, file: Path) -> dict[str, str]:
    """Return the settings in a .mplstyle file, each of whose lines is `key: value` and perhaps a comment."""
    if not file.is_file():
        raise document.error(_STYLE, f"no file {relative_name(file)}. The path is relative to this file.")
    settings = {}
    for line in file.read_text("utf-8-sig", "replace").splitlines():
        without_comment = _QUOTED_TEXT_OR_COMMENT.sub(r"\1", line)  # a # in quotation marks stays, as in a colour
        if without_comment.strip():
            key, _, value = without_comment.partition(":")
            settings[key.strip()] = value.strip().strip('"')
    return settings


def _check_rc_params(document: Document, settings: dict[str, Any]) -> None:
    """Raise `InputError` if matplotlib would refuse one of these settings, or if they would make it run LaTeX."""
    import matplotlib

    checked: Any = matplotlib.RcParams()  # it validates each assignment, and `validate` holds all the known keys
    for key, value in settings.items():
        if key not in checked.validate:
            raise document.error(_STYLE, f"unknown setting '{key}'. {did_you_mean(key, checked.validate)}")
        try:
            checked[key] = value
        except (ValueError, TypeError) as fault:
            raise document.error(_STYLE, f"{fault}. Correct it.") from None
    if checked.get("text.usetex"):
        raise document.error(_STYLE, "text.usetex would run LaTeX on every label. Use `mathtext.fontset: cm`.")
