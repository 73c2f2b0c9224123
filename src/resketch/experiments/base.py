"""What an experiment must offer."""

import functools
import inspect
from abc import abstractmethod
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from resketch.components import Component, families
from resketch.components.shortcuts import drop_outdated, is_users
from resketch.errors import Skip
from resketch.problems.base import Input
from resketch.randomness import Block
from resketch.values import Array

Trial = Mapping[str, float]
"""One trial's metrics, by name."""
Facts = dict[str, Any]
"""What is known of a cell before any trial. See `Experiment.facts`."""

SECONDS_PER_MULTIPLICATION = 1.5e-10
BYTES_PER_NUMBER = 8.0
_SAFE_TO_REPLACE = {
    *("facts", "reduction", "cost", "family", "block_size", "is_valid", "settled", "input_names"),
    *("facts_for", "undefined_metrics"),
    *("law", "size", "check_size", "sketched_rank", "sketched_bases", "vectors", "from_images", *dir(Component)),
}
"""The methods that a subclass can replace and keep a fast path: they make no trial, or both paths obey them."""


def collect(trials: Iterable[Trial]) -> dict[str, Array]:
    """Turn a row per trial into an array per metric."""
    rows = list(trials)
    return {metric: np.array([row[metric] for row in rows], dtype=float) for metric in rows[0]}


def rounding_fact(errors: Mapping[str, float], least: float) -> Facts:
    """Return `{"rounding": {metric: error}}` for the metrics whose error is above `least`, or `{}` if none is.

    `errors` holds the relative error that double precision is expected to leave in each metric.
    """
    large = {metric: float(error) for metric, error in errors.items() if error > least}
    if not large:
        return {}
    return {"rounding": large}


@functools.cache
def is_our_field(cls: type["Experiment"], name: str) -> bool:
    """Return whether the class has this field, and the declaration in force is resketch's and not a user's.

    A user's subclass may declare a field of the same name and of another meaning.
    """
    for base in cls.__mro__:
        if name in inspect.get_annotations(base):
            return not is_users(base)
    return False


@dataclass(frozen=True)
class Cost:
    """A rough forecast. It sizes batches and resource requests, and never changes a value."""

    trial: float
    """Seconds per trial."""
    memory: float
    """Bytes."""
    setup: float = 0.0
    """Seconds spent once in a job on the cell's input."""
    shared: float = 0.0
    """Seconds per trial spent once for the cell's whole `family`."""


