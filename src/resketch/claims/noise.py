"""The absolute rounding error of a cell's numbers, which matters where their exact value is 0 or tiny.

Every number is granted a relative error. But a squared error that should be 0 comes out as 3e-33, which no share of
itself can excuse. So a cell's facts may give absolute errors too, at two levels. A claim must clear the error that was
*seen* in order to be supported, and the far larger one that is *allowed* in order to be contradicted.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from resketch.language.singular import CALL, SINGULAR_VALUES, singular
from resketch.language.spans import Span
from resketch.values import Array

MOST_NOISE_IN_A_TIE = 1e-6
"""Two numbers that are equal but for a greater relative error than this are not known to be equal."""

_EPS = float(np.finfo(float).eps)
_LEAST_ROUNDING = 16
"""Even the singular values of a tiny matrix may be wrong by this many times `_EPS`, relative to the largest."""


class Noise:
    """The absolute errors that a cell's `facts` give: those that were seen, or if it `is_generous` those allowed."""

    def __init__(self, facts: Mapping[str, Any], is_generous: bool) -> None:
        self._facts = facts
        self.is_generous = is_generous

    def can_be_more_generous(self) -> bool:
        """Return whether the errors that are allowed may be greater than these."""
        has_errors = any(
            name in self._facts for name in ("noise", "noise_in_the_tails", "outcome_noise", SINGULAR_VALUES)
        )
        return has_errors and not self.is_generous

    def _in_any_trial(self, metric: str) -> float:
        """Return the error of a metric in an ordinary trial."""
        seen, allowed = self._facts.get("noise", {}).get(metric, (0.0, 0.0))
        return float(allowed if self.is_generous else seen)

    def in_trials(self, metric: str, values: Array) -> Array | float:
        """Return the error of a metric that has these `values` in the trials: one for all of them, or one for each.

        If the most extreme trial on one side of the median owes a share of its distance to rounding, so may any other.
        """
        shares = self._facts.get("noise_in_the_tails", {}).get(metric)
        if shares is None:
            return self._in_any_trial(metric)
        share_below, share_above = (allowed if self.is_generous else seen for seen, allowed in shares)
        deviations = values - np.median(values)
        in_the_tails = np.where(deviations < 0, share_below, share_above) * np.abs(deviations)
        return np.asarray(in_the_tails + self._in_any_trial(metric))

    def in_outcomes(self, name: str) -> Array | float:
        """Return the error of a metric, or of the "probability", in each of the cell's listed outcomes."""
        by_outcome = self._facts.get("outcome_noise")
        if by_outcome is None:
            return 0.0 if name == "probability" else self._in_any_trial(name)
        seen = np.array(by_outcome["seen"][name])
        return seen * by_outcome["margin"] if self.is_generous else seen

    def widened(self, name: str, span: Span) -> Span:
        """Return the `span` of a name, widened by the allowed error if the name is a call such as `tail(3, 2)`.

        A singular value is known only to a few `_EPS` times the largest, and one below that is stored as 0.
        """
        call = CALL.fullmatch(name)
        if not call or not self.is_generous:
            return span
        values = np.array(self._facts[SINGULAR_VALUES])
        longer_side = max(len(values), self._facts.get("n", 0), _LEAST_ROUNDING)
        error = _EPS * longer_side * values[0]
        low = singular(call, list(np.maximum(values - error, values / 2)))  # one that is not 0 can still be a divisor
        high = singular(call, list(values + error))
        return Span(span.value, min(span.low, low), max(span.high, high))
