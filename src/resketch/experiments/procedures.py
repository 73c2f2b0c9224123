"""The trials of cells whose work is done by a plain function.

A function that yields is a curve, and each cell takes one step of it. The cells of one curve share each call.
"""

import itertools
import warnings
from abc import abstractmethod
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, Self, TypeGuard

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
    """Return a view of an array, a sparse matrix or an `Arrays` through which numpy will not write.

    Any other value is returned as it is.
    """
    if isinstance(value, Arrays):
        return Arrays(read_only(value.A), read_only(value.b), value.noise, value.name)
    if is_sparse(value):
        parts = (read_only(value.data), read_only(value.indices), read_only(value.indptr))
        return type(value)(parts, shape=value.shape)
    if isinstance(value, np.ndarray):
        value = value.view()
        value.flags.writeable = False
    return value


def real_array(value: Any, what: str) -> Array:
    """Return what a function gave as a dense array of floats, or raise `Unusable` unless it is real and finite.

    `what` is its name in the message.
    """
    try:
        array = np.asarray(value.toarray() if is_sparse(value) else value)
    except ValueError:  # a ragged list
        array = np.asarray(None)  # an array of objects, which is refused below
    if array.dtype.kind not in "fiub":  # float, integer, unsigned or boolean
        kind = "complex" if array.dtype.kind == "c" else f"a {type(value).__name__}"
        raise Unusable(f"{what} must be an array of real numbers, and it is {kind}.")
    if not np.isfinite(array).all():
        raise Unusable(f"{what} holds NaN or infinity. Look for a division by zero or an overflow.")
    return array.astype(float, copy=False)


def _checksum(value: Any) -> Any:
    """Return a value that changes if a function's argument is overwritten, or None if it holds no array of floats."""
    if isinstance(value, Arrays):
        return _checksum(value.A), _checksum(value.b)
    numbers = value.data if is_sparse(value) else value
    if isinstance(numbers, np.ndarray) and numbers.dtype == float:
        return int(numbers.view(np.uint64).sum())  # the bits are added as integers, so no change is lost to rounding
    return None


class BoundFunction(NamedTuple):
    """The function that does a cell's work, with the values of its keyword-only parameters."""

    procedure: Procedure
    parameters: dict[str, Any]


