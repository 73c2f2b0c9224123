"""Advice on least squares: whether to minimise ‖Ax − b‖ by sketch-and-solve, and with which sketch and size.

Below, x⋆ is the exact solution and ρ = ‖Ax⋆ − b‖ its residual. An answer x has the *ratio* ‖Ax − b‖/ρ and the
*deviation* ‖A(x − x⋆)‖/ρ. By Pythagoras, ratio² = 1 + deviation².
"""

import functools
import math
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np
import scipy

from resketch.advice import recipes
from resketch.advice.question import SLOWER, TOO_SLOW, Metrics, Question, Row, Setting, SketchStudy, Solved, least_size
from resketch.advice.recipes import Recipe, Variables
from resketch.advice.requirement import Requirement
from resketch.advice.size_ladder import SizeLadder
from resketch.advice.timing import runs_longer_than, time_in_turns
from resketch.datasets import Source
from resketch.errors import InputError, Skip
from resketch.experiments import LeastSquares
from resketch.experiments.least_squares import exact_solution, factorised, with_residual
from resketch.results.labels import format_number
from resketch.sketches import Sketch, SparseSign
from resketch.solvers.least_squares import Factorisation
from resketch.solvers.rank import norm
from resketch.values import Array

_ROUNDING = 1e-9
"""A relative difference below this is taken for rounding error."""

_ACCURATE = 1e-6
_NEARLY_THE_BEST = 30
"""A method is accurate if its inaccuracy is at most the first, or at most the second times the best method's."""
_RANK_WORTH_ITERATING = 400
"""Up to this rank, forming a dense AᵀA costs no more than a few iterations of LSMR."""
_PRECONDITIONER_K_PER_RANK = 12

_CHEAP_TRIALS_SECONDS = 0.2
"""A size whose trials are forecast to take at most this is tried even if the sketch is too slow to be advised."""
_DEAR_TRIALS_SECONDS = 40.0
"""A size whose trials would take longer than this is left out, unless those of the first size take a third as long."""
_USELESS_TRIALS_SECONDS = 2
"""A sketch that would make the data no smaller is still tried, if its trials take at most this long."""
_MODEST_K = 10_000
"""A size up to this is never left out for being too large a share of the rows."""
_GREATEST_K_FROM_THEORY = 1e9
_ROW_DIVISORS = (64, 16, 4)
"""A dense sketch is first timed on so small a part of the rows: a 64th, then a 16th, then a quarter."""
_ROUGH_TIMING_SECONDS = 0.02
"""The time that is spent on each sketch that has passed, to learn how quick another would have to be."""


class _TimeLimit(NamedTuple):
    """The time above which a solve is too slow to be worth trials, and the reason that the user is given."""

    seconds: float
    reason: str


def _factorisation(source: Source, shape: tuple[int, int]) -> Factorisation:
    """Return the factorised problem. Raise `InputError` if its least residual is zero, or if A is."""
    try:
        factors = with_residual(factorised(source, False))
    except Skip:
        rows, features = shape
        why = "it has no more rows than features" if rows <= features else "its features fit the target exactly"
        raise InputError(
            f"{source.title()}: {why}, so the least residual is zero, and no sketch can be compared with it. "
            "Give a problem with more rows or another target. For a low-rank approximation, give --rank."
        ) from None
    if not factors.rank:
        raise InputError(f"{source.title()}: all its features are zero. Give another file.")
    return factors


