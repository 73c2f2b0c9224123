"""results/NAME/claimed.json: the claimed values that a sweep's figure can show."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from resketch.errors import InputError
from resketch.machine.files import read_json, write_json

FILE = "claimed.json"


class Annotation(NamedTuple):
    """A value that a claim gives for one metric of one cell, to be marked on the sweep's figure."""

    claim: str
    """The claim's name."""
    about: str
    """What is claimed to lie at `value`, such as 'claimed median'."""
    check: int
    """The index of the comparison, among those of the claim, that gives the value."""
    numbers: str
    """The values that the claim's lists take in this case, as text."""
    cell: int
    """The cell's index in `Results.cells`."""
    metric: str
    value: float
    """The place on the metric's axis."""
    exceeded: float | None
    """The claimed probability of lying above `value`, or None if the claim gives none."""


def write_annotations(folder: Path, annotations: Iterable[Annotation]) -> None:
    """Write a sweep's annotations into its folder of results."""
    write_json(folder / FILE, [annotation._asdict() for annotation in annotations])


def read_annotations(folder: Path) -> list[Annotation]:
    """Return the annotations in a sweep's folder of results. There are none if the file is absent."""
    path = folder / FILE
    if not path.exists():
        return []
    try:
        return [Annotation(**fields) for fields in read_json(path)]
    except (ValueError, TypeError):
        raise InputError(f"{path}: damaged. Delete it and run again.") from None
