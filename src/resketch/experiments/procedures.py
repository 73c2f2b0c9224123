"""The trials of cells whose work is done by a plain function. Cells of one family share draws and passes."""

import itertools
import warnings
from abc import abstractmethod
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.random import Generator

from resketch.components.calling import Procedure
from resketch.errors import Note
from resketch.experiments.base import Experiment, Trial, collect
from resketch.problems.base import Arrays
from resketch.randomness import Block, stream
from resketch.values import Array, is_sparse

SECONDS_PER_CALL = 5e-3
"""Nothing is known of a user's function. This guess spreads a few thousand trials over the cores."""


class Unusable(Exception):
    """What a function gave is not what it should give. The message says how."""


def read_only(value: Any) -> Any:
    """The same numbers, in a view through which numpy will not write."""
    if isinstance(value, Arrays):
        return Arrays(read_only(value.A), read_only(value.b), value.noise, value.name)
    if is_sparse(value):
        return type(value)(tuple(map(read_only, (value.data, value.indices, value.indptr))), shape=value.shape)
    if isinstance(value, np.ndarray):
        value = value.view()
        value.flags.writeable = False
    return value


def real_array(value: Any, what: str) -> Array:
    """Raises `Unusable` unless it is an array of finite real numbers."""
    try:
        array = np.asarray(value.toarray() if is_sparse(value) else value)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in "fiub":
        kind = "complex" if array.dtype.kind == "c" else f"a {type(value).__name__}"
        raise Unusable(f"{what} must be an array of real numbers, and it is {kind}.")
    if not np.isfinite(array).all():
        raise Unusable(f"{what} holds NaN or infinity. Look for a division by zero or an overflow.")
    return array.astype(float, copy=False)


def _checksum(value: Any) -> Any:
    if isinstance(value, Arrays):
        return _checksum(value.A), _checksum(value.b)
    numbers = value.data if is_sparse(value) else value
    return int(numbers.view(np.uint64).sum()) if isinstance(numbers, np.ndarray) and numbers.dtype == float else None


class Procedural(Experiment):
    """An experiment that can hand its trials to a function, and measure what comes back."""

    @abstractmethod
    def work(self) -> tuple[Procedure, dict[str, Any]] | None:
        """The function and its parameters. None if this cell has its own way."""

    @abstractmethod
    def offered(self) -> dict[str, Any]:
        """The arguments that a function may take, but for those that are drawn."""

    @abstractmethod
    def assess(self, result: Any, record: tuple[str, ...]) -> Trial:
        """The metrics of what the function gave. Raises `Unusable` if that cannot be measured."""

    @abstractmethod
    def draws_key(self) -> tuple[Hashable, ...]:
        """Cells that have the same one see the same random numbers, and are run together."""

    def omegas(self, block: Block) -> Iterator[Array | None]:
        """The sketch of each of the block's trials, if there is one."""
        return itertools.repeat(None)

    def of_the_sketch(self, omega: Array, record: tuple[str, ...]) -> Trial:
        """The metrics that depend on Ω alone."""
        return {}

    def _step(self) -> int:
        return int(vars(self).get("step") or 0)

    def _pass_key(self) -> Hashable:
        """Cells that differ in their step alone are served by one pass."""
        work = self.work()
        return tuple(value for name, value in vars(self).items() if name != "step" or not (work and work[0].is_curve))

    def family(self) -> Hashable:
        return self.draws_key() if self.work() else super().family()

    def jointly(self, cells: Sequence[Self], block: Block, wanted: range) -> list[dict[str, Array]] | None:
        if not self.work():
            return None
        grouped: dict[Hashable, list[Self]] = {}
        for cell in cells:
            grouped.setdefault(cell._pass_key(), []).append(cell)
        passes = [_Pass(curve, block) for curve in grouped.values()]
        omegas = itertools.islice(self.omegas(block), wanted.start, wanted.stop)
        for position, omega in zip(wanted, omegas, strict=True):
            number = block.number * block.count + position
            for one in passes:
                one.run(number, omega, is_checked=position == wanted[-1] or not number)
        trials = {id(cell): collect(rows) for one in passes for cell, rows in zip(one.cells, one.rows, strict=True)}
        return [trials[id(cell)] for cell in cells]

    def one_by_one(self, block: Block) -> Iterator[Trial]:
        """As `literal` yields them."""
        (columns,) = self.jointly([self], block, range(block.count)) or []
        for position in range(block.count):
            yield {name: values[position] for name, values in columns.items()}


