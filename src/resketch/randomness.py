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

_ENTROPY_BYTES = 16
"""128 bits, which is the size of a `SeedSequence`'s pool."""
_DIGEST_LENGTH = 20


@functools.lru_cache(maxsize=4096, typed=True)
def _entropy(*key: Hashable) -> int:
    """Return the integer that seeds the streams named by `key`. It is a hash that is the same in every process.

    A component in `key` counts by its `identity()`: the parameters that are meant to change the random numbers.
    """
    plain_key = [part.identity() if isinstance(part, Component) else part for part in key]
    text = json.dumps(plain_key, sort_keys=True)
    hashed = hashlib.sha256(text.encode()).digest()
    return int.from_bytes(hashed[:_ENTROPY_BYTES], "little")


def stream(*key: Hashable, number: int = 0) -> Generator:
    """Return a fresh random generator that depends only on `key` and `number`.

    The parts of `key` are numbers, texts or components. Generators with another key or number are independent of it.
    """
    seed = SeedSequence(_entropy(*key), spawn_key=(number,))
    return Generator(SFC64(seed))


@functools.cache
def generator_digest() -> str:
    """Return a digest that changes if a version of numpy draws other numbers from the same stream.

    It hashes a few draws from each of several distributions. Their sizes are arbitrary, but must stay as they are.
    """
    rng = stream("probe")  # any fixed key will do
    samples = [
        rng.standard_normal(99),
        rng.random(9),
        rng.integers(1000, size=9),
        rng.permutation(99),
        rng.exponential(size=9),
        rng.choice(99, 9, replace=False),
        rng.choice(10**6, 9, replace=False),
        rng.binomial(999, 0.1, 9),
        rng.choice(2, 9, p=[0.3, 0.7]),
    ]
    # Only eight digits count, so that rounding in the last bits does not change the digest.
    text = " ".join(f"{value:.8g}" for sample in samples for value in sample)
    return hashlib.sha256(text.encode()).hexdigest()[:_DIGEST_LENGTH]


@dataclass
class Block:
    """A run of consecutive trials, with their random streams and the work that neighbouring cells share on them.

    Parameters
    ----------
    seed : int
        The sweep's seed.
    number : int
        The position of this block among the cell's blocks, from 0.
    count : int
        The number of trials in the block.
    record : tuple of str, optional
        The optional metrics that the sweep asks for.
    """

    seed: int
    number: int
    count: int
    record: tuple[str, ...] = ()
    _shared: dict[Hashable, Any] = field(default_factory=dict, init=False)

    def rng(self, *key: Hashable) -> Generator:
        """Return a fresh random generator for this block. Cells that give the same key see the same draws.

        Parameters
        ----------
        *key : str, number or component
            What is being drawn, and the parameters that matter to the draw.

        Returns
        -------
        numpy.random.Generator
            A generator that depends only on the seed, the block's number and `key`.
        """
        return stream(self.seed, *key, number=self.number)

    def shared(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Return the result of `compute()`, which is computed only once for all the cells that use this block.

        Parameters
        ----------
        key : hashable
            The name of the value. The value must depend on this block and on `key` alone.
        compute : callable
            Takes no arguments, and returns the value.

        Returns
        -------
        object
            What `compute` returned when `key` was first asked for.
        """
        if key not in self._shared:
            self._shared[key] = compute()
        value: T = self._shared[key]
        return value