class Regression(Question):
    """The question of how to solve a least-squares problem."""

    experiment = LeastSquares
    sketches = ("gaussian", "srtt", "sparse_sign", "sparse_stack", "countsketch", "uniform_sampling")
    """Leverage sampling is not among them: its probabilities cost as much as the direct solve."""
    loss_headings: ClassVar = {
        "r_squared": "R²",
        "prediction_error": "error in Ax",
        "solution_error": "error in x",
        "standard_errors": "shift in s.e.",
    }
    plot = "{kind: band, x: k, xscale: log, metric: %s}"

    def __init__(self, source: Source, requirement: Requirement, every_sketch: bool) -> None:
        super().__init__(source, requirement, every_sketch)
        self.factors = _factorisation(source, self.shape)
        self.rank = self.factors.rank
        self._fit_norm = norm(self.factors.c)
        """‖Ax⋆‖/ρ. A deviation is the prediction error times this."""
        self.exact = exact_solution(source, False)
        """x⋆, or None if it is zero."""
        if self.exact:
            self.record = ["prediction_error", "solution_error"]
        elif requirement.metric != "ratio":
            raise InputError(f"{source.title()}: the exact solution is 0, so no error is relative to it. Give --ratio.")

        self._error_scale, freedom = self._error_as_a_deviation()
        ratio = float(self._as_ratios(np.array(requirement.limit)))
        self.ladder = SizeLadder.design(
            self.shape[0], self.rank, ratio, requirement.probability, len(self.sketches), freedom
        )
        self.level = self.ladder.level
        self.trials = self.ladder.trials

        b = self.data["b"]
        self._is_centred = bool(abs(b.mean()) <= _ROUNDING * b.std())
        self._baseline = self._baseline_of_r_squared(b)
        self._baseline_ratio = norm(b - self._baseline) / self.factors.residual
        """The ratio of always predicting that constant."""

    def _baseline_of_r_squared(self, b: Array) -> float:
        """Return the constant with which R² compares a fit: b's mean, or 0 if not even the exact fit beats the mean."""
        if not self._is_centred and norm(b - b.mean()) > self.factors.residual:
            return float(b.mean())
        return 0.0

    def _error_as_a_deviation(self) -> tuple[float, int]:
        """Return a scale c and degrees of freedom ν that let the required error be treated as a deviation.

        Under a Gaussian sketch, (c·error)² then has about the law χ²_ν/χ²_(k − rank + 1), as a squared deviation has
        with ν = rank. For the predictions that is exact. The squared error of the coefficients is a weighted sum of χ²
        variables, of which two moments are matched. That only places the sizes to try: the trials decide.
        """
        if self.requirement.metric != "solution_error" or not self.exact:
            return self._fit_norm, self.rank
        factors = self.factors
        pseudoinverse = self.exact.shortest(factors.Vt / factors.s[:, None] / factors.D)  # (A⁺)ᵀ, up to a rotation
        singular_values = scipy.linalg.svdvals(pseudoinverse)
        greatest = singular_values[0]
        weights = (singular_values / greatest) ** 2
        freedom = max(1, round(weights.sum() ** 2 / (weights @ weights)))
        scale = norm(self.exact.x) / (factors.residual * greatest) * math.sqrt(freedom / weights.sum())
        return scale, freedom

    def _as_ratios(self, values: Array) -> Array:
        """Return values of the required metric on the scale of a ratio, which is the one that the ladder works in."""
        if self.requirement.metric == "ratio":
            return values
        return np.hypot(1, self._error_scale * values)

    def shared_parameters(self, data: Any) -> dict[str, Any]:
        """Return the one parameter that all cells share, which is the problem."""
        return {"problem": data}

    # The methods with which sketch-and-solve is compared.

    def _measure(self, variables: Variables) -> Metrics:
        """Return the metrics of the x that a recipe has left in its variables.

        Beside those of a trial there is `inaccuracy`, the greater of the deviation and the relative error in x.
        """
        exact_x = self.exact.x if self.exact else 0.0
        error = variables["x"] - exact_x
        deviation = norm(self.data["A"] @ error) / self.factors.residual
        metrics = {"ratio": math.hypot(1, deviation), "inaccuracy": deviation}
        if self.exact:
            metrics["prediction_error"] = deviation / self._fit_norm
            metrics["solution_error"] = norm(error) / norm(self.exact.x)
            metrics["inaccuracy"] = max(deviation, metrics["solution_error"])
        return metrics

    def _try(self, recipe: Recipe) -> Solved | None:
        """Run one recipe on the data, and return it with its accuracy; or None if it gives no answer."""
        solved = self.try_recipes([recipe], self._measure)
        return solved[0] if solved else None

    def rivals(self) -> list[Row]:
        """Return the rows of the direct method, of sketch-and-precondition, and of inaccurate normal equations."""
        normal = self._try(recipes.normal_equations(self.is_sparse, full_rank=self.rank == self.shape[1]))
        solved = [normal] if normal else []
        solved += self.try_recipes(self._other_direct_recipes(normal), self._measure)
        if not solved:
            raise InputError(f"{self.source.title()}: no direct method could solve it here. Use fewer columns.")
        least_inaccuracy = min(method.metrics["inaccuracy"] for method in solved)
        tolerance = max(_ACCURATE, _NEARLY_THE_BEST * least_inaccuracy)
        accurate = [method for method in solved if method.metrics["inaccuracy"] <= tolerance]

        rows = [self.direct_row(accurate)]
        preconditioned = self._preconditioned_row(tolerance)
        if preconditioned:
            rows.append(preconditioned)
        if normal is None:
            rows.append(Row("reference", "normal_equations", note="they cannot be solved on this data"))
        elif normal.metrics["inaccuracy"] > tolerance:
            note = "rounding errors make them less accurate on this data"
            rows.append(Row("rough", "normal_equations", normal.recipe, metrics=normal.metrics, note=note))
        return rows

    def _other_direct_recipes(self, normal: Solved | None) -> list[Recipe]:
        """Return the direct methods that could beat the normal equations, given how those did (None if they failed)."""
        if normal and normal.metrics["inaccuracy"] <= _ACCURATE:
            may_be_quicker = self.is_sparse or self.rank > _RANK_WORTH_ITERATING
            return [recipes.LSMR] if may_be_quicker else []
        if self.is_sparse:
            return [recipes.LSMR, recipes.QR]
        return [recipes.LSMR, recipes.QR, recipes.LSTSQ]

    def _preconditioned_row(self, tolerance: float) -> Row | None:
        """Return the row of sketch-and-precondition, or None if the data has too few rows for it or it fails.

        It can be advised only if its inaccuracy is within `tolerance`, as the direct method's is.
        """
        sketch = SparseSign()
        k = min(_PRECONDITIONER_K_PER_RANK * self.rank, self.shape[0] // 2)
        if k < max(2 * self.rank, least_size(sketch)):
            return None
        solved = self._try(recipes.sketched_solve("sketch_and_precondition", sketch, k))
        if solved is None:
            return None
        recipe, metrics = solved
        if metrics["inaccuracy"] <= tolerance:
            note = "as accurate as the direct method; uses sparse_sign and LSQR"
            return Row("accurate", recipe.name, recipe, Setting(k), metrics, note)
        note = "less accurate than the direct method on this data"
        return Row("reference", recipe.name, recipe, Setting(k), metrics, note)

    # The search for each sketch's size.

    def recipe(self, sketch: Sketch, setting: Setting) -> Recipe:
        """Return the lines of Python for sketch-and-solve with this sketch at this size."""
        return recipes.sketched_solve("sketch_and_solve", sketch, setting.k)

    def takes_longer(self, sketch: Sketch, setting: Setting, seconds: float) -> bool:
        """Return whether sketch-and-solve with this sketch at this size takes longer than `seconds`.

        A dense sketch can be very slow, so it is first run on small parts of the rows. If a part takes too long, so
        would the whole.
        """
        if sketch.vectorised or sketch.fills_in:
            for divisor in _ROW_DIVISORS:
                rows = self.shape[0] // divisor
                k = max(setting.k // divisor, least_size(sketch))
                if k > rows:
                    continue
                first_rows = {name: array[:rows] for name, array in self.data.items()}
                if runs_longer_than(self.recipe(sketch, Setting(k)).bind(first_rows), seconds):
                    return True
        k = max(setting.k, least_size(sketch))
        return runs_longer_than(self.recipe(sketch, Setting(k)).bind(self.data), seconds)

    def start_studies(self, direct_seconds: float) -> list[SketchStudy]:
        """Return a study of each sketch, with the sizes of the ladder at which it may be tried."""
        return [self._start_study(Sketch.of(kind)) for kind in self.sketches]

    def _start_study(self, sketch: Sketch) -> SketchStudy:
        """Return the study of one sketch, with the ladder's sizes at which it exists and its trials are affordable."""
        n = self.shape[0]
        sizes = [k for k in self.ladder.sizes if k >= least_size(sketch)]
        if not sketch.rotation_invariant:  # whose trials do not depend on n
            sizes = [k for k in sizes if k < n]
        if not sizes:
            return SketchStudy(sketch, [], "the data has too few rows for it")

        first_k = min(sizes, key=self.ladder.distance_from_aim)
        first_seconds = self.forecast_seconds(sketch, Setting(first_k))
        is_useless_and_dear = first_k >= n and first_seconds > _USELESS_TRIALS_SECONDS
        is_hopeless = self.ladder.exact_k > 2 * n and not self.every_sketch
        if is_useless_and_dear or is_hopeless:
            return SketchStudy(sketch, [], "it would need a k above the number of rows")

        # Keeping over a fifth of the rows saves little, but the search needs some room above its first size.
        greatest_k = max(n / 5, 4 * first_k, _MODEST_K)
        most_seconds = max(3 * first_seconds, _DEAR_TRIALS_SECONDS)
        settings = [Setting(k) for k in sizes if k <= greatest_k]
        affordable = [setting for setting in settings if self.forecast_seconds(sketch, setting) <= most_seconds]
        return SketchStudy(sketch, affordable)

    def _ratios_by_size(self, study: SketchStudy) -> dict[int, Array]:
        """Return a study's trials of the required metric at each size, on the scale of a ratio."""
        metric = self.requirement.metric
        return {setting.k: self._as_ratios(trials[metric]) for setting, trials in study.trials.items()}

    def next_settings(self, studies: list[SketchStudy], direct_seconds: float) -> dict[SketchStudy, list[Setting]]:
        """Return for each study the sizes that the next round should try, and drop those that prove too slow.

        A sketch whose trials are dear waits while two quicker ones are searched. Once two have passed, it is tried only
        if it can beat one of them.
        """
        passed = {study: setting for study in studies if (setting := self.sufficient_setting(study))}
        limit_for_all = _TimeLimit(TOO_SLOW * direct_seconds, SLOWER)
        limits_for_untried = [limit_for_all]
        if len(passed) >= 2:
            limits_for_untried.append(self._limit_from_the_two_quickest(passed))

        chosen: dict[SketchStudy, list[Setting]] = {}
        for study in reversed(studies):  # from the quickest sketch to the slowest
            if study.trials:
                chosen[study] = self._next_sizes(study, [limit_for_all], must_wait=False)
            else:
                quicker_in_play = [other for other, settings in chosen.items() if settings or other in passed]
                must_wait = len(quicker_in_play) >= 2 and any(chosen.values())
                chosen[study] = self._next_sizes(study, limits_for_untried, must_wait)
        return {study: chosen[study] for study in studies}

    def _limit_from_the_two_quickest(self, passed: dict[SketchStudy, Setting]) -> _TimeLimit:
        """Time the last two sketches that have passed, which are the quickest kinds, and return the slower's time."""
        last_two = list(passed.items())[-2:]
        runs = {study: self.recipe(study.sketch, setting).bind(self.data) for study, setting in last_two}
        timings = time_in_turns(runs, least_runs=1, seconds=_ROUGH_TIMING_SECONDS)
        return _TimeLimit(max(timing.seconds for timing in timings.values()), "two other sketches are faster")

    def _next_sizes(self, study: SketchStudy, limits: Sequence[_TimeLimit], must_wait: bool) -> list[Setting]:
        """Return the sizes at which to try one sketch in the next round, and drop from its study any that are too slow.

        A size with dear trials is timed first. If it breaks one of the `limits`, it is dropped with all above it; and
        if it was to be the sketch's very first size, all are dropped. With `must_wait`, no dear trials are asked for.
        """

        @functools.cache
        def forecast(k: int) -> float:
            return self.forecast_seconds(study.sketch, Setting(k))

        ratios = self._ratios_by_size(study)
        while True:
            sizes = self.ladder.next_sizes([setting.k for setting in study.settings], ratios, forecast)
            dear = [] if self.every_sketch else [k for k in sizes if forecast(k) > _CHEAP_TRIALS_SECONDS]
            if dear and must_wait:
                return []
            too_slow = self._first_too_slow(study.sketch, dear, limits)
            if too_slow is None:
                return [Setting(k) for k in sizes]
            slow_k, study.why_not_tried = too_slow
            if not study.trials and slow_k == sizes[0]:
                study.settings = []
            else:
                study.settings = [setting for setting in study.settings if setting.k < slow_k]

    def _first_too_slow(self, sketch: Sketch, sizes: list[int], limits: Sequence[_TimeLimit]) -> tuple[int, str] | None:
        """Return the first of the sizes at which a solve breaks a time limit, with that limit's reason; or None."""
        for k in sizes:
            for limit in sorted(limits):
                if self.takes_longer(sketch, Setting(k), limit.seconds):
                    return k, limit.reason
        return None

    def sufficient_setting(self, study: SketchStudy) -> Setting | None:
        """Return the least size at which a sketch's trials show that it meets the requirement, if there is one."""
        k = self.ladder.least_sufficient_size(self._ratios_by_size(study))
        return Setting(k) if k else None

    def setting_from_theory(self, sketch: Sketch) -> tuple[Setting, Metrics] | None:
        """Return the Gaussian's least sufficient k and its median metrics, by its exact law.

        There is no such law for another sketch or for the error in x, and the result is then None.
        """
        k = self.ladder.exact_k
        if sketch.kind != "gaussian" or self.requirement.metric == "solution_error" or k > _GREATEST_K_FROM_THEORY:
            return None
        # deviation² is χ²_d/χ²_(k − d + 1), which is d/(k − d + 1) times an F variable.
        d = self.rank
        median_of_f = scipy.special.fdtri(d, k - d + 1, 0.5)
        deviation = math.sqrt(d / (k - d + 1) * median_of_f)
        metrics = {"ratio": math.hypot(1, deviation)}
        if self.exact:
            metrics["prediction_error"] = deviation / self._fit_norm
        return Setting(k), metrics

    # What an approximate answer loses.

    def losses(self, metrics: Metrics) -> dict[str, float | None]:
        """Return an answer's R², its errors in Ax and in x, and the standard errors by which its coefficients move.

        The last is the root mean square over d uncorrelated directions: ‖A(x − x⋆)‖/(σ̂√d), where d is the rank and σ̂²
        the usual estimate of the noise's variance.
        """
        prediction_error = metrics.get("prediction_error")
        if prediction_error is None:
            deviation = math.sqrt(max(metrics["ratio"] ** 2 - 1, 0))
        else:
            deviation = prediction_error * self._fit_norm
        residual_freedom = self.shape[0] - self.rank
        if self._is_centred:
            residual_freedom -= 1  # the mean has been estimated too
        return {
            "r_squared": self._r_squared(metrics["ratio"]),
            "prediction_error": prediction_error,
            "solution_error": metrics.get("solution_error"),
            "standard_errors": deviation * math.sqrt(max(residual_freedom, 1) / self.rank),
        }

    def _r_squared(self, ratio: float) -> float:
        """Return the R² of an answer with this ratio."""
        return 1 - (ratio / self._baseline_ratio) ** 2

    def is_useful(self, metrics: Metrics) -> bool:
        """Return whether an answer's R² is over half of the exact fit's."""
        exact_r_squared = 1 - self._baseline_ratio**-2
        return bool(self._r_squared(metrics["ratio"]) > exact_r_squared / 2)

    def _trivial_fits(self) -> dict[str, Metrics]:
        """Return the metrics of the fits that need no look at the features, by the name that a warning gives each."""
        fits = {"x = 0": {"ratio": math.hypot(1, self._fit_norm), "prediction_error": 1.0, "solution_error": 1.0}}
        if not (self._baseline and self.exact):
            return fits
        # Both vectors of predictions are in units of ρ.
        constant = np.full(self.shape[0], self._baseline / self.factors.residual)
        exact_predictions = self.data["A"] @ self.exact.x / self.factors.residual
        of_the_mean = {
            "ratio": self._baseline_ratio,
            "prediction_error": norm(exact_predictions - constant) / self._fit_norm,
        }
        in_range_of_A = (constant @ self.factors.basis)[:-1]  # the last column of the basis is the residual's direction
        has_intercept = norm(in_range_of_A) > (1 - _ROUNDING) * norm(constant)
        if has_intercept:  # then some x predicts the constant, and it has an error too
            (error_in_x,) = self.exact.errors_from_basis((in_range_of_A - self.factors.c)[np.newaxis])
            of_the_mean["solution_error"] = float(error_in_x)
        fits["the target's mean"] = of_the_mean
        return fits

    def tighter_requirement(self) -> str:
        """Return a sentence, after a space, with the prediction error that keeps 99% of the exact R²; or nothing."""
        if not self.exact:
            return ""
        # R² falls in proportion to deviation², and is zero at this deviation. So a tenth of it costs 1%.
        deviation_of_baseline = math.sqrt(max(self._baseline_ratio**2 - 1, 0))
        error = 0.1 * deviation_of_baseline / self._fit_norm
        if error <= _ROUNDING:
            return ""
        return f" To keep 99% of the exact fit's R², ask for --prediction-error {error:.2g}."

    def weakness_warning(self) -> str | None:
        """Return a warning if x = 0, or always predicting the target's mean, meets the requirement."""
        metric = self.requirement.metric
        for name, metrics in self._trivial_fits().items():
            if metric in metrics and metrics[metric] <= self.requirement.limit:
                evidence = f"its {metric.replace('_', ' ')} is {format_number(metrics[metric], 4)}"
                warning = f"This requirement is too weak: {name} meets it, with no fit at all ({evidence})."
                return warning + self.tighter_requirement()
        return None

    def remarks(self) -> list[str]:
        """Return the sentences that explain the table's columns."""
        remarks = [
            "k is the number of rows after sketching.",
            "The errors are relative to the exact fit, and `shift in s.e.` is how many standard errors the "
            "coefficients move.",
            "For a sketch, these and R² are medians.",
        ]
        if not self._is_centred and not self._baseline:
            remarks.append("R² is measured about zero, as even the exact fit predicts worse than the target's mean.")
        exact_k = self.ladder.exact_k
        if self.requirement.metric != "solution_error" and exact_k < self.shape[0]:
            remarks.append(
                "Not every k is tried, so a smaller one may do: "
                f"by its formula, a Gaussian sketch needs k = {exact_k:,}."
            )
        return remarks
