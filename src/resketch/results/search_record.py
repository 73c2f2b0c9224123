"""What one search found, as it is stored: its worst input, and the fresh trials on it."""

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
"""In a picture: x and those two, as columns."""
WITNESSES = Path("witnesses", "witnesses.csv")


def remove_witnesses(folder: Path) -> None:
    """Remove the witnesses that were written into a sweep's folder. Files of other names are left there."""
    index = folder / WITNESSES
    index.unlink(missing_ok=True)
    for path in index.parent.glob("*"):
        if path.name.startswith(f"{folder.name}_") and path.suffix in (".yaml", ".npz", ".png"):
            path.unlink()


@dataclass
class SearchRecord:
    tried: int
    is_free: bool
    """False if the shape was too large for its vectors to be searched."""
    accidents: int = 0
    """Worse inputs that were set aside, as their trials turn on rounding."""
    faults: list[str] = field(default_factory=list)
    """A message for each input on which the code could not run."""
    words: str = ""
    """The input, in a sentence. Empty if none met the claim's conditions."""
    cases: list[Any] = field(default_factory=list)
    """As the fields of a `Case`, with the cells numbered as they are here."""
    cells: list[dict[str, Any]] = field(default_factory=list)
    """Each with its `description`, `parameters` and `facts`. An input that is arrays is described as None.
    `emptied` names the parameters that are null or empty against their default."""
    trials: list[dict[str, Array]] = field(default_factory=list)
    literal: list[dict[str, Array]] = field(default_factory=list)
    """Those of the literal method, if the others seem to break the claim."""
    arrays: dict[str, Array] = field(default_factory=dict)
    """The input, if it has no name."""
    picture: dict[str, Array] = field(default_factory=dict)
    """What a drawing of it shows, by the title."""

    def count(self) -> int:
        """Of the trials."""
        return len(next(iter(self.trials[0].values())))

    def batch(self, header: Header) -> Batch:
        """Return it as a batch. Its arrays become the values, and the header says where each of them lies."""
        parts: list[Array] = [np.empty(0)]

        def placed(value: Any) -> Any:
            if isinstance(value, np.ndarray):
                parts.append(value.ravel().astype(float))
                return [sum(map(len, parts[:-1])), value.shape]
            return [*map(placed, value)] if isinstance(value, list) else {k: placed(v) for k, v in value.items()}

        fields = {name: placed(value) if name in _NUMBERS else value for name, value in vars(self).items()}
        return Batch(header.model_copy(update={"found": fields}), np.concatenate(parts))

    @classmethod
    def read(cls, folder: Path, name: str) -> Self:
        if (batch := read_batch(path := folder / FOLDER / f"{name}.npz")) is None:
            raise InputError(f"{path}: missing or damaged. Run again to search anew.")

        def taken(places: Mapping[str, Any]) -> dict[str, Array]:
            return {k: batch.values[at : at + int(np.prod(shape))].reshape(shape) for k, (at, shape) in places.items()}

        fields = dict(batch.header.found)
        for key in _NUMBERS:
            fields[key] = [*map(taken, fields[key])] if isinstance(fields[key], list) else taken(fields[key])
        return cls(**fields)


_NUMBERS = ("trials", "literal", "arrays", "picture")