class FunctionRunner(Experiment):
    """An experiment that can hand its trials to a function, and measure what comes back.

    In each trial, the `bound_function` gets those of the `function_arguments`, `omega` and `rng` that it asks for.
    `assess` turns its result into metrics, and `metrics_of_the_sketch` adds to them.
    """

    function_gives_the_metrics: ClassVar[bool] = False
    """Whether the function returns the metrics themselves, of which the experiment can then state nothing."""

    @abstractmethod
    def bound_function(self) -> BoundFunction | None:
        """Return the function that does this cell's work, or None if the cell does it in its own way."""

    @abstractmethod
    def function_arguments(self) -> dict[str, Any]:
        """Return by name the arguments that the function may take, except `omega` and `rng`, which are drawn."""

    @abstractmethod
    def assess(self, result: Any, record: tuple[str, ...]) -> Trial:
        """Return the metrics of what the function gave, or raise `Unusable` if that cannot be measured."""

    @abstractmethod
    def draws_key(self) -> tuple[Hashable, ...]:
        """Return the key of the cell's random streams. Cells with equal keys see the same draws, and run together."""

    def dense_sketches(self, block: Block) -> Iterator[Array | None]:
        """Return the argument `omega` for each of the block's trials. It is None if there is no sketch."""
        return itertools.repeat(None)

    def metrics_of_the_sketch(self, omega: Array, record: tuple[str, ...]) -> Trial:
        """Return those of the optional metrics in `record` that depend on Ω alone."""
        return {}

    def _step(self) -> int:
        """Return which of a curve's yields this cell measures, counting from 0."""
        return int(vars(self).get("step") or 0)

    def _call_key(self) -> Hashable:
        """Return a key that is equal for the cells which one call of the function serves.

        A generator is run once for all its yields, so cells that differ only in `step`, the yield that they measure,
        get the same key.
        """
        fields = dict(vars(self))
        function = self.bound_function()
        if function and function.procedure.is_generator:
            fields.pop("step", None)
        return tuple(fields.values())

    def family(self) -> Hashable:
        return self.draws_key() if self.bound_function() else super().family()

    def jointly(self, cells: Sequence[Self], block: Block, wanted: range) -> list[dict[str, Array]] | None:
        """Return each cell's trials at the `wanted` positions of the block, or None if no function does the work.

        Each sketch is drawn once for all the cells. Cells that measure different yields of one generator share a single
        run of it.
        """
        if not self.bound_function():
            return None
        callers = callers_of(cells, block)
        omegas = itertools.islice(self.dense_sketches(block), wanted.start, wanted.stop)
        for position, omega in zip(wanted, omegas, strict=True):
            trial_number = block.number * block.count + position
            # Checksums cost a pass over the data, so only the very first trial and this block's last one take them.
            checks_inputs = trial_number == 0 or position == wanted[-1]
            for caller in callers:
                caller.run_trial(trial_number, omega, checks_inputs)

        trials_by_id = {}  # to put the cells back in their given order
        for caller in callers:
            for cell_served, trials in zip(caller.cells, caller.trials_by_cell, strict=True):
                trials_by_id[id(cell_served)] = collect(trials)
        return [trials_by_id[id(cell)] for cell in cells]

    def trials_of_the_function(self, block: Block) -> Iterator[Trial]:
        """Yield the trials that the cell's function gives in this block, in the form that `literal` yields them."""
        by_cell = self.jointly([self], block, range(block.count))
        assert by_cell is not None
        for position in range(block.count):
            yield {metric: values[position] for metric, values in by_cell[0].items()}


def gives_own_metrics(cell: Experiment) -> TypeGuard[FunctionRunner]:
    """Return whether a cell's metrics are what a user's function returns, and not what resketch measures of that."""
    return isinstance(cell, FunctionRunner) and cell.function_gives_the_metrics


