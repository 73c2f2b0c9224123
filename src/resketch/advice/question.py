"""What a kind of problem must offer to be advised on, and the records that the advice is made of."""

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np
import scipy
from threadpoolctl import threadpool_limits

from resketch.advice.recipes import Recipe, Variables
from resketch.advice.requirement import Requirement
from resketch.advice.timing import Timing, result_and_time, time_in_turns
from resketch.datasets import Source
from resketch.errors import InputError
from resketch.experiments import Experiment
from resketch.problems import as_stored
from resketch.sketches import Sketch
from resketch.values import Array, Sparse, is_sparse

Metrics = dict[str, float]
"""The accuracy of one answer: the value of each metric, such as `ratio`, by its name."""
Trials = dict[str, Array]
"""The trials of one sketch at one setting: the values of each metric, by its name."""

TOO_SLOW = 1.2
"""A sketch that takes so many times as long as the direct method cannot be advised, and is not worth its trials."""
SLOWER = "it is slower than the direct method"
TIMING_SECONDS = 0.1
"""A quick method is run again and again until it has had this much time."""


class Setting(NamedTuple):
    """The size of a sketch, and for a low-rank approximation the number of power iterations."""

    k: int
    power_iterations: int | None = None


@dataclass(eq=False)
class Row:
    """One method, as a row of the advice's table."""

    kind: Literal["direct", "accurate", "rough", "reference", "sketch"]
    """
    - `direct`: the quickest accurate direct method, with which all others are compared.
    - `accurate`: another method that is as accurate, namely sketch-and-precondition.
    - `rough`: the normal equations, where rounding errors make them less accurate than the direct method.
    - `reference`: a method that is shown only for comparison, and never advised.
    - `sketch`: sketch-and-solve or the randomized SVD, with one sketch.
    """
    key: str
    """Its name in advice.csv."""
    recipe: Recipe | None = None
    """None if it is not to be timed."""
    setting: Setting | None = None
    """None if it uses no sketch, or if no setting was shown to meet the requirement."""
    metrics: Metrics = field(default_factory=dict)
    """The accuracy of its answer; for a sketch, the medians of its trials."""
    note: str = ""
    timing: Timing | None = None
    """Its runs on one core."""
    seconds_on_all_cores: float | None = None
    """Measured only for the direct method and those that beat it on one core."""
    is_withdrawn: bool = False
    """Whether its lines turned out to be less accurate on this data than its metrics say. It is then not advised."""


@dataclass(eq=False)
class SketchStudy:
    """One sketch, and what has been found out so far about its accuracy and speed on the data."""

    sketch: Sketch
    settings: list[Setting]
    """The settings at which it may still be tried."""
    why_not_tried: str = ""
    """Why it is not tried, or not at larger sizes: a clause that can follow "as"."""
    trials: dict[Setting, Trials] = field(default_factory=dict)
    """The trials of each setting that the sweep has run."""
    ruled_out: dict[Setting, Trials] = field(default_factory=dict)
    """The first few trials of each setting that they showed to fail. The sweep does not run these settings."""
    timings: dict[Setting, Timing] = field(default_factory=dict)

    @property
    def tried(self) -> dict[Setting, Trials]:
        """The trials of each setting whose verdict is known, whether it had all of them or was ruled out early."""
        return self.trials | self.ruled_out


class Solved(NamedTuple):
    """A recipe that has been run on the data, and the accuracy of its answer."""

    recipe: Recipe
    metrics: Metrics
    timing: Timing
    """That of its one run."""


def arrays_of(source: Source) -> tuple[Array | Sparse, Array | None]:
    """Return A and b in the layout in which `resketch.read` gives them, so that the timings hold for a user's run."""
    arrays = as_stored(source)
    A = arrays.A if is_sparse(arrays.A) else np.ascontiguousarray(arrays.A)
    return A, arrays.b


def least_size(sketch: Sketch) -> int:
    """Return the least k at which a sketch exists. A sparse one needs a column for each of its ζ entries in a row."""
    return getattr(sketch, "zeta", 1)