class Experiment(Component):
    """One cell: the parameters of a random computation, and the metrics that each trial of it gives.

    Notes
    -----
    A subclass declares its `kind`, its parameters as fields, and its `metrics`. It must define two methods, `facts`
    and `literal`. All the others have defaults. A cell is then run in these steps:

    1. When the run is planned, `cost` forecasts its time and memory, and `family` groups it with the cells that it
       shares work with. Neither may read the data.
    2. In a job, `settled` fills in the parameters that depend on the data.
    3. `facts` says what is known before any trial, or raises `Skip` if the cell has no meaning.
    4. The trials are made in blocks of `block_size`. Each `Block` has its own random streams, so a trial is the same
       however the work is divided. Draw only from ``block.rng(...)``.
    5. `jointly` may make a block for the whole family at once. Otherwise `fast` makes it, if `reduction` names a
       shortcut and the sweep does not say ``method: literal``. Otherwise `literal` does.
    6. `is_valid` checks every value.

    `fast` must give the same metrics as `literal`, with the same law. A subclass that replaces a method which an
    inherited `fast` would pass over loses that `fast`.
    """

    metrics: ClassVar[dict[str, str]]
    """Each metric's name and axis label. The first is the one plotted by default."""
    optional_metrics: ClassVar[dict[str, str]] = {}
    """The metrics that a sweep may ask for with `record`."""
    fact_names: ClassVar[dict[str, str] | None] = None
    """The numbers among its facts, which claims may use, each with its meaning. If they are not listed, a wrong
    name in a claim is found only after the trials."""
    unbounded: ClassVar[frozenset[str]] = frozenset()
    """The metrics that are +∞ in a trial that fails. All others must be finite."""
    example: ClassVar[dict[str, Any]] = {}
    """Parameters of a small cell, for `resketch contract`."""

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        """Take the fast path from a subclass that defines its trials in a way which that path would bypass."""
        super().__pydantic_init_subclass__(**kwargs)
        lost_its_fast_path = drop_outdated(cls, root=Experiment, shortcuts=["fast"], harmless=_SAFE_TO_REPLACE)
        if lost_its_fast_path:  # so it must not name a reduction either
            cls.reduction = Experiment.reduction  # type: ignore[method-assign]

    @classmethod
    def lacking(cls) -> str | None:
        """Return in words what a user's class has still to define, or None if it is complete."""
        missing_methods = super().lacking()
        if missing_methods:
            return missing_methods
        metrics = getattr(cls, "metrics", None)
        if isinstance(metrics, dict) and metrics:
            return None
        return '`metrics: ClassVar = {"name": "axis label"}`'

    @classmethod
    def input_names(cls) -> list[str]:
        """Return the parameters that make up its input, as against the method that is run on it."""
        return [name for name, family in families(cls).items() if issubclass(family, Input)]

    @abstractmethod
    def facts(self) -> Facts:
        """Return what theory needs to know of the instance, as plain data.

        Returns
        -------
        dict
            Numbers by name. It may also hold `limits`, each metric's least and greatest possible value or None;
            `laws`, each metric's distribution in scipy.stats; and `basis`, a number that changes with any choice of
            LAPACK's on which the trials depend. `rounding` gives the relative error that double precision leaves in a
            metric, where that is unusually large, and `deterministic` says that nothing is random. `noise` gives a
            metric's absolute rounding error as a pair: the usual error, and the greatest that is to be allowed for.
            `flags` lists the metrics that are true or false.

        Raises
        ------
        Skip
            If the cell has no meaning.
        """

    def undefined_metrics(self) -> dict[str, str]:
        """Return the reason for each metric that has no meaning in this cell, although others have. Trials omit it."""
        return {}

    def facts_for(self, record: tuple[str, ...]) -> Facts:
        """Return `facts`, with any `undefined_metrics` under `undefined`, for a sweep that asks to `record`.

        It raises `Skip` if a metric that is asked for is undefined. A sweep that records none asks for the usual ones.
        """
        undefined = self.undefined_metrics()
        if undefined:
            for metric in record or self.metrics:
                if metric in undefined:
                    raise Skip(undefined[metric])
        facts = self.facts()
        return {**facts, "undefined": undefined} if undefined else facts

    @abstractmethod
    def literal(self, block: Block) -> Iterator[Trial]:
        """Yield the block's trials one by one, computed by the definition.

        Parameters
        ----------
        block : Block
            It gives the random generators, the number of trials, and the optional metrics that are wanted.

        Yields
        ------
        dict
            One trial's metrics, by name.
        """

    def fast(self, block: Block) -> dict[str, Array]:
        """Return the block's trials, computed by an exact reduction.

        Parameters
        ----------
        block : Block
            As for `literal`.

        Returns
        -------
        dict
            For each metric, an array of ``block.count`` values.
        """
        return collect(self.literal(block))

    def jointly(self, cells: Sequence[Self], block: Block, wanted: range) -> list[dict[str, Array]] | None:
        """Return some of the block's trials for each cell of this one's `family`, if they are made in one go.

        Parameters
        ----------
        cells : sequence of Experiment
            Cells of one family.
        block : Block
            As for `literal`.
        wanted : range
            The positions within the block of the trials to make.

        Returns
        -------
        list of dict or None
            For each cell an array per metric. None, the default, means that each cell makes its own trials.
        """
        return None

    def reduction(self) -> str | None:
        """Return in a few words what `fast` does, for the provenance. None means that `literal` is always used."""
        return None

    def is_valid(self, metric: str, values: Array | float) -> Any:
        """Return for each value whether the metric may take it: it is finite, or +∞ for an `unbounded` metric."""
        return np.isfinite(values) | (np.isposinf(values) & (metric in self.unbounded))

    def settled(self) -> Self:
        """Return the cell that is really run, with the parameters filled in that only its data can give."""
        return self

    def block_size(self) -> int:
        """Return the number of trials per random stream: a power of two that depends on this cell alone."""
        return 1

    def family(self) -> Hashable:
        """Return a key that is equal for cells which share work on each trial, and are therefore run together."""
        return self

    def cost(self, literal: bool) -> Cost:
        """Return a rough forecast of the cell's time and memory, on the `literal` path or on the fast one."""
        return Cost(trial=1e-3, memory=0)
