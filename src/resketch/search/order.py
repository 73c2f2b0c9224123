"""What one search is asked to do."""

from typing import Any, Literal

from resketch.machine.records import Record


class SearchOrder(Record):
    claim: dict[str, Any]
    """Those fields of a `Claim` that the search depends on."""
    cases: list[Any]
    """The fields of each `Case`, with the cells numbered as they are here."""
    seed: int
    method: Literal["fast", "literal"]
    record: tuple[str, ...]
    """The optional metrics that the claim uses."""
    trials: int
    """The sweep's."""
    inputs: int | None
    """How many to try, if the sweep says."""
    asked: list[str]
    """The costly facts that the claim uses."""
    cells: list[dict[str, Any]] = []
    """Their descriptions."""
