"""What a kind of problem must offer to be advised on, and the rows of the advice."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np
import scipy
from threadpoolctl import threadpool_limits

from resketch.advice.recipes import Recipe
from resketch.advice.requirement import Requirement
from resketch.advice.timing import Timing, in_turns
from resketch.datasets import Source
from resketch.errors import InputError
from resketch.experiments import Experiment
from resketch.problems import as_stored
from resketch.sketches import Sketch
from resketch.values import Array, is_sparse

Values = dict[str, Any]
"""By metric: one run's number, or an array of trials."""
OUTPACED = 1.2
"""A sketch that takes so many times as long as the direct method has lost."""
SLOWER = "it is slower than the direct method"


class Setting(NamedTuple):
    k: int
    power_iterations: int | None = None


@dataclass(eq=False)
class Row:
    """One method. A `full` one is accurate, a `rough` one loses digits, and a `reference` is only there to compare."""

    kind: Literal["direct", "full", "rough", "reference", "sketch"]
    key: str
    """Its name in advice.csv."""
    recipe: Recipe | None = None
    setting: Setting | None = None
    values: Values = field(default_factory=dict)
    """What it gives, or for a sketch what its median trial does."""
    note: str = ""
    timing: Timing | None = None
    on_all_cores: float | None = None
    """Seconds."""


@dataclass(eq=False)
class SketchStudy:
    """One sketch, and what has been found out about it."""

    sketch: Sketch
    settings: list[Setting]
    """Those that it may still be tried at."""
    note: str = ""
    """Why it was not tried, or not at larger sizes: a clause that can follow "as"."""
    trials: dict[Setting, dict[str, Array]] = field(default_factory=dict)
    timings: dict[Setting, Timing] = field(default_factory=dict)


def as_handed_over(source: Source) -> dict[str, Any]:
    """The arrays as `resketch.read` gives them."""
    arrays = as_stored(source)
    return {"A": arrays.A if is_sparse(arrays.A) else np.ascontiguousarray(arrays.A), "b": arrays.b}


class Question(ABC):
    experiment: ClassVar[type[Experiment]]
    sketches: ClassVar[tuple[str, ...]]
    losses: ClassVar[dict[str, str]]
    """The columns that say what a method loses, each with its heading."""
    plot: ClassVar[str]
    level: float
    """The chance of error of one test."""
    trials: int

    def __init__(self, source: Source, requirement: Requirement, every_sketch: bool) -> None:
        self.source, self.requirement, self.every_sketch = source, requirement, every_sketch
        self.data = as_handed_over(source)
        self.shape: tuple[int, int] = self.data["A"].shape
        self.sketched_rows = self.shape[bool(requirement.rank)]
        """Those of Ω."""
        self.is_sparse = is_sparse(self.data["A"])
        self.record: list[str] = []

    @abstractmethod
    def parameters(self, given: Any) -> dict[str, Any]:
        """Those that all cells share, for this way of naming the data."""

    @abstractmethod
    def rivals(self) -> list[Row]:
        """The quickest accurate direct method, with a first timing; then any other rows that are no sketch's."""

    @abstractmethod
    def candidates(self, direct: float) -> list[SketchStudy]:
        """One for each sketch, given the direct method's seconds."""

    @abstractmethod
    def next_settings(self, every: list[SketchStudy], direct: float) -> dict[SketchStudy, list[Setting]]:
        """Those worth trials now."""

    @abstractmethod
    def answer(self, one: SketchStudy) -> Setting | None:
        """The one that its trials show to suffice."""

    @abstractmethod
    def recipe(self, sketch: Sketch, setting: Setting) -> Recipe: ...

    @abstractmethod
    def takes_longer(self, sketch: Sketch, setting: Setting, seconds: float) -> bool: ...

    @abstractmethod
    def lost(self, values: Values) -> dict[str, float | None]:
        """The `losses` that go with these values of the metrics."""

    @abstractmethod
    def weakness(self) -> str | None:
        """A sentence, if the requirement can be met without looking at the data."""

    @abstractmethod
    def is_useful(self, values: Values) -> bool:
        """Whether an answer with these metrics keeps half of what the exact one explains."""

    @abstractmethod
    def tighter(self) -> str:
        """A sentence, after a space, with a requirement that would keep nearly all of that."""

    @abstractmethod
    def remarks(self) -> list[str]:
        """What the table's columns mean."""

    def by_theory(self, sketch: Sketch) -> tuple[Setting, Values] | None:
        """The answer and its median values, if they need no trials."""
        return None

    def cell(self, sketch: Sketch, setting: Setting) -> Experiment:
        sizes = {name: value for name, value in setting._asdict().items() if value is not None}
        return self.experiment(**{**self.parameters(self.source), "sketch": sketch, **sizes})

    def forecast(self, sketch: Sketch, setting: Setting) -> float:
        """Seconds for all the trials of a setting."""
        return self.trials * self.cell(sketch, setting).cost(False).trial

    def tried(self, recipes: Iterable[Recipe], judge: Callable[[dict[str, Any]], Values]) -> list[Row]:
        """A row for each one that gives an answer on this data."""
        rows = []
        for recipe in recipes:
            try:
                with threadpool_limits(1), np.errstate(all="ignore"):
                    values = judge(recipe.bound(self.data)())
            except (np.linalg.LinAlgError, scipy.sparse.linalg.ArpackError, InputError, ValueError, MemoryError):
                continue
            rows += [Row("rough", "", recipe, values=values)] if np.isfinite(list(values.values())).all() else []
        return rows

    def quickest(self, rows: list[Row]) -> Row:
        """As the direct method."""
        timings = in_turns({row: row.recipe.bound(self.data) for row in rows if row.recipe}, least=1, seconds=0.1)
        best = min(timings, key=lambda row: timings[row].seconds)
        assert best.recipe
        return Row("direct", "direct", best.recipe, None, best.values, best.recipe.name, timings[best])
