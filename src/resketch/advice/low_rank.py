"""Advice on a low-rank approximation: the sketch, its size and the number of power iterations.

A few pilot draws pick the settings that look sufficient, and the quickest of those gets fresh trials. The chance of
error is shared among all the settings of a grid that is fixed beforehand, so the pilot cannot spoil the confidence.
"""

import math
from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np

from resketch.advice import recipes
from resketch.advice.question import (
    TIMING_SECONDS,
    TOO_SLOW,
    Metrics,
    Question,
    Row,
    Setting,
    SketchStudy,
    Solved,
    least_size,
)
from resketch.advice.recipes import Recipe, Variables
from resketch.advice.requirement import Requirement
from resketch.advice.size_ladder import allowed_failures, fewest_trials, shared_level
from resketch.advice.timing import runs_longer_than, time_in_turns
from resketch.datasets import Source
from resketch.errors import InputError, Skip
from resketch.experiments import RandomizedSVD, simulate_together
from resketch.experiments.randomized_svd import has_spectrum
from resketch.results.labels import format_number
from resketch.sketches import Gaussian, Sketch

_POWER_ITERATIONS = (0, 1, 2, 3, 4, 7, 12)
_COLUMNS_PER_PASS = 10
"""A pass over A costs something however few the sketch's columns are: about as much as so many more columns."""
_MOST_RELATIVE_WORK = 2
"""A setting is not considered if it is more than so many times the work of the cheapest that looks sufficient."""
_SPARE_SETTINGS = 3
"""So many larger settings are kept in reserve, in case those that looked sufficient fail their trials."""

_ACCURATE_RATIO = 1 + 1e-9
"""A direct method is accurate if its error is at most so many times the least possible."""
_AFFORDABLE_GRAM_SIDE = 2000
_AFFORDABLE_GRAM_SIDE_PER_RANK = 30
"""The Gram matrix is too dear to try if its side is above the first, and above the second times the rank."""

_PILOT_SEED = 1
_PILOT_SECONDS = 0.05
_FEWEST_PILOT_DRAWS = 3
_MOST_PILOT_DRAWS = 12
"""A pilot has as many draws as fit into `_PILOT_SECONDS`, within these limits."""
_PILOT_STANDARD_DEVIATIONS = 3.5
"""The standard deviations of log(ratio − 1) by which a pilot must pass."""
_LEAST_EXCESS = 1e-13
"""A smaller ratio − 1 is rounding error, and may have no logarithm."""

_CHEAP_TRIALS_SECONDS = 0.25
"""A setting whose trials are forecast to take less than this is considered however slow it is."""
_RUNNER_UP_SECONDS = 5.0
"""A sketch other than the quickest gets trials only if they are forecast to take at most this long."""


