"""What a claim's `for_all` lets a search vary: an input of some class, ranges of parameters, or both."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

ANY = "any"
"""The class that holds every input of its kind."""


@dataclass(frozen=True)
class ForAll:
    """The parts of a `for_all` such as `{matrix: psd, k: {from: 1, to: 3}}`."""

    input: str | None = None
    """The input that is varied, such as "matrix". None if only parameters are."""
    input_class: str = ANY
    """The class within which that input stays, such as "psd"."""
    ranges: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """For each parameter that is varied, its `from`, `to` and `scale`, and whether it is a `whole` number."""

    @classmethod
    def of(cls, stored: str | Mapping[str, Any] | None) -> Self:
        """Return the parts of a `for_all` that has been checked. In a mapping, the entry that is text is the input."""
        if isinstance(stored, str):
            return cls(stored)
        entries = stored or {}
        ranges = {column: ends for column, ends in entries.items() if not isinstance(ends, str)}
        for name, input_class in entries.items():
            if name not in ranges:
                return cls(name, input_class, ranges)
        return cls(ranges=ranges)

    def stored(self) -> str | dict[str, Any]:
        """Return it in the shortest form that a claim can hold, so that two ways to say one thing share a search."""
        if self.input is None:
            return dict(self.ranges)
        if self.input_class == ANY and not self.ranges:
            return self.input
        return {self.input: self.input_class, **self.ranges}

    def names(self) -> list[str]:
        """Return the names of all that is varied: the input, and then the parameters."""
        inputs = [self.input] if self.input else []
        return [*inputs, *self.ranges]