class Caller:
    """Calls one function trial after trial, and gathers the metrics of the cells that each take one step of it."""

    def __init__(self, cells: Sequence[FunctionRunner], block: Block) -> None:
        """Prepare the calls of the function that all the `cells` share, with read-only views of its arguments.

        The cells may differ only in `step`, which is the yield of a generator that each measures. They are put in the
        order of their steps.
        """
        function = cells[0].bound_function()
        assert function is not None
        self.procedure, self.parameters = function
        self.block = block
        self.cells = sorted(cells, key=FunctionRunner._step) if len(cells) > 1 else cells
        self.steps = [cell._step() for cell in self.cells] if self.procedure.is_generator else []
        self.stream_key = (block.seed, "rng", *cells[0].draws_key())
        """The key of the function's random streams, of which each trial has the one of its own number."""
        available = cells[0].function_arguments()
        self.arguments = {name: read_only(available[name]) for name in self.procedure.takes if name in available}
        self.checksums_before = self._checksums()
        """These show later whether the function has overwritten an argument."""
        self.trials_by_cell: list[list[Trial]] = [[] for _ in cells]
        """For each cell, its trials so far."""

    def _checksums(self) -> list[Any]:
        """Return a checksum of each argument of a user's function. Our own functions are trusted not to write."""
        if not self.procedure.is_users:
            return []
        return [_checksum(value) for value in self.arguments.values()]

    def _rng(self, number: int) -> Generator | None:
        """Return a fresh generator for the trial of this number, or None if the function takes none."""
        if "rng" not in self.procedure.takes:
            return None
        return stream(*self.stream_key, number=number)

    def results(
        self, arguments: Mapping[str, Any], omega: Array | None, rng: Generator | None
    ) -> Iterator[tuple[Any, int | None]]:
        """Call the function once, and yield for each cell what it gave, with the line that gave it if that is known.

        `arguments` are the caller's own, or a changed copy. A generator gives each cell the yield of its own step.
        """
        offered = {**arguments, "omega": read_only(omega), "rng": rng}
        return self.procedure.results(offered, self.parameters, self.steps)

    def call_and_assess(self, arguments: Mapping[str, Any], omega: Array | None, rng: Generator | None) -> list[Trial]:
        """Call the function once, as `results` does, and return each cell's metrics.

        A result that cannot be measured raises `InputError`, which names the line of the function that gave it.
        """
        results = self.results(arguments, omega, rng)
        trials = []
        for cell, (result, line) in zip(self.cells, results, strict=True):
            try:
                trials.append(cell.assess(result, self.block.record))
            except Unusable as fault:
                at_step = f"at step {cell._step()}, " if self.procedure.is_generator else ""
                raise self.procedure.fault(f"{at_step}{fault}", line) from None
        return trials

    def run_trial(self, number: int, omega: Array | None, checks_inputs: bool) -> None:
        """Run the trial of this number with the sketch `omega`, and add each cell's metrics to `trials_by_cell`.

        With `checks_inputs`, it raises `InputError` if an argument has been overwritten. LAPACK can do that even to a
        read-only array. Trial 0 of a user's function is run twice, to check that the seed determines it.
        """
        omega_checksum = _checksum(omega) if checks_inputs else None
        rng = self._rng(number)
        trials = self.call_and_assess(self.arguments, omega, rng)
        if checks_inputs and (self._checksums() != self.checksums_before or _checksum(omega) != omega_checksum):
            raise self.procedure.fault("it overwrites its input, which other trials share. Work on a copy.")
        if number == 0 and self.procedure.is_users:
            self._refuse_other_randomness(trials, omega)
            self._note_an_unused_rng(rng)
        sketch_metrics = {} if omega is None else self.cells[0].metrics_of_the_sketch(omega, self.block.record)
        for trials_so_far, trial in zip(self.trials_by_cell, trials, strict=True):
            trials_so_far.append({**trial, **sketch_metrics})

    def _refuse_other_randomness(self, first_trials: list[Trial], omega: Array | None) -> None:
        """Run trial 0 again, and raise `InputError` unless it gives the same metrics."""
        again = self.call_and_assess(self.arguments, omega, self._rng(number=0))
        if not all(_agree(one, other) for one, other in zip(first_trials, again, strict=True)):
            raise self.procedure.fault(
                "one trial, run twice, gave two results, so no seed could reproduce it. Take all randomness from the "
                "argument `rng`, not from np.random."
            )

    def _note_an_unused_rng(self, used: Generator | None) -> None:
        """Warn if the function takes `rng` but has drawn nothing from it.

        `used` is the generator that it was given in trial 0, or None if it takes none. That is compared with a fresh
        copy.
        """
        fresh = self._rng(number=0)
        if used is None or fresh is None:
            return
        if _next_numbers(used) == _next_numbers(fresh):
            warnings.warn(f"{self.procedure.place()} takes `rng`, and never uses it.", Note, stacklevel=1)


def callers_of(cells: Sequence[FunctionRunner], block: Block) -> list[Caller]:
    """Return a caller for each set of these cells that one call of their function serves."""
    by_call: dict[Hashable, list[FunctionRunner]] = {}
    for cell in cells:
        by_call.setdefault(cell._call_key(), []).append(cell)
    return [Caller(group, block) for group in by_call.values()]


def _agree(one: Mapping[str, float], other: Mapping[str, float]) -> bool:
    """Return whether two runs of a trial gave the same metrics, up to rounding."""
    return all(np.isclose(value, other.get(name, np.nan), rtol=1e-6, atol=1e-14) for name, value in one.items())


def _next_numbers(rng: Generator) -> tuple[float, float]:
    """Return the next draw of a generator and of its next child. Drawing from it or spawning from it changes one."""
    return rng.random(), rng.spawn(1)[0].random()