def _grid_of_settings(rank: int, shape: tuple[int, int]) -> list[Setting]:
    """Return every pair of a sketch size k and a number of power iterations that may be tried, the cheapest first.

    `rank` is that of the approximation. No k exceeds the shorter side of the matrix, which has this `shape`.
    """
    with_a_few_more = (rank + 2, rank + 5, rank + 10)
    multiples = (rank + rank // 2, 2 * rank, 3 * rank, 5 * rank, 8 * rank)
    sizes = {min(k, *shape) for k in (*with_a_few_more, *multiples)}
    grid = [Setting(k, power_iterations) for k in sizes for power_iterations in _POWER_ITERATIONS]
    return sorted(grid, key=lambda setting: (_work(setting), setting.k))


def _work(setting: Setting) -> int:
    """Return a rough measure of a setting's cost: its passes over A, times the columns in each."""
    passes = 1 + (setting.power_iterations or 0)
    return passes * (setting.k + _COLUMNS_PER_PASS)


def _dominates_any(setting: Setting, others: list[Setting]) -> bool:
    """Return whether `setting` has at least the k and at least the power iterations of one of the others."""
    iterations = setting.power_iterations or 0
    return any(setting.k >= other.k and iterations >= (other.power_iterations or 0) for other in others)


class LowRank(Question):
    """The question of how to approximate a matrix by one of a given rank.

    The metric is `ratio`: the Frobenius error of an approximation, over the least that is possible at that rank.
    """

    experiment = RandomizedSVD
    sketches = ("gaussian", "srtt", "sparse_stack", "countsketch")
    loss_headings: ClassVar = {"median_ratio": "ratio", "explained": "share of ‖A‖² kept"}
    plot = "{metric: %s}"

    def __init__(self, source: Source, requirement: Requirement, every_sketch: bool, seed: int) -> None:
        """Find the least possible error at the rank, and fix the settings that may be tried and the trials of each."""
        super().__init__(source, requirement, every_sketch, seed)
        self.rank = requirement.rank or 1  # it is None only for a regression
        self._assessor = RandomizedSVD(**self.shared_parameters(source), sketch=Gaussian(), k=self.rank)
        """A cell that is never run. It serves to measure the direct methods' answers as it would a trial's."""
        try:
            self._ratio_of_zero_matrix: float = self._assessor.facts()["ratio_of_zero"]
            """The ratio that the zero matrix has, as an approximation of A."""
        except Skip as reason:
            raise InputError(f"{source.title()}: {reason}. Give a smaller --rank.") from None
        self._grid = _grid_of_settings(self.rank, self.shape)
        self._too_small_for_gaussian: set[Setting] = set()
        """The Gaussian's pilots go first. The other sketches are seldom better, so they skip what it failed at."""
        # The chance of error is split among all the tests that might be made.
        self.level = shared_level(len(self.sketches) * len(self._grid))
        self.trials = fewest_trials(requirement.probability, self.level)

    def shared_parameters(self, data: Any) -> dict[str, Any]:
        """Return the parameters that all cells share: the matrix, and the rank to which each answer is cut."""
        return {"matrix": data, "rank": self.rank, "truncate": True}

    def _measure(self, variables: Variables) -> Metrics:
        """Return the metrics of the approximation U·diag(s)·Vt that a recipe has left in its variables."""
        factors = (variables["U"] * variables["s"], variables["Vt"])
        return dict(self._assessor.assess(factors, record=()))

    def rivals(self) -> Iterator[Row]:
        """Yield the row of the quickest accurate SVD, and then that of scikit-learn's randomized SVD if it works."""
        yield self.direct_row(self._accurate_direct_methods())
        for recipe, metrics, timing in self.try_recipes([recipes.scikit_learn_svd(self.rank)], self._measure):
            verdict = "met" if metrics["ratio"] <= self.requirement.limit else "missed"
            note = f"at its defaults; one run {verdict} the requirement"
            yield Row("reference", "scikit_learn", recipe, self._scikit_learn_setting(), metrics, note, timing)

    def likely_trials(self) -> list[tuple[Sketch, Setting]]:
        """Return each sketch at a setting from the middle of the grid. One without trials has its pilots instead."""
        typical = Setting(min(self.rank + 10, *self.shape), power_iterations=2)
        return [(Sketch.of(kind), typical) for kind in self.sketches]

    def _scikit_learn_setting(self) -> Setting:
        """Return the size and the power iterations that scikit-learn's `randomized_svd` chooses by default."""
        power_iterations = 7 if self.rank < 0.1 * min(self.shape) else 4
        return Setting(self.rank + 10, power_iterations)

    def _accurate_direct_methods(self) -> list[Solved]:
        """Return the direct methods that find the best approximation here. The full SVD is only the last resort."""
        side = min(self.shape)
        partial_svds = []
        if 3 * self.rank < side:  # Lanczos needs room for a subspace well beyond the rank
            partial_svds += [recipes.lanczos_svd(self.rank, solver) for solver in ("propack", "arpack")]
        if side <= max(_AFFORDABLE_GRAM_SIDE, _AFFORDABLE_GRAM_SIDE_PER_RANK * self.rank):
            partial_svds.append(recipes.gram_svd(self.rank, self.shape, self.is_sparse))

        solved = self.try_recipes(partial_svds, self._measure)
        accurate = [method for method in solved if method.metrics["ratio"] <= _ACCURATE_RATIO]
        full_svd_is_affordable = not self.is_sparse or has_spectrum(self.shape)
        if not accurate and full_svd_is_affordable:
            accurate = self.try_recipes([recipes.full_svd(self.rank, self.is_sparse)], self._measure)
        if not accurate:
            raise InputError(f"{self.source.title()}: no direct method could factorise it here. Give a smaller --rank.")
        return accurate

    def recipe(self, sketch: Sketch, setting: Setting) -> Recipe:
        """Return the lines of Python for a randomized SVD with this sketch at this setting."""
        return recipes.sketched_svd(sketch, self.rank, setting.k, setting.power_iterations or 0)

    def takes_longer(self, sketch: Sketch, setting: Setting, seconds: float) -> bool:
        """Return whether a randomized SVD with this sketch at this setting takes longer than `seconds`."""
        return runs_longer_than(self.recipe(sketch, setting).bind(self.data), seconds)

    def start_studies(self, direct_seconds: float) -> list[SketchStudy]:
        """Return a record of each sketch, with the settings that look sufficient in pilot draws, the quickest first.

        The sketch that is quickest at its best setting is always tried. Another is left out if its trials are dear,
        unless the user asked for every sketch. `direct_seconds` is the time of an SVD with no sketch.
        """
        studies = [self._start_study(Sketch.of(kind), direct_seconds) for kind in self.sketches]
        if self.every_sketch:
            return studies
        hopeful = [study for study in studies if study.settings]
        hopeful.sort(key=lambda study: study.timings[study.settings[0]].seconds)
        for study in hopeful[1:]:
            if self.forecast_seconds(study.sketch, study.settings[0]) > _RUNNER_UP_SECONDS:
                study.settings = []
                study.why_not_tried = "another sketch was faster in a first timing"
        return studies

    def _start_study(self, sketch: Sketch, direct_seconds: float) -> SketchStudy:
        """Return a new record of one sketch, with the settings that look sufficient in pilot draws, the quickest first.

        A few larger settings follow as spares, in case those fail their trials. If the sketch is not to be tried, the
        record has no settings, and gives the reason. `direct_seconds` is the time of an SVD with no sketch.
        """
        if sketch.fills_in and self.is_sparse and not self.every_sketch:
            return SketchStudy(sketch, [], "it would make the sparse matrix dense")
        promising, too_slow = self._run_pilots(sketch, direct_seconds)
        if not promising and too_slow:
            return SketchStudy(sketch, [], "a few test draws were too inaccurate, or slower than the direct method")
        if not promising:
            return SketchStudy(sketch, [], "a few test draws were too inaccurate at every k and q")

        runs = {setting: self.recipe(sketch, setting).bind(self.data) for setting in promising}
        timings = time_in_turns(runs, least_runs=1, seconds=TIMING_SECONDS)
        promising.sort(key=lambda setting: timings[setting].seconds)
        others = [setting for setting in self._grid if setting not in promising]
        spares = [setting for setting in others if _dominates_any(setting, promising)]
        return SketchStudy(sketch, [*promising, *spares[:_SPARE_SETTINGS]], timings=timings)

    def _run_pilots(self, sketch: Sketch, direct_seconds: float) -> tuple[list[Setting], list[Setting]]:
        """Return a sketch's settings that look sufficient in a few pilot draws, and those that are too slow.

        The settings are taken from the cheapest up. One is passed over if it only adds columns or iterations to one of
        either list. What the Gaussian fails at is noted, and the later sketches, which are seldom better, skip it.
        """
        promising: list[Setting] = []
        too_slow: list[Setting] = []
        for setting in self._grid:
            if promising and _work(setting) > _MOST_RELATIVE_WORK * _work(promising[0]):
                break
            if setting.k < least_size(sketch) or setting in self._too_small_for_gaussian:
                continue
            if _dominates_any(setting, promising + too_slow):
                continue
            if self._is_too_slow(sketch, setting, direct_seconds):
                too_slow.append(setting)
            elif self._looks_sufficient(sketch, setting):
                promising.append(setting)
            elif sketch.kind == "gaussian":
                self._too_small_for_gaussian.add(setting)
        return promising, too_slow

    def _is_too_slow(self, sketch: Sketch, setting: Setting, direct_seconds: float) -> bool:
        """Return whether to leave out a setting because it is slower than the direct method and its trials are dear."""
        if self.every_sketch or self.forecast_seconds(sketch, setting) < _CHEAP_TRIALS_SECONDS:
            return False
        return self.takes_longer(sketch, setting, TOO_SLOW * direct_seconds)

    def _looks_sufficient(self, sketch: Sketch, setting: Setting) -> bool:
        """Return whether a few pilot draws meet the limit with room to spare. It proves nothing: the trials do that."""
        cell = self.cell(sketch, setting)
        log_limit = math.log(self.requirement.limit - 1)

        def log_excesses(draws: int) -> np.ndarray:
            """Return log(ratio − 1) for so many pilot draws."""
            (trials,) = simulate_together([cell], range(draws), _PILOT_SEED, most_in_a_block=draws)
            return np.log(np.maximum(trials["ratio"] - 1, _LEAST_EXCESS))

        if log_excesses(1)[0] > log_limit:  # one draw rules out most settings
            return False
        affordable_draws = _PILOT_SECONDS / cell.cost(literal=False).trial
        logs = log_excesses(int(np.clip(affordable_draws, _FEWEST_PILOT_DRAWS, _MOST_PILOT_DRAWS)))
        # Even a draw that is several standard deviations worse than the mean must meet the limit.
        return bool(logs.mean() + _PILOT_STANDARD_DEVIATIONS * logs.std(ddof=1) <= log_limit)

    def next_settings(self, studies: list[SketchStudy], direct_seconds: float) -> dict[SketchStudy, list[Setting]]:
        """Return for each study its first setting that has not been tried, or nothing once a setting has passed."""
        chosen: dict[SketchStudy, list[Setting]] = {}
        for study in studies:
            if self.sufficient_setting(study):
                chosen[study] = []
            else:
                untried = [setting for setting in study.settings if setting not in study.trials]
                chosen[study] = untried[:1]
        return chosen

    def sufficient_setting(self, study: SketchStudy) -> Setting | None:
        """Return the first setting whose trials show that it meets the requirement, if there is one."""
        allowed = allowed_failures(self.trials, self.requirement.probability, self.level)
        for setting, trials in study.trials.items():
            failures = np.sum(trials["ratio"] > self.requirement.limit)
            if failures <= allowed:
                return setting
        return None

    def losses(self, metrics: Metrics) -> dict[str, float | None]:
        """Return an approximation's ratio, and the share of ‖A‖² that it keeps."""
        return {"median_ratio": metrics["ratio"], "explained": 1 - metrics["relative_error"] ** 2}

    def is_useful(self, metrics: Metrics) -> bool:
        """Return whether an approximation's squared error is nearer to the best one's than to the zero matrix's."""
        halfway = (1 + self._ratio_of_zero_matrix**2) / 2  # a ratio is an error over the best one's, whose own is 1
        return bool(metrics["ratio"] ** 2 < halfway)

    def tighter_requirement(self) -> str:
        """Return a sentence, after a space, with the ratio that keeps 99% of what the best approximation keeps."""
        # In units of the least squared error, ‖A‖² is the zero matrix's ratio², and an approximation loses its own
        # ratio². So 1% of what the best one keeps is lost at ratio² = 1 + 0.01·kept_by_the_best.
        kept_by_the_best = self._ratio_of_zero_matrix**2 - 1
        excess = math.sqrt(1 + 0.01 * kept_by_the_best) - 1
        ratio = 1 + float(f"{excess:.2g}")
        return f" To keep 99% of what the best approximation keeps, ask for --ratio {ratio:.12g}."

    def weakness_warning(self) -> str | None:
        """Return a warning if the zero matrix meets the requirement."""
        if self._ratio_of_zero_matrix > self.requirement.limit:
            return None
        ratio = f"1 + {format_number(self._ratio_of_zero_matrix - 1)}"
        warning = f"This requirement is too weak: the zero matrix meets it (its ratio is {ratio})."
        return warning + self.tighter_requirement()

    def remarks(self) -> list[str]:
        """Return the sentences that explain the table's columns."""
        return [
            "k is the number of columns of the sketch, and q the number of power iterations.",
            "The ratio is the Frobenius error over the least possible at this rank.",
            "For a sketch, the ratio and the share are medians.",
        ]