class Question(ABC):
    """Some data and a requirement, on which advice is asked. A subclass handles one kind of problem.

    The `Adviser` calls `rivals` and `start_studies` once. It then runs the trials that `next_settings` asks for, until
    there are no more, and reads each sketch's outcome from `sufficient_setting`. The other methods serve to time the
    sketches and to word the advice.

    With `every_sketch`, a sketch gets its trials even if it is too slow to be advised. `seed` is that of the sweep.
    """

    experiment: ClassVar[type[Experiment]]
    """The experiment whose trials measure a sketch's accuracy."""
    sketches: ClassVar[tuple[str, ...]]
    """The kinds of sketch that are compared, roughly from the slowest to the quickest."""
    loss_headings: ClassVar[dict[str, str]]
    """The columns of advice.csv that say what a method loses, each with its heading in the printed table."""
    plot: ClassVar[str]
    """The `plot` entry of the sweep file, with %s in place of the metric."""
    level: float
    """The chance of error of the test of one sketch at one setting."""
    trials: int
    """How many trials such a test has."""

    def __init__(self, source: Source, requirement: Requirement, every_sketch: bool, seed: int) -> None:
        """Read the data."""
        self.seed = seed
        self.source = source
        self.requirement = requirement
        self.every_sketch = every_sketch
        A, b = arrays_of(source)
        self.data: Variables = {"A": A, "b": b}
        """The variables on which a recipe runs."""
        rows, columns = A.shape
        self.shape: tuple[int, int] = (rows, columns)
        self.sketched_dimension = columns if requirement.rank else rows
        """The side of A that a sketch reduces to k. It is the number of rows of Ω."""
        self.is_sparse = is_sparse(A)
        self.record: list[str] = []
        """The optional metrics that the trials must record."""

    @abstractmethod
    def shared_parameters(self, data: Any) -> dict[str, Any]:
        """Return the parameters that all cells share. The first holds `data`: a source, or a sweep's entry for it."""

    @abstractmethod
    def rivals(self) -> Iterator[Row]:
        """Yield the rows with which the sketches are compared, each with a first timing if its method could be run.

        The direct method's comes first, before any work on the others, so that the user can be told its time.
        """

    @abstractmethod
    def likely_trials(self) -> list[tuple[Sketch, Setting]]:
        """Return the sketches and settings that a typical search gives trials. They serve only to forecast its time."""

    @abstractmethod
    def start_studies(self, direct_seconds: float) -> list[SketchStudy]:
        """Return a study of each sketch, with the settings at which it may be tried, and no trials yet."""

    @abstractmethod
    def next_settings(self, studies: list[SketchStudy], direct_seconds: float) -> dict[SketchStudy, list[Setting]]:
        """Return for each study the settings that the next round of trials should run. All are empty at the end."""

    @abstractmethod
    def sufficient_setting(self, study: SketchStudy) -> Setting | None:
        """Return the setting at which a sketch's trials show that it meets the requirement, if there is one."""

    @abstractmethod
    def recipe(self, sketch: Sketch, setting: Setting) -> Recipe:
        """Return the lines of Python that solve the problem with this sketch at this setting."""

    @abstractmethod
    def takes_longer(self, sketch: Sketch, setting: Setting, seconds: float) -> bool:
        """Return whether one solve with this sketch at this setting takes longer than `seconds`, by running it."""

    @abstractmethod
    def losses(self, metrics: Metrics) -> dict[str, float | None]:
        """Return the value of each column of `loss_headings` for an answer with these metrics."""

    @abstractmethod
    def weakness_warning(self) -> str | None:
        """Return a warning if the requirement is so weak that a trivial answer, such as zero, meets it."""

    @abstractmethod
    def is_useful(self, metrics: Metrics) -> bool:
        """Return whether an answer with these metrics keeps over half of what the exact one explains."""

    @abstractmethod
    def tighter_requirement(self) -> str:
        """Return a sentence that suggests a requirement which keeps 99% of what the exact answer explains.

        It begins with a space, to follow another sentence. It is empty if there is nothing to suggest.
        """

    @abstractmethod
    def remarks(self) -> list[str]:
        """Return the sentences, printed under the table, that explain its columns."""

    def setting_from_theory(self, sketch: Sketch) -> tuple[Setting, Metrics] | None:
        """Return a sketch's least sufficient setting and its median metrics, if a formula gives them without trials."""
        return None

    def keeps_its_promise(self, row: Row) -> bool:
        """Return whether further runs of a row's lines are as accurate as the row makes out. By default none is run."""
        return True

    def helping_the_jobs(self) -> contextlib.AbstractContextManager[None]:
        """Return a context within which the sweep's jobs can use what this process has computed already."""
        return contextlib.nullcontext()

    def cell(self, sketch: Sketch, setting: Setting) -> Experiment:
        """Return the experiment whose trials measure this sketch at this setting."""
        parameters = {**self.shared_parameters(self.source), "sketch": sketch, "k": setting.k}
        if setting.power_iterations is not None:
            parameters["power_iterations"] = setting.power_iterations
        return self.experiment(**parameters)

    def forecast_seconds(self, sketch: Sketch, setting: Setting) -> float:
        """Return a forecast of the time that all the trials of this sketch at this setting will take."""
        return self.trials * self.cell(sketch, setting).cost(literal=False).trial

    def try_recipes(self, recipes: Iterable[Recipe], measure: Callable[[Variables], Metrics]) -> list[Solved]:
        """Run each recipe once on the data, and return those that give a finite answer, each with its accuracy.

        `measure` computes the metrics from the variables that a recipe has set.
        """
        failures = (np.linalg.LinAlgError, scipy.sparse.linalg.ArpackError, InputError, ValueError, MemoryError)
        solved = []
        for recipe in recipes:
            try:
                with threadpool_limits(1), np.errstate(all="ignore"):
                    variables, took = result_and_time(recipe.bind(self.data))
                    metrics = measure(variables)
            except failures:
                continue
            if np.isfinite(list(metrics.values())).all():
                solved.append(Solved(recipe, metrics, Timing.of([took])))
        return solved

    def direct_row(self, accurate: list[Solved]) -> Row:
        """Time the accurate direct methods, and return the quickest as the row of "the direct method"."""
        runs = {method.recipe: method.recipe.bind(self.data) for method in accurate}
        timings = time_in_turns(runs, least_runs=1, seconds=TIMING_SECONDS)
        recipe, metrics, _ = min(accurate, key=lambda method: timings[method.recipe].seconds)
        return Row(
            kind="direct", key="direct", recipe=recipe, metrics=metrics, note=recipe.name, timing=timings[recipe]
        )
