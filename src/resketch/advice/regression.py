"""Advice on least squares: whether to minimise ‖Ax − b‖ by sketch-and-solve, and with which sketch and size.

Below, x⋆ is the exact solution and ρ = ‖Ax⋆ − b‖ its residual. An answer x has the *ratio* ‖Ax − b‖/ρ and the
*deviation* ‖A(x − x⋆)‖/ρ. By Pythagoras, ratio² = 1 + deviation².
"""

import contextlib
import functools
import math
from collections.abc import Iterator, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np
import scipy
from threadpoolctl import threadpool_limits

from resketch.advice import recipes
from resketch.advice.accuracy import ACCURATE_ENOUGH, STRICT_TOLERANCES, Yardstick, is_within, tolerances_from
from resketch.advice.question import (
    SLOWER,
    TOO_SLOW,
    Metrics,
    Question,
    Row,
    Setting,
    SketchStudy,
    Solved,
    Trials,
    least_size,
)
from resketch.advice.recipes import Recipe, Variables
from resketch.advice.requirement import Requirement
from resketch.advice.screening import Screening
from resketch.advice.size_ladder import SizeLadder, allowed_failures
from resketch.advice.timing import runs_longer_than, time_in_turns
from resketch.datasets import Source
from resketch.errors import InputError, Skip
from resketch.experiments import LeastSquares
from resketch.experiments.least_squares import exact_solution, factorised, with_residual
from resketch.pipeline.lending import factorisation_lent
from resketch.results.labels import format_number
from resketch.sketches import Sketch, SparseSign
from resketch.solvers.least_squares import Factorisation
from resketch.solvers.rank import norm
from resketch.values import Array

_RELATIVE_ROUNDING = 1e-9
"""A relative difference below this is taken for rounding error."""

_RANK_WORTH_ITERATING = 400
"""Up to this rank, forming a dense AᵀA costs no more than a few iterations of LSMR."""
_PRECONDITIONER_K_PER_RANK = 12
_CONFIRMING_RUNS = 3
_MOST_TIMES_A_TRIALS_ERROR = 1.01
"""The lines of sketch-and-solve agree with a trial if their error is at most so many times the trial's."""

_CHEAP_TRIALS_SECONDS = 0.2
"""A size whose trials are forecast to take at most this is tried even if the sketch is too slow to be advised."""
_DEAR_TRIALS_SECONDS = 40.0
"""A size whose trials would take longer than this is left out, unless those of the first size take a third as long."""
_SCREENED_TRIALS_SECONDS = 1.0
"""A size whose trials would take longer than this is first screened, in case a few of them rule it out."""
_LEAST_ENTRIES_TO_LEND = 2_000_000
"""A dense A with fewer entries than this is so quick to factorise that each job does it for itself."""
_USELESS_TRIALS_SECONDS = 2
"""A sketch that would make the data no smaller is still tried, if its trials take at most this long."""
_MODEST_K = 10_000
"""A size up to this is never left out for being too large a share of the rows."""
_GREATEST_K_FROM_THEORY = 1e9
_SKETCHES_IN_A_TYPICAL_SEARCH = 3
"""The slower sketches are seldom tried once two have passed, and one of the quickest often fails."""
_ROW_DIVISORS = (64, 16, 4)
"""A dense sketch is first timed on so small a part of the rows: a 64th, then a 16th, then a quarter."""
_MARGIN_OF_A_PART = 1.5
_OVERHEAD_OF_A_PART_SECONDS = 0.005
"""A part is too slow if it takes more than the first times its share of the time, plus the second."""
_ROUGH_TIMING_SECONDS = 0.02
"""The time that is spent on each sketch that has passed, to learn how quick another would have to be."""


class _TimeLimit(NamedTuple):
    """The time above which a solve is too slow to be worth trials, and the reason that the user is given."""

    seconds: float
    reason: str


