"""Read the mappings by which a claim or a caption picks cells, such as `where: {sketch: gaussian}`."""

from collections.abc import Sequence
from typing import Any

from resketch.errors import suggest
from resketch.language.cases import Row
from resketch.results.labels import brief
from resketch.sweeps.axes import spelling_of
from resketch.sweeps.document import Document, Place
from resketch.sweeps.vocabulary import Vocabulary


class PickReader:
    """Spells parameters and values as the cells do. One that no cell has passes, if some cell could have it."""

    def __init__(self, document: Document, rows: Sequence[Row], vocabulary: Vocabulary) -> None:
        self.document = document
        self.rows = rows
        self.vocabulary = vocabulary
        self.values: dict[str, dict[Any, None]] = {}
        """For each parameter of the cells, its values other than None, in order of appearance."""
        for row in rows:
            for column, value in row.items():
                present = self.values.setdefault(column, {})
                if value is not None:
                    present[value] = None

    def column_named(self, name: str) -> str | None:
        """Return the parameter that `name` spells, whether or not a cell has it. None if it is no parameter."""
        return spelling_of(name, list(self.values)) or spelling_of(name, self.vocabulary.columns())

    def read(self, written: dict[str, Any], place: Place) -> dict[str, Any]:
        """Return the mapping by column. Raises `InputError` for a parameter or a value that no cell could have."""
        found: dict[str, Any] = {}
        for key, value in written.items():
            if isinstance(value, dict):  # {kind: sparse_stack, zeta: 2}, as under `parameters`
                dotted = {key if name == "kind" else f"{key}.{name}": inner for name, inner in value.items()}
                found |= self.read(dotted, place)
                continue
            at = (*place, key)
            column = self.column_named(key)
            if column is None:
                raise self.document.error(at, f"unknown parameter '{key}'. {suggest(key, self.values)}")
            if isinstance(value, list):
                found[column] = [self._value(column, one, at) for one in value]
            else:
                found[column] = self._value(column, value, at)
        return found

    def _value(self, column: str, value: Any, place: Place) -> Any:
        """Return one value of a column, as the cells would spell it."""
        if isinstance(value, list | dict):
            mend = "Name a parameter of a kind on its own, as in `sketch.zeta: [2, 4]`."
            raise self.document.error(place, f"a list here holds single values. {mend}")
        present = self.values.get(column, {})
        if value is None or value in present:
            return value
        words = [word for word in present if isinstance(word, str)] + self.vocabulary.words(column)
        if spelt := spelling_of(value, words):
            return spelt
        if self.vocabulary.allows(column, value):
            return value
        if isinstance(value, str) and words:
            raise self.document.error(place, f"unknown {column} '{value}'. {suggest(value, dict.fromkeys(words))}")
        has = ", ".join(map(brief, list(present)[:30])) or "none"
        raise self.document.error(place, f"no cell can have {column} = {value!r}. Correct it; the sweep has {has}.")
