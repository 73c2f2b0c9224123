"""Advice on a low-rank approximation: the sketch, its size and the number of power iterations.

A few pilot draws pick the settings that look sufficient, and the quickest of those gets fresh trials. The chance of
error is shared among all the settings of a grid that is fixed beforehand, so the pilot cannot spoil the confidence.
"""

import itertools
import math
from typing import Any, ClassVar

import numpy as np

from resketch.advice import recipes
from resketch.advice.question import OUTPACED, Question, Row, Setting, SketchStudy, Values
from resketch.advice.recipes import Recipe
from resketch.advice.requirement import Requirement
from resketch.advice.size_ladder import allowed_failures, fewest_trials, shared_level
from resketch.advice.timing import exceeds, in_turns
from resketch.datasets import Source
from resketch.errors import InputError, Skip
from resketch.experiments import RandomizedSVD, simulate_together
from resketch.experiments.randomized_svd import has_spectrum
from resketch.results.labels import format_number
from resketch.sketches import Gaussian, Sketch

_POWERS = (0, 1, 2, 3, 4, 7, 12)
_ACCURATE = 1e-9
"""Of ratio − 1."""
_PILOT_SEED, _PILOT_SECONDS = 1, 0.05
_SPREAD = 3.5
"""Standard deviations of log(ratio − 1) by which a pilot must pass."""
_PATIENCE = 5.0
"""Forecast seconds of trials for a sketch other than the quickest."""


