"""What one search for a claim's worst input found, as it is stored: that input, and the fresh trials on it.

The input is called the search's witness. The record is kept in a batch file, whose header takes its plain fields and
whose flat array of values takes its arrays.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np

from resketch.errors import InputError
from resketch.results.batches import Batch, Header, read_batch
from resketch.values import Array

FOLDER = "searches"
CURVES = "the target, and its projection on the features"
"""The title of the entry in a record's `picture` whose three columns are x and those two curves."""
SPECTRUM_TITLE = "singular values"
"""The title of the entry in a record's `picture` that holds a matrix's singular values."""
EIGENVALUES_TITLE = "eigenvalues"
"""The title of the entry that takes its place for a symmetric matrix."""
WITNESSES = Path("witnesses", "witnesses.csv")
"""The index of a sweep's witnesses, within its folder of results."""

_FIELDS_WITH_A_DICT_OF_ARRAYS = ("arrays", "picture")
_FIELDS_WITH_A_LIST_OF_DICTS_OF_ARRAYS = ("trials", "literal")
"""Between them, these two name the fields of a `SearchRecord` that JSON cannot hold."""


def remove_witnesses(folder: Path) -> None:
    """Remove from a sweep's folder of results its witnesses, the worst inputs that searches found, and their index.

    A witness's files begin with the sweep's name. Files of other names are left there.
    """
    index_file = folder / WITNESSES
    index_file.unlink(missing_ok=True)
    for path in index_file.parent.glob("*"):
        if path.name.startswith(f"{folder.name}_") and path.suffix in (".yaml", ".npz", ".png"):
            path.unlink()


def _pack_arrays(arrays: Mapping[str, Array], flattened: list[Array]) -> dict[str, Any]:
    """Flatten each array and append it to `flattened`, a list of vectors that will be joined into one.

    It returns where to find each array in the joined vector, as {name: [offset, shape]}.
    """
    places = {}
    for name, array in arrays.items():
        offset = sum(len(earlier) for earlier in flattened)
        places[name] = [offset, array.shape]
        flattened.append(array.ravel().astype(float))
    return places


def _unpack_arrays(places: Mapping[str, Any], values: Array) -> dict[str, Array]:
    """Return by name the arrays that lie in the flat `values`, given the offset and shape of each."""
    arrays = {}
    for name, (offset, shape) in places.items():
        size = int(np.prod(shape))
        arrays[name] = values[offset : offset + size].reshape(shape)
    return arrays


@dataclass
class SearchRecord:
    """The outcome of one search: how it went, the worst input that it found, and fresh trials on that input."""

    tried: int
    """How many inputs were tried."""
    is_free: bool
    """False if the shape was too large for its vectors to be searched."""
    accidents: int = 0
    """How many worse inputs were set aside, as their trials turn on rounding."""
    faults: list[str] = field(default_factory=list)
    """A message for each input on which the code could not run."""
    words: str = ""
    """The input, in a sentence. Empty if none met the claim's conditions."""
    cases: list[Any] = field(default_factory=list)
    """The claim's cases, each as the fields of a `Case`, with the cells numbered as they are in `cells`."""
    cells: list[dict[str, Any]] = field(default_factory=list)
    """The claim's cells on this input, each with its `description`, `parameters` and `facts`. An input that is arrays
    is described as None. `emptied` names the parameters that are null or empty against their default."""
    trials: list[dict[str, Array]] = field(default_factory=list)
    """For each of `cells`, its trials by metric."""
    literal: list[dict[str, Array]] = field(default_factory=list)
    """The same by the literal method, if `trials` seem to break the claim."""
    arrays: dict[str, Array] = field(default_factory=dict)
    """The input itself, as A and perhaps b, if it has no name."""
    picture: dict[str, Array] = field(default_factory=dict)
    """The arrays that a drawing of the input shows, by the title of each."""
    class_left: tuple[str, str] | None = None
    """A class that the sweep's own input is in, and this one is not: its name, and what its members are called."""
    is_rescaled: bool = False
    """Whether the input is a hard one that was scaled far up or down, and does worse for that."""

    def count(self) -> int:
        """Return the number of trials that each cell ran."""
        any_metric = next(iter(self.trials[0].values()))
        return len(any_metric)

    def batch(self, header: Header) -> Batch:
        """Return the record as a batch, to be stored: one flat array of values, and a copy of `header`.

        The record's arrays become the values. Its fields go into the header's `found`, with an offset and a shape in
        place of each array.
        """
        flattened: list[Array] = [np.empty(0)]  # an empty list could not be concatenated
        fields = dict(vars(self))
        for name in _FIELDS_WITH_A_LIST_OF_DICTS_OF_ARRAYS:
            fields[name] = [_pack_arrays(arrays, flattened) for arrays in fields[name]]
        for name in _FIELDS_WITH_A_DICT_OF_ARRAYS:
            fields[name] = _pack_arrays(fields[name], flattened)
        return Batch(header.model_copy(update={"found": fields}), np.concatenate(flattened))

    @classmethod
    def read(cls, folder: Path, name: str) -> Self:
        """Return the record that is stored under this name in a sweep's folder of results."""
        path = folder / FOLDER / f"{name}.npz"
        batch = read_batch(path)
        if batch is None:
            raise InputError(f"{path}: missing or damaged. Run again to search anew.")
        fields = dict(batch.header.found)  # each array in them is an offset into the batch's values, and a shape
        for key in _FIELDS_WITH_A_LIST_OF_DICTS_OF_ARRAYS:
            fields[key] = [_unpack_arrays(places, batch.values) for places in fields[key]]
        for key in _FIELDS_WITH_A_DICT_OF_ARRAYS:
            fields[key] = _unpack_arrays(fields[key], batch.values)
        return cls(**fields)
