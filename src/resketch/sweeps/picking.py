"""Read the mappings by which a claim or a caption picks cells, such as `where: {sketch: gaussian}`."""

from collections.abc import Sequence
from typing import Any

from resketch.errors import suggest
from resketch.language.cases import Row
from resketch.results.labels import brief
from resketch.sweeps.axes import spelling_of
from resketch.sweeps.document import Document, Place
from resketch.sweeps.vocabulary import Vocabulary

_MOST_VALUES_SHOWN = 30


def _as_dotted_columns(key: str, component: dict[str, Any]) -> dict[str, Any]:
    """Return a component that is written under `key` in the manner of `parameters`, as columns and their values.

    So `sketch: {kind: sparse_stack, zeta: 2}` gives {"sketch": "sparse_stack", "sketch.zeta": 2}.
    """
    columns = {}
    for name, value in component.items():
        column = key if name == "kind" else f"{key}.{name}"
        columns[column] = value
    return columns


class PickReader:
    """Checks the parameters and values that a sweep file names, and spells them as its cells do.

    `rows` holds each cell's parameters. A name or a value that no cell has passes, if `vocabulary` says that some cell
    could have it.
    """

    def __init__(self, document: Document, rows: Sequence[Row], vocabulary: Vocabulary) -> None:
        """Collect the values of each parameter from `rows`, which holds the parameters of each cell of the sweep."""
        self.document = document
        self.rows = rows
        self.vocabulary = vocabulary
        self.values: dict[str, dict[Any, None]] = {}
        """For each parameter of the cells, its values other than None, in order of appearance."""
        for row in rows:
            for column, value in row.items():
                present = self.values.setdefault(column, {})
                if value is not None:
                    present[value] = None  # the dict serves as a set that keeps its order

    def column_named(self, name: str) -> str | None:
        """Return the parameter that `name` spells, in any letter case and with any separators, or else None.

        The cells' own parameters are tried first, and then all that the experiment could have.
        """
        in_the_cells = spelling_of(name, list(self.values))
        if in_the_cells:
            return in_the_cells
        return spelling_of(name, self.vocabulary.columns())

    def read(self, written: dict[str, Any], place: Place) -> dict[str, Any]:
        """Return a mapping that picks cells, such as a claim's `where`, with its parameters and values spelt properly.

        So {Sketch: [Gaussian, SRTT]} becomes {sketch: [gaussian, srtt]}. Raises `InputError`, under `place`, for a
        parameter or a value that no cell could have.
        """
        found: dict[str, Any] = {}
        for key, value in written.items():
            if isinstance(value, dict):  # {sketch: {kind: sparse_stack, zeta: 2}} picks by `sketch` and `sketch.zeta`
                found |= self.read(_as_dotted_columns(key, value), place)
                continue
            key_place = (*place, key)
            column = self.column_named(key)
            if column is None:
                raise self.document.error(key_place, f"unknown parameter '{key}'. {suggest(key, self.values)}")
            if isinstance(value, list):
                found[column] = [self._spelt_value(column, one, key_place) for one in value]
            else:
                found[column] = self._spelt_value(column, value, key_place)
        return found

    def _spelt_value(self, column: str, value: Any, place: Place) -> Any:
        """Return a value that the file gives for a parameter `column`, spelt properly: "Gaussian" becomes "gaussian".

        A value that no cell of this sweep has still passes, if the experiment could have it. Otherwise this raises
        `InputError` at `place`.
        """
        if isinstance(value, list | dict):
            mend = "Name a parameter of a kind on its own, as in `sketch.zeta: [2, 4]`."
            raise self.document.error(place, f"a list here holds single values. {mend}")
        in_the_cells = self.values.get(column, {})
        if value is None or value in in_the_cells:
            return value
        names = [word for word in in_the_cells if isinstance(word, str)] + self.vocabulary.words(column)
        spelt = spelling_of(value, names)
        if spelt:
            return spelt
        if self.vocabulary.allows(column, value):  # no cell has it, but one could
            return value
        if isinstance(value, str) and names:
            raise self.document.error(place, f"unknown {column} '{value}'. {suggest(value, dict.fromkeys(names))}")
        listed = ", ".join(map(brief, list(in_the_cells)[:_MOST_VALUES_SHOWN])) or "none"
        raise self.document.error(place, f"no cell can have {column} = {value!r}. Correct it; the sweep has {listed}.")
