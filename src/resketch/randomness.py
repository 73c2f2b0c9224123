"""Random streams that depend on nothing but what they are asked for by.

Trials come in blocks whose size is fixed by the cell. A block's stream is keyed by the seed, the block's
number and the parameters that matter to the draw, so batching, core count and the rest of a sweep cannot
change a value.
"""

import functools
import hashlib
import json
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, TypeVar

from numpy.random import SFC64, Generator, SeedSequence

from resketch.components import Component

T = TypeVar("T")


@functools.lru_cache(maxsize=4096, typed=True)
def _entropy(*key: Hashable) -> int:
    text = json.dumps([part.identity() if isinstance(part, Component) else part for part in key], sort_keys=True)
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:16], "little")


def stream(*key: Hashable, number: int = 0) -> Generator:
    """The `number`-th of the independent generators named by `key`."""
    return Generator(SFC64(SeedSequence(_entropy(*key), spawn_key=(number,))))


@functools.cache
def generator_digest() -> str:
    """It changes if a version of numpy draws other numbers from the same stream."""
    rng = stream("probe")
    draws = [
        rng.standard_normal(99),
        rng.random(9),
        rng.integers(1000, size=9),
        rng.permutation(99),
        rng.exponential(size=9),
    ]
    draws += [
        rng.choice(99, 9, replace=False),
        rng.choice(10**6, 9, replace=False),
        rng.binomial(999, 0.1, 9),
        rng.choice(2, 9, p=[0.3, 0.7]),
    ]
    return hashlib.sha256(" ".join(f"{x:.8g}" for part in draws for x in part).encode()).hexdigest()[:20]


@dataclass
class Block:
    """`count` consecutive trials, and the work that neighbouring cells share on them."""

    seed: int
    number: int
    count: int
    record: tuple[str, ...] = ()
    """The optional metrics that the sweep asks for."""
    _shared: dict[Hashable, Any] = field(default_factory=dict)

    def rng(self, *key: Hashable) -> Generator:
        """A fresh generator for this block. Cells that give the same key see the same draws."""
        return stream(self.seed, *key, number=self.number)

    def shared(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Compute once a value that depends on this block and `key` alone."""
        if key not in self._shared:
            self._shared[key] = compute()
        value: T = self._shared[key]
        return value