class LowRank(Question):
    experiment = RandomizedSVD
    sketches = ("gaussian", "srtt", "sparse_stack", "countsketch")
    losses: ClassVar = {"median_ratio": "ratio", "explained": "share of ‖A‖² kept"}
    plot = "{metric: %s}"

    def __init__(self, source: Source, requirement: Requirement, every_sketch: bool) -> None:
        super().__init__(source, requirement, every_sketch)
        self.rank = r = requirement.rank or 1
        self._assessor = RandomizedSVD(**self.parameters(source), sketch=Gaussian(), k=r)
        try:
            self._ratio_of_zero: float = self._assessor.facts()["ratio_of_zero"]
        except Skip as reason:
            raise InputError(f"{source.title()}: {reason}. Give a smaller --rank.") from None
        sizes = {min(k, *self.shape) for k in (r + 2, r + 5, r + 10, r + r // 2, 2 * r, 3 * r, 5 * r, 8 * r)}
        self._grid = sorted(itertools.starmap(Setting, itertools.product(sizes, _POWERS)), key=self._work)
        self._too_small: set[Setting] = set()
        """For the Gaussian, which goes first. The others are seldom better, and skip these."""
        self.level = shared_level(len(self.sketches) * len(self._grid))
        self.trials = fewest_trials(requirement.probability, self.level)

    @staticmethod
    def _work(setting: Setting) -> tuple[int, int]:
        """Roughly: a pass over A costs something however few the columns are."""
        return (1 + (setting.power_iterations or 0)) * (setting.k + 10), setting.k

    def parameters(self, given: Any) -> dict[str, Any]:
        return {"matrix": given, "rank": self.rank, "truncate": True}

    def _judged(self, variables: dict[str, Any]) -> Values:
        return dict(self._assessor.assess((variables["U"] * variables["s"], variables["Vt"]), ()))

    def rivals(self) -> list[Row]:
        r, side = self.rank, min(self.shape)
        usual = [recipes.lanczos_svd(r, solver) for solver in ("propack", "arpack") if 3 * r < side]
        usual += [recipes.gram_svd(r, self.shape, self.is_sparse)] if side <= max(2000, 30 * r) else []
        accurate = [row for row in self.tried(usual, self._judged) if row.values["ratio"] <= 1 + _ACCURATE]
        if not accurate and (not self.is_sparse or has_spectrum(self.shape)):
            accurate = self.tried([recipes.full_svd(r, self.is_sparse)], self._judged)
        if not accurate:
            raise InputError(f"{self.source.title()}: no direct method could factorise it here. Give a smaller --rank.")
        rows, setting = [self.quickest(accurate)], Setting(r + 10, 7 if r < 0.1 * side else 4)
        for row in self.tried([recipes.library_svd(r)], self._judged):
            verdict = "met" if row.values["ratio"] <= self.requirement.limit else "missed"
            rows.append(
                Row(
                    "reference",
                    "scikit_learn",
                    row.recipe,
                    setting,
                    row.values,
                    f"at its defaults; one run {verdict} the requirement",
                )
            )
        return rows

    def recipe(self, sketch: Sketch, setting: Setting) -> Recipe:
        return recipes.sketched_svd(sketch, self.rank, setting.k, setting.power_iterations or 0)

    def takes_longer(self, sketch: Sketch, setting: Setting, seconds: float) -> bool:
        return exceeds(self.recipe(sketch, setting).bound(self.data), seconds)

    def _looks_sufficient(self, sketch: Sketch, setting: Setting) -> bool:
        cell, limit = self.cell(sketch, setting), math.log(self.requirement.limit - 1)
        more = int(np.clip(_PILOT_SECONDS / cell.cost(False).trial, 3, 12))
        for count in (1, more):
            ratios = simulate_together([cell], range(count), _PILOT_SEED, most_in_a_block=count)[0]["ratio"]
            excess = np.log(np.maximum(ratios - 1, 1e-13))
            if excess.mean() + _SPREAD * excess.std(ddof=count > 1) > limit:
                return False
        return True

    def _candidate(self, sketch: Sketch, direct: float) -> SketchStudy:
        """Its settings are those that look sufficient and cost at most about twice the least, the quickest first."""
        if sketch.fills_in and self.is_sparse and not self.every_sketch:
            return SketchStudy(sketch, [], "it would make the sparse matrix dense")
        found, slow = list[Setting](), list[Setting]()

        def is_above(setting: Setting, others: list[Setting]) -> bool:
            return any(all(a >= b for a, b in zip(setting, other, strict=True)) for other in others)  # type: ignore[operator]

        for setting in (setting for setting in self._grid if setting.k >= getattr(sketch, "zeta", 1)):
            if found and self._work(setting)[0] > 2 * self._work(found[0])[0]:
                break
            if is_above(setting, slow) or is_above(setting, found) or setting in self._too_small:
                continue
            is_free = self.every_sketch or self.forecast(sketch, setting) < 0.25
            if not is_free and self.takes_longer(sketch, setting, OUTPACED * direct):
                slow.append(setting)
            elif self._looks_sufficient(sketch, setting):
                found.append(setting)
            elif sketch.kind == "gaussian":
                self._too_small.add(setting)
        if not found:
            return SketchStudy(
                sketch,
                [],
                "in test runs it was too inaccurate, or slower than the direct method"
                if slow
                else "in test runs it was too inaccurate at every k and q",
            )
        timings = in_turns({setting: self.recipe(sketch, setting).bound(self.data) for setting in found}, 1, 0.1)
        found.sort(key=lambda setting: timings[setting].seconds)
        spare = [setting for setting in self._grid if setting not in found and is_above(setting, found)]
        return SketchStudy(sketch, [*found, *spare[:3]], timings=timings)

    def candidates(self, direct: float) -> list[SketchStudy]:
        every = [self._candidate(Sketch.of(name), direct) for name in self.sketches]
        hopeful = sorted((one for one in every if one.settings), key=lambda one: one.timings[one.settings[0]].seconds)
        for one in hopeful[1:]:
            if not self.every_sketch and self.forecast(one.sketch, one.settings[0]) > _PATIENCE:
                one.settings, one.note = [], "another sketch was faster in a first timing"
        return every

    def next_settings(self, every: list[SketchStudy], direct: float) -> dict[SketchStudy, list[Setting]]:
        return {one: [] if self.answer(one) else [s for s in one.settings if s not in one.trials][:1] for one in every}

    def answer(self, one: SketchStudy) -> Setting | None:
        most, limit = allowed_failures(self.trials, self.requirement.probability, self.level), self.requirement.limit
        return next(
            (setting for setting, values in one.trials.items() if np.sum(values["ratio"] > limit) <= most), None
        )

    def lost(self, values: Values) -> dict[str, float | None]:
        return {"median_ratio": values["ratio"], "explained": 1 - values["relative_error"] ** 2}

    def is_useful(self, values: Values) -> bool:
        return bool(values["ratio"] ** 2 < (1 + self._ratio_of_zero**2) / 2)

    def tighter(self) -> str:
        excess = math.sqrt(1 + 0.01 * (self._ratio_of_zero**2 - 1)) - 1
        return f" To keep 99% of what the best approximation keeps, ask for --ratio {1 + float(f'{excess:.2g}'):.12g}."

    def weakness(self) -> str | None:
        if self._ratio_of_zero > self.requirement.limit:
            return None
        ratio = f"1 + {format_number(self._ratio_of_zero - 1)}"
        return f"This requirement is too weak: the zero matrix meets it (its ratio is {ratio}).{self.tighter()}"

    def remarks(self) -> list[str]:
        return [
            "k is the number of columns of the sketch, and q the number of power iterations. The ratio is the "
            "Frobenius error over the least possible at this rank. For a sketch, the ratio and the share are medians."
        ]
