"""One comparison in one case: its verdict, its slack, and what the verdict rests on.

A comparison is decided by its *violation*: the side that should be the lesser, minus the other side and any margin. It
holds if the violation is not positive. An equality has two violations, one for each direction.
"""

import functools
import math
from dataclasses import replace
from typing import Literal, NamedTuple

from resketch.claims.estimates import ONE, Term, estimate
from resketch.claims.flags import with_probabilities
from resketch.claims.noise import MOST_NOISE_IN_A_TIE
from resketch.claims.probabilities import ProbabilityBound, rarest_probability, slack_between
from resketch.claims.scopes import Scope
from resketch.claims.statistics import UNBOUNDED_ERROR, Estimate
from resketch.inference.intervals import mean_interval, unseen_share
from resketch.inference.verdicts import Verdict, all_of, verdict_of
from resketch.language.parsing import Node
from resketch.language.spans import ROUNDING, smallest_term

Obstacle = Literal["rounding", "two extremes", "one extreme", "attained"]
"""What keeps a comparison undecided, other than too few trials."""

EPSILON = 2.3e-16
"""The spacing of doubles just above 1, rounded up."""
_LEFT = 0
_RIGHT = 1
_ERROR_LEVEL_FOR_ADVICE = 1e-3
"""The error level of the interval by which advice takes two sides to differ at all."""
_ROUNDING_ERRORS_TO_A_LIMIT = 1e5
"""A bound within so many rounding errors of a metric's own limit is that limit, which `Scope` has widened a little."""
_SMALLEST_NONZERO_LIMIT = 1e-200
"""A limit nearer to 0 than this is a limit of 0 that has been widened."""


class _Direction(NamedTuple):
    """One inequality between the sides: which of `_LEFT` and `_RIGHT` is to be the lesser, and which the greater."""

    lesser: int
    greater: int


class _Decision(NamedTuple):
    """The verdict on one violation, and what kept it undecided, if that is not the number of trials."""

    verdict: Verdict
    obstacle: Obstacle | None = None


def _obstacle_of_extremes(violation: Estimate, low: float, high: float, fails: bool) -> Obstacle | None:
    """Return why a `min` or `max` of the trials leaves an inequality a ≤ b undecided, or None if it does not.

    `violation` is the estimate of a − b, and `low` and `high` are its confidence interval. `fails` says whether the
    inequality is seen to fail.

    Further trials can only lower a `min` and raise a `max`. The answer is "two extremes" if they could move a − b
    either way, and across 0, as in `max(x) <= max(y)`. It is "one extreme" if they could undo a failure, as in
    `min(x) <= 1`. A bound that has held so far, such as `max(x) <= 1`, gives None, although they could break it.
    """
    if not violation.range_with_more_trials:  # it holds no `min` or `max`
        return None
    least_reachable, greatest_reachable = violation.range_with_more_trials
    may_fall_by = violation.value - least_reachable
    may_rise_by = greatest_reachable - violation.value
    is_settled_anyway = high + may_rise_by <= 0 or low - may_fall_by > 0
    if may_fall_by > 0 and may_rise_by > 0 and not is_settled_anyway:
        return "two extremes"
    if fails and may_fall_by > 0 and low - may_fall_by <= 0:
        return "one extreme"
    return None


def _may_be_zero(violation: Estimate) -> bool:
    """Return whether a `violation`, the difference of a comparison's sides, is within ordinary sampling noise of 0.

    That is so if a finite confidence interval for it holds 0.
    """
    if violation.per_trial is None:  # it is no mean over the trials, but a quantile, for instance
        low, high = violation.between(_ERROR_LEVEL_FOR_ADVICE)
    else:
        # A mean's own interval is widened for outliers that the trials may have missed, and so would hold 0 too
        # readily. Student's is used instead.
        low, high = mean_interval(violation.per_trial, _ERROR_LEVEL_FOR_ADVICE)
    return -math.inf < low <= 0 <= high < math.inf


def _distance_to_a_limit(side: Estimate) -> float:
    """Return how far a side's value is from the least or greatest that it could ever be, whichever is nearer.

    A limit of 0 or ∞ does not count. With no other limit, the distance is infinite.
    """
    limits = [limit for limit in side.limits if _SMALLEST_NONZERO_LIMIT < abs(limit) < math.inf]
    return min((abs(side.value - limit) for limit in limits), default=math.inf)


