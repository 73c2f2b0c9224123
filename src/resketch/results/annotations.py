"""results/NAME/claimed.json: the claimed values that a sweep's figure can show."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from resketch.errors import InputError
from resketch.machine.files import read_json, write_json

FILE = "claimed.json"


class Annotation(NamedTuple):
    claim: str
    about: str
    """What is claimed to lie there."""
    check: int
    """Which of the claim's comparisons."""
    numbers: str
    """The values that the claim's lists take in this case."""
    cell: int
    metric: str
    value: float
    exceeded: float | None
    """The claimed probability of lying above `value`."""


def write_marks(folder: Path, marks: Iterable[Annotation]) -> None:
    write_json(folder / FILE, [mark._asdict() for mark in marks])


def read_marks(folder: Path) -> list[Annotation]:
    try:
        return [Annotation(**mark) for mark in read_json(folder / FILE)] if (folder / FILE).exists() else []
    except (ValueError, TypeError):
        raise InputError(f"{folder / FILE}: damaged. Delete it and run again.") from None