class _Pass:
    """One function with its parameters, and the cells that each take one step of it."""

    def __init__(self, cells: Sequence[Procedural], block: Block) -> None:
        self.cells, self.block = sorted(cells, key=Procedural._step) if len(cells) > 1 else cells, block
        found = cells[0].work()
        assert found is not None
        self.procedure, self.parameters = found
        self.steps = [cell._step() for cell in self.cells] if self.procedure.is_curve else []
        offered = cells[0].offered()
        self.offered = {name: read_only(offered[name]) for name in self.procedure.takes if name in offered}
        self.key, self.before = cells[0].draws_key(), self._checksums()
        self.rows: list[list[Trial]] = [[] for _ in cells]

    def _checksums(self) -> list[Any]:
        return [_checksum(value) for value in self.offered.values()] if self.procedure.is_users else []

    def _rng(self, number: int) -> Generator | None:
        return stream(self.block.seed, "rng", *self.key, number=number) if "rng" in self.procedure.takes else None

    def _trials(self, omega: Array | None, rng: Generator | None) -> list[Trial]:
        arguments, found = {**self.offered, "omega": read_only(omega), "rng": rng}, []
        results = self.procedure.results(arguments, self.parameters, self.steps)
        for cell, (result, line) in zip(self.cells, results, strict=True):
            try:
                found.append(cell.assess(result, self.block.record))
            except Unusable as fault:
                at = f"at step {cell._step()}, " if self.procedure.is_curve else ""
                raise self.procedure.fault(f"{at}{fault}", line) from None
        return found

    def run(self, number: int, omega: Array | None, is_checked: bool) -> None:
        """A trial that `is_checked` also shows whether LAPACK, which heeds no flag, has overwritten an input."""
        drawn = _checksum(omega) if is_checked else None
        trials = self._trials(omega, rng := self._rng(number))
        if is_checked and (self._checksums() != self.before or _checksum(omega) != drawn):
            raise self.procedure.fault("it overwrites its input, which other trials share. Work on a copy.")
        if not number and self.procedure.is_users:
            self._refuse_other_randomness(trials, omega, rng)
        stretches = {} if omega is None else self.cells[0].of_the_sketch(omega, self.block.record)
        for rows, trial in zip(self.rows, trials, strict=True):
            rows.append({**trial, **stretches})

    def _refuse_other_randomness(self, first: list[Trial], omega: Array | None, used: Generator | None) -> None:
        again = self._trials(omega, self._rng(0))
        if not all(_agree(*pair) for pair in zip(first, again, strict=True)):
            raise self.procedure.fault(
                "one trial, run twice, gave two results, so no seed could reproduce it. Take all randomness from the "
                "argument `rng`, not from np.random."
            )
        if used and (fresh := self._rng(0)) and _next_numbers(used) == _next_numbers(fresh):
            warnings.warn(f"{self.procedure.place()} takes `rng`, and never uses it.", Note, 1)


def _agree(one: Mapping[str, float], other: Mapping[str, float]) -> bool:
    return all(np.isclose(value, other.get(name, np.nan), rtol=1e-6, atol=1e-14) for name, value in one.items())


def _next_numbers(rng: Generator) -> tuple[float, float]:
    return rng.random(), rng.spawn(1)[0].random()
