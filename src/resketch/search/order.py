"""What one search is asked to do."""

from typing import Any

from resketch.machine.records import Record
from resketch.values import Method


class SearchOrder(Record):
    """The instructions for one search, as plain data that a job can read from a file."""

    claim: dict[str, Any]
    """Those fields of a `Claim` that the search depends on."""
    cases: list[Any]
    """The fields of each `Case`, in which a cell's number is its position in `cells`."""
    seed: int
    """The sweep's seed."""
    method: Method
    record: tuple[str, ...]
    """The optional metrics that the claim uses."""
    trials: int
    """The sweep's number of trials. The witness gets at least as many."""
    inputs: int | None
    """How many inputs to try, if the sweep says."""
    asked: list[str]
    """The costly facts about an input, such as its singular values, that the claim uses."""
    cells: list[dict[str, Any]] = []
    """The description of each cell. They all get the same input."""
