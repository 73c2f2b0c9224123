"""Fill a sweep's title, caption and assumptions with the values that its cells have.

`{{matrix.tau}}` in a text stands for the cells' values of that parameter. A text can also be tied to some cells, as
`{where: {sketch: ternary}, text: ...}`. A text is left out if the sweep has no such cell, or no value for one of its
placeholders. So an edit to the parameters cannot leave a caption that describes other cells.
"""

import re
from collections.abc import Sequence
from typing import Any

from resketch.errors import suggest
from resketch.language.cases import Row, matches
from resketch.results.names import field_name
from resketch.sweeps.document import Document, Place
from resketch.sweeps.models import Passage, SweepFile
from resketch.sweeps.picking import PickReader

TEXT_KEYS = ("title", "caption", "assumptions")
_PLACEHOLDER = re.compile(r"\{\{ *([A-Za-z_][\w.]*) *\}\}")
_MOST_LISTED = 6
"""More numbers than this are given by their two ends."""


def build_passages(document: Document, key: str, written: Any) -> Any:
    """Return what is `written` under `key` ("title", "caption" or "assumptions"), with each mapping made a `Passage`.

    A passage is a text that holds for some cells alone: {where: {sketch: ternary}, text: ...}. One mapping becomes a
    list of one. Anything else is returned as it is, to be validated with the rest of the file.
    """
    if isinstance(written, dict):
        written = [written]
    if not isinstance(written, list):
        return written
    built = []
    for number, entry in enumerate(written):
        if isinstance(entry, dict):
            place = (key, number)
            values = document.mapping(place, entry, list(Passage.model_fields))
            entry = document.build(Passage, values, place)
        built.append(entry)
    return built


def _values_in_words(column: str, rows: Sequence[Row]) -> str:
    """Return the cells' values of a parameter, as in '0.05, 0.2 and 0.8'. The text is empty if none has one.

    `rows` holds each cell's parameters. Many numbers are given by their two ends, as in '10 to 500'.
    """
    distinct = dict.fromkeys(row.get(column) for row in rows)
    values: list[Any] = [value for value in distinct if value is not None]
    if len(values) > _MOST_LISTED and not any(isinstance(value, str) for value in values):
        return f"{field_name(column, min(values))} to {field_name(column, max(values))}"
    words = [field_name(column, value) for value in values]
    if not words:
        return ""
    if len(words) == 1:
        return words[0]
    return f"{', '.join(words[:-1])} and {words[-1]}"


class CaptionWriter:
    """Fills the texts of one sweep. A placeholder that names no parameter stays as it is, and adds to `notes`."""

    def __init__(self, picks: PickReader) -> None:
        self.picks = picks
        self.notes: list[str] = []

    def texts_of(self, spec: SweepFile) -> dict[str, Any]:
        """Return the sweep's `title` and `caption`, each as one text, and its `assumptions`."""
        return {
            "title": " ".join(self._applicable_texts(spec.title, "title")),
            "caption": " ".join(self._applicable_texts(spec.caption, "caption")),
            "assumptions": tuple(self._applicable_texts(spec.assumptions, "assumptions")),
        }

    def _applicable_texts(self, written: str | Sequence[str | Passage], key: str) -> list[str]:
        """Return the texts that are `written` under `key`, such as "caption", with placeholders like {{k}} filled in.

        A `Passage` is a text about some cells alone. Any text that does not apply to this sweep's cells is left out.
        """
        entries = [written] if isinstance(written, str) else written
        texts = []
        for number, entry in enumerate(entries):
            passage = Passage(text=entry) if isinstance(entry, str) else entry
            text = self._filled(passage, (key, number))
            if text:
                texts.append(text)
        return texts

    def _filled(self, passage: Passage, place: Place) -> str | None:
        """Return a passage's text with each placeholder, such as {{k}}, replaced by that parameter's values.

        Only the cells that the passage's `where` picks count. The result is None if there is no such cell, or if they
        have no value for some placeholder. A placeholder that names no parameter stays as it is, and adds a warning to
        `notes`, with the line of `place`.
        """
        wanted = self.picks.read(passage.where, (*place, "where"))
        rows = [row for row in self.picks.rows if matches(row, wanted)]
        if not rows:
            return None

        text_by_placeholder = {}
        for name in _PLACEHOLDER.findall(passage.text):
            column = self.picks.column_named(name)
            if column:
                text_by_placeholder[name] = _values_in_words(column, rows)
            else:
                message = f"'{name}' is no parameter, so its braces stay. {suggest(name, self.picks.values)}"
                self.notes.append(self.picks.document.located(place, message))
        if "" in text_by_placeholder.values():  # none of these cells has a value for some placeholder
            return None

        def replacement(placeholder: re.Match[str]) -> str:
            name = placeholder.group(1)
            return text_by_placeholder.get(name, placeholder.group())  # an unknown name keeps its braces

        return _PLACEHOLDER.sub(replacement, passage.text)