def _factorisation(source: Source, shape: tuple[int, int]) -> Factorisation:
    """Return the factorised problem. Raise `InputError` if its least residual is zero, or if A is."""
    try:
        factors = with_residual(factorised(source, dense=False))
    except Skip:  # b lies in the range of A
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

    def __init__(self, source: Source, requirement: Requirement, every_sketch: bool, seed: int) -> None:
        """Solve the problem exactly, and choose the sketch sizes and the number of trials that test the requirement."""
        super().__init__(source, requirement, every_sketch, seed)
        # The jobs may borrow a dense factorisation, so it is made as they would make it: on one thread.
        with threadpool_limits(None if self.is_sparse else 1):
            self.factors = _factorisation(source, self.shape)
            self.exact = exact_solution(source, dense=False)
            """x⋆, or None if it is zero."""
        self._yardstick = Yardstick(self.data["A"], self.factors, self.exact)
        self._tolerances = STRICT_TOLERANCES
        """The errors that count as accurate. `rivals` widens them if no direct method does so well."""
        self.rank = self.factors.rank
        self._fit_over_residual = norm(self.factors.c)
        """‖Ax⋆‖/‖Ax⋆ − b‖, as c holds the coordinates of Ax⋆ in units of the least residual."""
        if self.exact:
            self.record = ["prediction_error", "solution_error"]
        elif requirement.metric != "ratio":
            raise InputError(f"{source.title()}: the exact solution is 0, so no error is relative to it. Give --ratio.")

        # The sizes are designed for a limit on the residual ratio, so a limit on another error is converted to one.
        self._deviation_per_error, freedom = self._error_as_a_deviation()
        ratio = float(self._as_ratios(np.array(requirement.limit)))
        self.ladder = SizeLadder.design(
            self.shape[0], self.rank, ratio, requirement.probability, len(self.sketches), freedom
        )
        self.level = self.ladder.level
        self.trials = self.ladder.trials
        allowed = allowed_failures(self.trials, requirement.probability, self.level)
        self._screening = Screening(requirement, self.trials, allowed, seed)
        self._screened: dict[tuple[Sketch, int], Trials | None] = {}
        """For each sketch and size that has been screened, the trials that rule it out, if any do."""

        b = self.data["b"]
        self._is_centred = bool(abs(b.mean()) <= _RELATIVE_ROUNDING * b.std())
        self._null_prediction = self._null_prediction_for(b)
        self._null_ratio = norm(b - self._null_prediction) / self.factors.residual
        """The residual ratio of always predicting that constant, with which R² compares a fit."""

    def _null_prediction_for(self, b: Array) -> float:
        """Return the constant with which R² compares a fit: b's mean, or 0 if not even the exact fit beats the mean."""
        if not self._is_centred and norm(b - b.mean()) > self.factors.residual:
            return float(b.mean())
        return 0.0

    def _error_as_a_deviation(self) -> tuple[float, int]:
        """Return a scale c and degrees of freedom ν that let c·error stand for the deviation ‖A(x − x⋆)‖/‖Ax⋆ − b‖.

        The error is the one that the requirement limits. Under a Gaussian sketch, (c·error)² then has about the law
        χ²_ν/χ²_(k − rank + 1), as a squared deviation has with ν = rank. For the predictions that is exact. The squared
        error of the coefficients is a weighted sum of χ² variables, of which two moments are matched. That only places
        the sizes to try: the trials decide.
        """
        if self.requirement.metric != "solution_error" or not self.exact:
            return self._fit_over_residual, self.rank
        factors = self.factors
        # x − x⋆ = A⁺·A(x − x⋆), so the weights are the squared singular values of A⁺. Here A = U·diag(s)·Vt·diag(D).
        pseudoinverse = self.exact.shortest(factors.Vt / factors.s[:, None] / factors.D)  # (A⁺)ᵀ, up to a rotation
        singular_values = scipy.linalg.svdvals(pseudoinverse)
        greatest = singular_values[0]
        weights = (singular_values / greatest) ** 2
        # Satterthwaite's approximation: Σwᵢχ²₁ is about (Σw/ν)·χ²_ν, with ν = (Σw)²/Σw².
        freedom = max(1, round(weights.sum() ** 2 / (weights @ weights)))
        scale = norm(self.exact.x) / (factors.residual * greatest) * math.sqrt(freedom / weights.sum())
        return scale, freedom

    def _as_ratios(self, values: Array) -> Array:
        """Return values of the metric that the requirement limits, converted to residual ratios ‖Ax − b‖/‖Ax⋆ − b‖.

        By Pythagoras, ratio² = 1 + deviation², where the deviation is ‖A(x − x⋆)‖/‖Ax⋆ − b‖.
        """
        if self.requirement.metric == "ratio":
            return values
        return np.hypot(1, self._deviation_per_error * values)

    def shared_parameters(self, data: Any) -> dict[str, Any]:
        """Return the one parameter that all cells share, which is the problem."""
        return {"problem": data}

    def helping_the_jobs(self) -> contextlib.AbstractContextManager[None]:
        """Return a context within which the jobs borrow the factorisation, if it is dense and dear."""
        if self.is_sparse or math.prod(self.shape) < _LEAST_ENTRIES_TO_LEND:
            return contextlib.nullcontext()
        return factorisation_lent(self.source)

    # The methods with which sketch-and-solve is compared.

    def _solve_with(self, recipe: Recipe) -> Solved | None:
        """Run one recipe on the data, and return it with its accuracy; or None if it gives no answer."""
        solved = self.try_recipes([recipe], self._yardstick.measure)
        return solved[0] if solved else None

    def rivals(self) -> Iterator[Row]:
        """Yield the table's rows for the methods with which sketch-and-solve is compared, having run each on the data.

        The first is "the direct method": the quickest accurate one that uses no sketch. Then come
        sketch-and-precondition, if it works here, and the normal equations, if they fail or are inaccurate.
        """
        normal_fit = self._solve_the_normal_equations()
        solved = [normal_fit] if normal_fit else []
        solved += self.try_recipes(self._other_direct_recipes(normal_fit), self._yardstick.measure)
        if not any(method.metrics["deviation"] <= ACCURATE_ENOUGH for method in solved):
            solved += self.try_recipes([recipes.scaled_qr(self.is_sparse)], self._yardstick.measure)
        if not solved:
            raise InputError(f"{self.source.title()}: no direct method could solve it here. Use fewer columns.")
        tolerances = self._tolerances = tolerances_from(solved)
        accurate = [method for method in solved if is_within(tolerances, method.metrics)]

        yield self.direct_row(accurate)
        preconditioned = self._preconditioned_row()
        if preconditioned:
            yield preconditioned
        if normal_fit is None:
            # A "reference" row is never advised. A "rough" one can be, if it meets the requirement.
            yield Row("reference", "normal_equations", note="they cannot be solved on this data")
        elif not is_within(tolerances, normal_fit.metrics):
            note = "rounding errors make them less accurate on this data"
            recipe, metrics, timing = normal_fit
            yield Row("rough", "normal_equations", recipe, metrics=metrics, note=note, timing=timing)

    def _solve_the_normal_equations(self) -> Solved | None:
        """Return the normal equations' recipe with its accuracy, or None if they give no answer.

        If A has lost rank, the plain recipe may fit exactly and yet give another solution than the shortest. A longer
        one is then taken instead, provided that it is accurate.
        """
        has_full_rank = self.rank == self.shape[1]
        plain = self._solve_with(recipes.normal_equations(self.is_sparse, has_full_rank))
        if has_full_rank or plain is None or is_within(STRICT_TOLERANCES, plain.metrics):
            return plain
        shortest = self._solve_with(recipes.shortest_normal_solution(self.is_sparse))
        if shortest and is_within(STRICT_TOLERANCES, shortest.metrics):
            return shortest
        return plain

    def _other_direct_recipes(self, normal: Solved | None) -> list[Recipe]:
        """Return the direct methods that could beat the normal equations, given how those did (None if they failed)."""
        if normal and is_within(STRICT_TOLERANCES, normal.metrics):
            # An iteration can beat them only if A is sparse, or has so many columns that forming AᵀA is dear.
            may_be_quicker = self.is_sparse or self.rank > _RANK_WORTH_ITERATING
            return [recipes.LSMR] if may_be_quicker else []
        if self.is_sparse:
            return [recipes.LSMR, recipes.QR]
        return [recipes.LSMR, recipes.QR, recipes.LSTSQ]

    def _preconditioned_row(self) -> Row | None:
        """Return the row of sketch-and-precondition, or None if the data has too few rows for it or it fails.

        If its errors are within the tolerances, as the direct method's are, the row's kind is "accurate", and it can be
        advised. Otherwise the kind is "reference", and it is only shown.
        """
        sketch = SparseSign()
        k = min(_PRECONDITIONER_K_PER_RANK * self.rank, self.shape[0] // 2)
        if k < max(2 * self.rank, least_size(sketch)):
            return None
        solved = self._solve_with(recipes.sketched_solve("sketch_and_precondition", sketch, k))
        if solved is None:
            return None
        recipe, metrics, timing = solved
        if is_within(self._tolerances, metrics):
            note = "as accurate as the direct method; uses sparse_sign and LSQR"
            return Row("accurate", recipe.name, recipe, Setting(k), metrics, note, timing)
        note = "less accurate than the direct method on this data"
        return Row("reference", recipe.name, recipe, Setting(k), metrics, note, timing)

    def keeps_its_promise(self, row: Row) -> bool:
        """Return whether a few more runs of a random method's lines are each as accurate as its row makes out.

        Sketch-and-precondition must stay accurate. Sketch-and-solve must do as well as a trial with the same draw. A
        trial works in an orthonormal basis, so it does not feel the rounding errors that the lines make on A itself.
        """
        if row.recipe is None or row.setting is None:  # it draws no sketch, so every run gives what the first did
            return True

        def measure(variables: Variables) -> Metrics:
            metrics = self._yardstick.measure(variables)
            if row.kind == "accurate":
                return metrics
            in_a_trial = self._yardstick.in_a_trial(variables["omega"])
            judged = {"deviation", self.requirement.metric}.intersection(self._tolerances)
            return {error: metrics[error] - _MOST_TIMES_A_TRIALS_ERROR * in_a_trial[error] for error in judged}

        runs = self.try_recipes([row.recipe] * _CONFIRMING_RUNS, measure)
        return len(runs) == _CONFIRMING_RUNS and all(is_within(self._tolerances, run.metrics) for run in runs)

    # The search for each sketch's size.

    def recipe(self, sketch: Sketch, setting: Setting) -> Recipe:
        """Return the lines of Python for sketch-and-solve with this sketch at this size."""
        return recipes.sketched_solve("sketch_and_solve", sketch, setting.k)

    def takes_longer(self, sketch: Sketch, setting: Setting, seconds: float) -> bool:
        """Return whether sketch-and-solve with this sketch at this size takes longer than `seconds`.

        A dense sketch can be very slow, so it is first tried on small parts of the rows.
        """
        is_dense = sketch.vectorised or sketch.fills_in  # true of the Gaussian and of the transforms
        if is_dense and any(self._part_is_too_slow(sketch, setting.k, divisor, seconds) for divisor in _ROW_DIVISORS):
            return True
        k = max(setting.k, least_size(sketch))
        return runs_longer_than(self.recipe(sketch, Setting(k)).bind(self.data), seconds)

    def _part_is_too_slow(self, sketch: Sketch, k: int, divisor: int, seconds: float) -> bool:
        """Return whether to sketch a part of A shows that the whole would take longer than `seconds`.

        The part has at most a `divisor`-th of the rows, and its sketch that share of the size k. The time to draw and
        apply a sketch grows at least in proportion to the data. So the part is too slow if it takes clearly more than
        its share of the time.
        """
        A = self.data["A"]
        n = self.shape[0]
        rows = 1 << max((n // divisor).bit_length() - 1, 0)  # a power of two, at which a transform is quickest
        k_of_part = max(k // divisor, least_size(sketch))
        if k_of_part > rows:
            return False
        part = A[:rows]
        share = max(rows / n, part.nnz / A.nnz) if self.is_sparse else rows / n
        limit = _MARGIN_OF_A_PART * share * seconds + _OVERHEAD_OF_A_PART_SECONDS
        rng = np.random.default_rng()
        return runs_longer_than(lambda: sketch.draw(rows, k_of_part, rng).T @ part, limit)

    def likely_trials(self) -> list[tuple[Sketch, Setting]]:
        """Return the quickest sketches, or every sketch if the user asks, at the size that is tried first."""
        k = min(self.ladder.sizes, key=self.ladder.distance_from_aim)
        if k >= self.shape[0]:  # then hardly any trials are run
            return []
        kinds = self.sketches if self.every_sketch else self.sketches[-_SKETCHES_IN_A_TYPICAL_SEARCH:]
        return [(Sketch.of(kind), Setting(k)) for kind in kinds]

    def start_studies(self, direct_seconds: float) -> list[SketchStudy]:
        """Return a study of each sketch, with the sizes of the ladder at which it may be tried."""
        return [self._start_study(Sketch.of(kind)) for kind in self.sketches]

    def _start_study(self, sketch: Sketch) -> SketchStudy:
        """Return a new record of one sketch, with the planned sizes at which it exists and its trials are affordable.

        If it is not to be tried at all, the record has no sizes, and gives the reason.
        """
        n = self.shape[0]
        sizes = [k for k in self.ladder.sizes if k >= least_size(sketch)]
        if not sketch.rotation_invariant:  # an invariant sketch's trials do not depend on n, so k may exceed n
            sizes = [k for k in sizes if k < n]
        if not sizes:
            return SketchStudy(sketch, [], "the data has too few rows for it")

        first_k = min(sizes, key=self.ladder.distance_from_aim)  # the nearest to where a Gaussian sketch should pass
        first_seconds = self.forecast_seconds(sketch, Setting(first_k))
        is_useless_and_dear = first_k >= n and first_seconds > _USELESS_TRIALS_SECONDS
        gaussian_k = self.ladder.exact_k  # the least that meets the requirement, by the exact law
        is_hopeless = gaussian_k > 2 * n and not self.every_sketch
        if is_useless_and_dear or is_hopeless:
            return SketchStudy(sketch, [], "it would need a k above the number of rows")

        # Keeping over a fifth of the rows saves little, but the search needs some room above its first size.
        greatest_k = max(n / 5, 4 * first_k, _MODEST_K)
        most_seconds = max(3 * first_seconds, _DEAR_TRIALS_SECONDS)  # likewise, room above the first size's cost
        settings = [Setting(k) for k in sizes if k <= greatest_k]
        affordable = [setting for setting in settings if self.forecast_seconds(sketch, setting) <= most_seconds]
        return SketchStudy(sketch, affordable)

    def _ratios_by_size(self, study: SketchStudy) -> dict[int, Array]:
        """Return a study's trials of the required metric at each size, on the scale of a ratio."""
        metric = self.requirement.metric
        return {setting.k: self._as_ratios(trials[metric]) for setting, trials in study.tried.items()}

    def next_settings(self, studies: list[SketchStudy], direct_seconds: float) -> dict[SketchStudy, list[Setting]]:
        """Return for each sketch's study the sizes that the next round should try. Drop any that are too slow.

        A sketch whose trials are dear waits while two quicker ones are searched. Once two have met the requirement, it
        is tried only if it can beat one of them. `direct_seconds` is the time of a solve with no sketch.
        """
        passed = {study: setting for study in studies if (setting := self.sufficient_setting(study))}
        limit_for_all = _TimeLimit(seconds=TOO_SLOW * direct_seconds, reason=SLOWER)
        limits_for_untried = [limit_for_all]
        if len(passed) >= 2:
            limits_for_untried.append(self._limit_from_the_two_quickest(passed))

        chosen: dict[SketchStudy, list[Setting]] = {}
        for study in reversed(studies):  # from the quickest sketch to the slowest
            if study.tried:
                chosen[study] = self._next_sizes(study, [limit_for_all], must_wait=False)
            else:
                # A quicker sketch counts if it has trials in this round or has passed. Waiting makes sense only while
                # some still has trials to run.
                quicker_in_play = [other for other, settings in chosen.items() if settings or other in passed]
                must_wait = len(quicker_in_play) >= 2 and any(chosen.values())
                chosen[study] = self._next_sizes(study, limits_for_untried, must_wait)
        return {study: chosen[study] for study in studies}

    def _limit_from_the_two_quickest(self, passed: dict[SketchStudy, Setting]) -> _TimeLimit:
        """Return the time that another sketch has to beat: the longer of those of the two quickest kinds that passed.

        `passed` holds the setting at which each sketch met the requirement, roughly from the slowest kind to the
        quickest.
        """
        last_two = list(passed.items())[-2:]
        runs = {study: self.recipe(study.sketch, setting).bind(self.data) for study, setting in last_two}
        timings = time_in_turns(runs, least_runs=1, seconds=_ROUGH_TIMING_SECONDS)
        return _TimeLimit(max(timing.seconds for timing in timings.values()), "two other sketches are faster")

    def _next_sizes(self, study: SketchStudy, limits: Sequence[_TimeLimit], must_wait: bool) -> list[Setting]:
        """Return the sizes at which to try one sketch in the next round, and drop from its study any that are too slow.

        Before a size with dear trials is asked for, one solve at that size is timed. If it breaks one of the `limits`,
        the size is dropped with all above it, and the choice is made again; if it was to be the sketch's very first
        size, all are dropped. It is also made again if the size is ruled out by its first few trials. With `must_wait`,
        a choice that holds dear trials is put off, and nothing is returned.
        """

        @functools.cache
        def seconds_of_trials(k: int) -> float:
            return self.forecast_seconds(study.sketch, Setting(k))

        while True:
            ratios = self._ratios_by_size(study)
            sizes = self.ladder.next_sizes([setting.k for setting in study.settings], ratios, seconds_of_trials)
            dear = [] if self.every_sketch else [k for k in sizes if seconds_of_trials(k) > _CHEAP_TRIALS_SECONDS]
            if dear and must_wait:
                return []
            too_slow = self._first_too_slow(study.sketch, dear, limits)
            if too_slow:
                slow_k, study.why_not_tried = too_slow
                is_the_very_first = not study.tried and slow_k == sizes[0]
                study.settings = [] if is_the_very_first else [s for s in study.settings if s.k < slow_k]
                continue
            is_worth_screening = len(sizes) == 1 and seconds_of_trials(sizes[0]) > _SCREENED_TRIALS_SECONDS
            if not (is_worth_screening and self._rule_out(study, sizes[0])):
                return [Setting(k) for k in sizes]

    def _rule_out(self, study: SketchStudy, k: int) -> bool:
        """Enter size k in the study as ruled out, if its full trials could not change the outcome. Return whether so.

        Its first trials must settle that it fails. But until some size has passed, the trials of a failed one also
        choose the next size to try. So they are then spared only if every larger size is ruled out as well.
        """
        sizes = [k]
        if not self.sufficient_setting(study):
            sizes += [setting.k for setting in study.settings if setting.k > k]
        ruled_out = {}
        for size in sizes:
            if (study.sketch, size) not in self._screened:
                cell = self.cell(study.sketch, Setting(size))
                self._screened[study.sketch, size] = self._screening.trials_that_rule_out(cell)
            first_trials = self._screened[study.sketch, size]
            if first_trials is None:
                return False
            ruled_out[Setting(size)] = first_trials
        study.ruled_out |= ruled_out
        return True

    def _first_too_slow(self, sketch: Sketch, sizes: list[int], limits: Sequence[_TimeLimit]) -> tuple[int, str] | None:
        """Return the first of the sizes at which a solve breaks a time limit, with that limit's reason; or None."""
        for k in sizes:
            for limit in sorted(limits):  # the strictest first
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
        # The deviation is ‖A(x − x⋆)‖/‖Ax⋆ − b‖, and ratio² = 1 + deviation². For A of rank d, deviation² is
        # χ²_d/χ²_(k − d + 1), which is d/(k − d + 1) times an F variable.
        d = self.rank
        median_of_f = scipy.special.fdtri(d, k - d + 1, 0.5)
        deviation = math.sqrt(d / (k - d + 1) * median_of_f)
        metrics = {"ratio": math.hypot(1, deviation)}
        if self.exact:
            metrics["prediction_error"] = deviation / self._fit_over_residual
        return Setting(k), metrics

    # What an approximate answer loses.

    def losses(self, metrics: Metrics) -> dict[str, float | None]:
        """Return an answer's R², its errors in Ax and in x, and the standard errors by which its coefficients move.

        The last is the root mean square over d uncorrelated directions: ‖A(x − x⋆)‖/(σ̂√d), where d is the rank and σ̂²
        the usual estimate of the noise's variance.
        """
        # The deviation is ‖A(x − x⋆)‖/‖Ax⋆ − b‖. It follows from the prediction error, or else from ratio² = 1 +
        # deviation².
        prediction_error = metrics.get("prediction_error")
        if prediction_error is None:
            deviation = math.sqrt(max(metrics["ratio"] ** 2 - 1, 0))
        else:
            deviation = prediction_error * self._fit_over_residual
        residual_freedom = self.shape[0] - self.rank  # σ̂² is ‖Ax⋆ − b‖² over this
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
        return 1 - (ratio / self._null_ratio) ** 2

    def is_useful(self, metrics: Metrics) -> bool:
        """Return whether an answer's R² is over half of the exact fit's."""
        exact_r_squared = 1 - self._null_ratio**-2
        return bool(self._r_squared(metrics["ratio"]) > exact_r_squared / 2)

    def _trivial_fits(self) -> dict[str, Metrics]:
        """Return the metrics of the fits that need no look at the features, by the name that a warning gives each.

        One is x = 0. The other always predicts b's mean; it is left out if R² is measured about zero, or if the exact
        solution x⋆ is zero.
        """
        ratio_of_zero = math.hypot(1, self._fit_over_residual)  # ‖b‖² = ‖Ax⋆ − b‖² + ‖Ax⋆‖²
        fits = {"x = 0": {"ratio": ratio_of_zero, "prediction_error": 1.0, "solution_error": 1.0}}
        if not (self._null_prediction and self.exact):
            return fits
        # Both vectors of predictions are in units of the least residual.
        constant = np.full(self.shape[0], self._null_prediction / self.factors.residual)
        exact_predictions = self.data["A"] @ self._yardstick.minimiser / self.factors.residual
        of_the_mean = {
            "ratio": self._null_ratio,
            "prediction_error": norm(exact_predictions - constant) / self._fit_over_residual,
        }
        # The constant's coordinates in an orthonormal basis of A's range. The last column is the residual's direction.
        in_range_of_A = (constant @ self.factors.basis)[:-1]
        has_intercept = norm(in_range_of_A) > (1 - _RELATIVE_ROUNDING) * norm(constant)
        if has_intercept:  # then some x predicts the constant, and it has an error too
            difference_from_exact = in_range_of_A - self.factors.c  # c holds the coordinates of Ax⋆
            (error_in_x,) = self.exact.errors_from_basis(difference_from_exact[np.newaxis])
            of_the_mean["solution_error"] = float(error_in_x)
        fits["the target's mean"] = of_the_mean
        return fits

    def tighter_requirement(self) -> str:
        """Return a sentence, after a space, with the prediction error that keeps 99% of the exact R²; or nothing."""
        if not self.exact:
            return ""
        # R² falls in proportion to the square of the deviation ‖A(x − x⋆)‖/‖Ax⋆ − b‖. It is zero at the deviation that
        # is as bad as predicting a constant, so a tenth of that costs 1%.
        null_deviation = math.sqrt(max(self._null_ratio**2 - 1, 0))
        error = 0.1 * null_deviation / self._fit_over_residual
        if error <= _RELATIVE_ROUNDING:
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
        if not self._is_centred and self._null_prediction == 0:
            remarks.append("R² is measured about zero, as even the exact fit predicts worse than the target's mean.")
        gaussian_k = self.ladder.exact_k
        if self.requirement.metric != "solution_error" and gaussian_k < self.shape[0]:
            remarks.append(
                "Not every k is tried, so a smaller one may do: "
                f"by its formula, a Gaussian sketch needs k = {gaussian_k:,}."
            )
        return remarks