class Comparison:
    """One comparison of a claim, such as `mean(ratio) <= 2`, in one case.

    `node` is the comparison, `scopes` and `sides` are the scope and the estimate of its left and right side, and
    `margin` is its relative tolerance. `probability` is its standard form if it bounds one probability, and else None.
    Making one raises `Undefined` if a side has no value.

    In its methods, `level` is the chance that an interval is wrong, and `times` asks what so many times as many trials
    would show.
    """

    def __init__(self, node: Node, left: Scope, right: Scope, margin: float = 0.0) -> None:
        self._as_given = node, margin
        self.scopes = [left, right]
        left_side, right_side = node.args
        node = replace(node, args=(with_probabilities(left_side, left), with_probabilities(right_side, right)))
        self.sides = [
            estimate([Term(weight=1.0, expression=side, scope=scope)])
            for side, scope in zip(node.args, self.scopes, strict=True)
        ]
        self._claims_not_equal = node.op == "!="
        if self._claims_not_equal:
            # a != b is tested as a < b or as a > b, whichever the estimates suggest. Choosing by the data is fair,
            # as the confidence intervals are two-sided.
            node = replace(node, op="<" if self.sides[_LEFT].value < self.sides[_RIGHT].value else ">")
            margin = 0.0
        self.node = node
        self.margin = margin
        self.probability = ProbabilityBound.of(node, left, right)  # None unless it bounds one `prob(...)`
        self._is_strict = node.op in ("<", ">")
        self._violations = self._violations_with(margin)  # a − b − margin, for each claimed inequality a ≤ b
        self._verdicts_by_level: dict[float, list[tuple[Estimate, Verdict]]] = {}

    def _directions(self) -> list[_Direction]:
        """Return the inequalities that are claimed: one, or both for an equality."""
        left_is_lesser = _Direction(_LEFT, _RIGHT)
        right_is_lesser = _Direction(_RIGHT, _LEFT)
        if self.node.op == "==":
            return [left_is_lesser, right_is_lesser]
        if self.node.op in ("<", "<="):
            return [left_is_lesser]
        return [right_is_lesser]

    def _violations_with(self, margin: float) -> list[Estimate]:
        """Return an estimate of how far each claimed inequality is violated, given this relative `margin`.

        The violation of a ≤ b is a − b less the margin, so the inequality holds if that is at most 0. `==` claims two
        inequalities, and any other comparison one.
        """
        if self.probability:  # a bound on one `prob(...)`, put in a form that does not depend on its wording
            return [estimate(terms) for terms in self.probability.violations(margin)]
        return [estimate(self._terms_of_violation(direction, margin)) for direction in self._directions()]

    def _terms_of_violation(self, direction: _Direction, margin: float) -> list[Term]:
        """Return the terms of the sum a − b − margin, for the inequality a ≤ b that `direction` names.

        The relative `margin` is a share of one side's magnitude. If probabilities are compared, it is a share of the
        smallest among them and their complements, so that it does not matter which of the two a claim names.
        """
        weights = {direction.lesser: 1.0, direction.greater: -1.0}
        margin_terms = []
        rarest = rarest_probability(self.node, *self.scopes)
        if rarest is None:  # it is no comparison of probabilities
            base = self._side_that_scales_margin(direction)
            # This subtracts margin·|side|, which is ±margin·side.
            weights[base] -= math.copysign(margin, self.sides[base].value)
        else:  # a constant term, for which either side's scope would do
            margin_terms.append(Term(weight=-margin * rarest, expression=ONE, scope=self.scopes[_LEFT]))
        side_terms = [Term(weights[side], self.node.args[side], self.scopes[side]) for side in (_LEFT, _RIGHT)]
        return side_terms + margin_terms

    def _side_that_scales_margin(self, direction: _Direction) -> int:
        """Return `_LEFT` or `_RIGHT`: the side of which the relative margin is a share.

        It is the known side if just one holds no statistic, and otherwise the side that is claimed to be greater.
        """
        known = [side for side in (_LEFT, _RIGHT) if not self.node.args[side].statistics()]
        return known[0] if len(known) == 1 else direction.greater

    @property
    def is_sampled(self) -> bool:
        """Whether the verdict rests on a confidence interval."""
        return any(violation.interval for violation in self._violations)

    def _holds_trivially(self, violation: Estimate) -> bool:
        """Return whether an inequality a ≤ b, or a < b, holds whatever the trials are.

        `violation` is the estimate of a − b, less any margin. Its `limits` are the least and greatest value that any
        trials could give it.
        """
        _, greatest_possible = violation.limits
        if self._is_strict:
            return greatest_possible < 0
        return greatest_possible <= 0 and self.node.op != "=="  # an equality is never trivial

    def is_trivial(self) -> bool:
        """Return whether the comparison holds whatever the trials are, as `prob(x > 1) <= 2` does."""
        return all(map(self._holds_trivially, self._violations))

    def is_trivial_by_its_margin(self) -> bool:
        """Return whether the comparison holds whatever the trials are, but only thanks to its relative margin."""
        is_trivial_with_margin = any(map(self._holds_trivially, self._violations))
        if not is_trivial_with_margin:
            return False
        is_trivial_without_margin = any(map(self._holds_trivially, self._violations_with(margin=0.0)))
        return not is_trivial_without_margin

    def _magnitude(self) -> float:
        """Return the greater magnitude of the two sides. One that is infinite does not count."""
        values = self.probability.values() if self.probability else [side.value for side in self.sides]
        return max((abs(value) for value in values if math.isfinite(value)), default=0.0)

    def _rounding_errors(self, violation: Estimate) -> tuple[float, float]:
        """Return how far rounding may have raised a `violation`, the sides' difference, and how far lowered it.

        Each is the error that interval arithmetic carried through the expression, if that is finite, plus a floor in
        proportion to the sides' magnitude.
        """
        floor = ROUNDING * self._magnitude()
        if self.probability:  # a probability may have been computed as 1 − p, which leaves an absolute error
            floor += 2 * EPSILON
        raised = violation.value - float(violation.rounding_span.low)
        lowered = float(violation.rounding_span.high) - violation.value
        return floor + self._finite(raised), floor + self._finite(lowered)

    def _finite(self, error: float) -> float:
        """Return a rounding error as a finite number.

        An unbounded one mostly comes from an infinite side, and then counts for nothing. But it is real if a metric is
        itself mostly rounding error, as in log(mean(error)).
        """
        if math.isfinite(error):
            return error
        sides_are_finite = all(math.isfinite(side.value) for side in self.sides)
        return UNBOUNDED_ERROR if sides_are_finite and self._has_noisy_metric else 0.0

    @functools.cached_property
    def _has_noisy_metric(self) -> bool:
        """Whether a side has a metric with few right digits or none."""
        return any(scope.is_noisy(side) for side, scope in zip(self.node.args, self.scopes, strict=True))

    @functools.cached_property
    def _generous(self) -> "Comparison | None":
        """The same comparison with the greatest rounding errors that are allowed, or None if these are those."""
        left, right = self.scopes
        if not left.can_be_more_generous() and not right.can_be_more_generous():
            return None
        generous_left = left.generous()
        generous_right = generous_left if right is left else right.generous()
        node, margin = self._as_given
        return Comparison(node, generous_left, generous_right, margin)

    def rounding_share(self) -> float:
        """Return the most by which rounding is allowed to have moved the sides' difference, as a share of their size.

        It is 1e-10 or so for ordinary numbers, and above 1 if both sides are nothing but rounding error.
        """
        generous = self._generous or self
        error = max(max(generous._rounding_errors(violation)) for violation in generous._violations)
        size = self._magnitude()
        if size == 0:
            return math.inf if error > 2 * EPSILON or not self.probability else 0.0
        return error / size

    def _has_constant_below(self, error: float) -> bool:
        """Return whether a side is, adds or subtracts a constant that the rounding `error` would hide.

        An example is the 1e-15 in `1 + 1e-15`. A bound on a probability counts as having none.
        """
        if self.probability:
            return False
        sides = zip(self.node.args, self.scopes, strict=True)
        return min(smallest_term(side, scope.constant) for side, scope in sides) <= error

    def _counts_as_equal(self, violation: Estimate, error: float) -> bool:
        """Return whether the sides of a ≤ b, a < b or a == b, which differ by at most the rounding `error`, are tied.

        False means that rounding may hide a real difference, and so the comparison is undecided. `violation` is the
        estimate of a − b, less any margin.
        """
        if not self.node.statistics():  # two known numbers
            return True
        has_few_digits = not self.probability and error > MOST_NOISE_IN_A_TIE * self._magnitude()
        if has_few_digits and self._has_noisy_metric:
            return False
        is_exact_probability = self.probability is not None and not violation.interval
        if is_exact_probability and abs(violation.value) > self._magnitude() / 2:  # such as 1e-17 against 0
            return False
        # A claim such as `x <= 1 + 1e-15` asks about a difference that rounding hides.
        has_hidden_constant = self._has_constant_below(error)
        if not violation.has_rounded_trials:  # the statistics are of exact values, such as counts
            return not has_hidden_constant
        # Here a probability has trials in which rounding may have decided the event, so a tie proves nothing.
        bounds_a_probability = self.probability is not None
        if self.node.op == "==":
            return not has_hidden_constant and not bounds_a_probability
        has_min_or_max = bool(violation.range_with_more_trials)
        if has_min_or_max:
            return self._extreme_counts_as_equal(violation, error, has_hidden_constant)
        if self._is_strict:
            return False
        # What remains is <= or >= on a mean, a quantile or the like. A tie is believed only if the bound is the limit
        # of what the metric can be, or very nearly, as in `mean(ratio) >= 1`.
        _, greatest_possible_violation = violation.limits
        is_the_metrics_own_limit = greatest_possible_violation <= _ROUNDING_ERRORS_TO_A_LIMIT * error
        return is_the_metrics_own_limit and not has_hidden_constant and not bounds_a_probability

    def _extreme_counts_as_equal(self, violation: Estimate, error: float, has_hidden_constant: bool) -> bool:
        """Return whether a `min` or `max` of the trials that is within the rounding `error` of its bound ties with it.

        The claim is a ≤ b or a < b, and `violation` is the estimate of a − b, less any margin. `has_hidden_constant`
        says whether the claim has a term below `error`, as in `max(x) <= 1 + 1e-15`.
        """
        if self._is_strict:
            # A trial can be rounded to a whole number such as 1, but hardly to every digit of a bound such as √2.
            return violation.value == 0 and not self.sides[_LEFT].value.is_integer()
        # `error` is a generous allowance, of which the arithmetic really leaves only a share.
        realistic_error = error * max(scope.realistic_error_share for scope in self.scopes)
        if has_hidden_constant:  # the worst trial must clear the bound by that much
            return violation.value <= -realistic_error
        return violation.value <= realistic_error  # it may cross the bound by that much

    def _decide(self, violation: Estimate, level: float, times: int = 1) -> _Decision:
        """Return the verdict on one inequality, a ≤ b or a < b, and any obstacle to it other than too few trials.

        `violation` is the estimate of a − b, less any margin. Its confidence interval decides, if it clears 0 by more
        than rounding. That interval is wrong with the chance `level`, and is for `times` as many trials.
        """
        if self._holds_trivially(violation):
            return _Decision(Verdict.VACUOUS)
        low, high = violation.between(level, times)
        upward_error, downward_error = self._rounding_errors(violation)  # how far rounding may have moved a − b
        holds = high < -downward_error
        fails = low > upward_error

        error = max(upward_error, downward_error)
        is_undecided = not holds and not fails
        an_end_is_zero_to_rounding = high <= error or low >= -error
        if is_undecided and an_end_is_zero_to_rounding:
            if not self._counts_as_equal(violation, error):  # rounding may hide a real difference
                return _Decision(Verdict.INCONCLUSIVE, "rounding")
            is_at_least_zero = low >= -downward_error
            is_at_most_zero = high <= upward_error
            # An end within rounding of 0 now counts as 0. A tie refutes != and <, and satisfies <=.
            if self._claims_not_equal:
                fails = is_at_least_zero and is_at_most_zero
            elif self._is_strict:
                fails = is_at_least_zero
            else:
                holds = is_at_most_zero

        obstacle = _obstacle_of_extremes(violation, low, high, fails)  # further trials may move a `min` or `max`
        if obstacle:
            return _Decision(Verdict.INCONCLUSIVE, obstacle)
        if fails and self._generous and self._generous.verdict(level, times) != Verdict.CONTRADICTED:
            return _Decision(Verdict.INCONCLUSIVE, "rounding")
        return _Decision(verdict_of(holds, fails))

    def _verdict_by_violation(self, level: float) -> list[tuple[Estimate, Verdict]]:
        """Return the violation of each claimed inequality with the verdict on it. They are cached by error `level`."""
        if level not in self._verdicts_by_level:
            verdicts = [(violation, self._decide(violation, level).verdict) for violation in self._violations]
            self._verdicts_by_level[level] = verdicts
        return self._verdicts_by_level[level]

    def verdict(self, level: float, times: int = 1) -> Verdict:
        """Return the verdict on the comparison, or the one that `times` as many trials would give.

        `level` is the chance that a confidence interval is wrong. Both inequalities of an `==` must hold.
        """
        if times == 1:
            return all_of(verdict for _, verdict in self._verdict_by_violation(level))
        return all_of(self._decide(violation, level, times).verdict for violation in self._violations)

    def obstacle(self, level: float) -> Obstacle | None:
        """Return what keeps the comparison undecided, or None if it is decided or only lacks trials.

        That may be rounding, or a `min` or `max` that further trials could move. Or it is "attained": the claim has no
        margin and its sides differ by no more than noise, so they may be truly equal. `level` is the chance that a
        confidence interval is wrong.
        """
        for violation in self._violations:  # a − b, for each claimed inequality a ≤ b
            verdict, obstacle = self._decide(violation, level)
            if obstacle:
                return obstacle
            if verdict == Verdict.INCONCLUSIVE and not self.margin and _may_be_zero(violation):
                return "attained"
        return None

    def _tail_probabilities(self) -> list[float]:
        """Return the probability of each tail of a distribution that the trials must be many enough to resolve.

        It is min(q, 1 − q) for a quantile at q, and p for a bound `prob(event) <= p` on an event that no trial had.
        """
        tails = []
        if self.probability:  # the comparison has the form of a bound on a probability
            tails.append(self.probability.bound_on_unseen_event())  # 0 for any other bound, which is dropped below
        for side, scope in zip(self.node.args, self.scopes, strict=True):
            for statistic in side.statistics():
                if statistic.op == "median":
                    tails.append(0.5)
                elif statistic.op == "quantile":
                    q = scope.constant(statistic.args[1])  # the q of quantile(x, q), or None if it has no value
                    if q:
                        tails.append(min(q, 1 - q))
        return [tail for tail in tails if 0 < tail < 1]

    def fewest_trials(self, level: float) -> float:
        """Return the number of trials below which no outcome could decide the comparison, or 0 if there is none.

        With fewer, the trials could not show so small a probability, or bound so far a quantile. All of n trials miss a
        tail of probability p with chance (1 − p)^n, and that must be at most `level`/2.
        """
        return max((math.log(level / 2) / math.log1p(-tail) for tail in self._tail_probabilities()), default=0.0)

    def rests_on_unseen_events(self, level: float, trials: int) -> bool:
        """Return whether an event too rare to have been seen could move a mean far enough to overturn the verdict.

        `level` is the chance that a confidence interval is wrong, and `trials` is how many the cell has. Each claimed
        inequality a ≤ b is examined by its violation, a − b less any margin, which must be at most 0.
        """
        unseen_probability = unseen_share(trials, level)  # of the likeliest event that all the trials may have missed
        overall_verdict = self.verdict(level)
        for violation, verdict in self._verdict_by_violation(level):
            if not violation.range_over_means:  # it holds no sampled mean
                continue
            if verdict != overall_verdict or not math.isfinite(violation.value):
                continue
            # Mix the measured violation with an unseen event that gives the least, or the greatest, possible one.
            least_possible, greatest_possible = violation.range_over_means
            low = violation.value + unseen_probability * (least_possible - violation.value)
            high = violation.value + unseen_probability * (greatest_possible - violation.value)
            if verdict == Verdict.SUPPORTED and high > 0:
                return True
            if verdict == Verdict.CONTRADICTED and low <= 0:
                return True
        return False

    def rests_on_the_trials_run(self, level: float) -> bool:
        """Return whether one more trial could move a `min` or `max` across its bound.

        That is so if it could break a bound that holds, or if such a bound is undecided. Each claimed inequality a ≤ b
        is examined by its violation, a − b less any margin. `level` is the chance that a confidence interval is wrong.
        """
        if self.verdict(level) == Verdict.CONTRADICTED:  # a failure that more trials could undo is inconclusive instead
            return False
        for violation, verdict in self._verdict_by_violation(level):
            if not violation.range_with_more_trials:  # it holds no `min` or `max`
                continue
            _, greatest_violation = violation.range_with_more_trials  # a positive violation breaks the bound
            if greatest_violation > 0 or verdict == Verdict.INCONCLUSIVE:
                return True
        return False

    def needs_its_margin(self, level: float) -> bool:
        """Return whether the comparison has a margin, and is shown to fail without it.

        The margin is the claim's relative tolerance, `within`. `level` is the chance that a confidence interval is
        wrong.
        """
        if not self.margin:
            return False
        without_margin = self._violations_with(margin=0.0)  # a − b, for each claimed inequality a ≤ b
        return any(self._decide(violation, level).verdict == Verdict.CONTRADICTED for violation in without_margin)

    def effect_below_margin(self) -> float | None:
        """Return the size of the measured effect if the claim's relative margin is wider than that, and otherwise None.

        The effect is the distance of a measured side from the least or greatest value that it could have. A mean ratio
        of 1.02, which cannot be below 1, has an effect of 0.02, and a margin of 10% swamps it. The answer is also None
        for a comparison of probabilities, and for an inequality whose estimates meet it without the margin.
        """
        if not self.margin:
            return None
        compares_probabilities = rarest_probability(self.node, *self.scopes) is not None
        if compares_probabilities:  # the margin is then a share of the smallest of them, so it cannot swamp that
            return None
        if self.node.op != "==":
            (violation_without_margin,) = self._violations_with(margin=0.0)  # a − b, for the claim a ≤ b
            if violation_without_margin.value <= 0:
                return None
        scaling_side = self.sides[self._side_that_scales_margin(self._directions()[0])]
        absolute_margin = self.margin * abs(scaling_side.value)
        measured_sides = [side for side, node in zip(self.sides, self.node.args, strict=True) if node.statistics()]
        effect = max(map(_distance_to_a_limit, measured_sides), default=math.inf)
        return effect if effect < absolute_margin else None

    def strain(self) -> float:
        """Return how near the comparison is to failing: negative if its estimates meet it, and positive if not.

        For a ≤ b it is a − b, less any margin, relative to the sides' magnitude. For `==` it is the greater of the two
        directions.
        """
        size = self._magnitude()
        greatest = max(violation.value for violation in self._violations)
        return greatest / size if size else greatest

    def slack(self) -> float | None:
        """Return the factor by which a bound holds, which is below 1 if it fails.

        For a ≤ b with positive sides it is b/a. For a tail bound such as `prob(x > t) <= 0.01`, it is t over the 0.99
        quantile of x. It is None for `==` and `!=`, for a slope, for two known numbers, and for a claim that only
        orders two measured values.
        """
        statistics = self.node.statistics()
        is_about_equality = self.node.op == "==" or self._claims_not_equal
        if is_about_equality or not statistics or statistics[0].op == "slope":
            return None
        if self.probability:  # it bounds one `prob(...)` by a number
            return self.probability.slack()
        both_are_measured = all(side.statistics() for side in self.node.args)
        are_probabilities = all(statistic.op == "prob" for statistic in statistics)
        if both_are_measured and (self._is_strict or are_probabilities):  # it claims an order, and no bound
            return None
        lesser, greater = self._directions()[0]  # the indices of a and b in a ≤ b
        return slack_between(self.sides[lesser].value, self.sides[greater].value)

    def is_equal_to_rounding(self, level: float) -> bool:
        """Return whether the verdict takes the sides for equal, so that their last digits would only mislead.

        For that, the whole confidence interval of their difference, at the error `level`, must be within rounding of 0.
        """
        for difference in self._violations_with(margin=0.0):
            error = max(self._rounding_errors(difference))
            is_within_rounding = max(map(abs, difference.between(level))) <= error
            is_tied = is_within_rounding and self._counts_as_equal(difference, error)
            if not is_tied:
                return False
        return True
