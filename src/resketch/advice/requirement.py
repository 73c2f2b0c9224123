"""What the user asks of an approximate answer."""

from dataclasses import dataclass

from resketch.errors import InputError

_DEFAULT_FOR_REGRESSION = ("prediction_error", 0.05)
_DEFAULT_FOR_LOW_RANK = ("ratio", 1.01)
"""The metric and its limit, where the user gives none."""

_LEAST_ERROR = 1e-9
_GREATEST_LIMIT = 1e6
_GREATEST_PROBABILITY = 0.9999
"""The number of trials grows like 1/(1 − probability)."""

_IN_WORDS = {
    "ratio": "a residual of at most {:.12g} times the least possible",
    "prediction_error": "predictions within a relative error of {:.12g} of the exact fit's",
    "solution_error": "coefficients within a relative error of {:.12g} of the exact ones",
}


@dataclass(frozen=True)
class Requirement:
    """The requirement P(metric ≤ limit) ≥ probability, over the draws of a sketch."""

    metric: str
    """One of `ratio`, `prediction_error` and `solution_error`."""
    limit: float
    probability: float
    rank: int | None = None
    """The rank of a low-rank approximation. None if the problem is a regression."""

    @classmethod
    def of(cls, limits: dict[str, float | None], probability: float, rank: int | None) -> "Requirement":
        """Return the requirement that the command's flags state. Raise `InputError` if they are not valid.

        `limits` holds the value of each metric's flag, or None where it was not given. At most one may be given. `rank`
        is that of a low-rank approximation, or None for a regression.
        """
        metric, limit = _chosen_limit(limits, rank)
        if rank and metric != "ratio":
            raise InputError(f"{_flag(metric)} is for a regression. With --rank, give --ratio.")
        if metric == "ratio" and not 1 + _LEAST_ERROR <= limit <= _GREATEST_LIMIT:
            raise InputError("--ratio: it must lie between 1 and 1e6. For 5% above the least residual, give 1.05.")
        if not _LEAST_ERROR <= limit <= _GREATEST_LIMIT:
            raise InputError(f"{_flag(metric)}: it must lie between 1e-9 and 1e6. For an error of 5%, give 0.05.")
        if not 0 < probability <= _GREATEST_PROBABILITY:
            raise InputError("--probability: it must be above 0 and at most 0.9999, as in 0.95.")
        return cls(metric, limit, probability, rank)

    def __str__(self) -> str:
        """Return the requirement in words, to follow "Wanted:"."""
        if self.rank:
            wanted = f"rank {self.rank}, with a Frobenius error of at most {self.limit:.12g} times the least possible"
        else:
            wanted = _IN_WORDS[self.metric].format(self.limit)
        return f"{wanted}, with probability {self.probability:g}"


def _chosen_limit(limits: dict[str, float | None], rank: int | None) -> tuple[str, float]:
    """Return the one metric that was given a limit, with that limit; or the default, if none was."""
    given = [(metric, limit) for metric, limit in limits.items() if limit is not None]
    if len(given) > 1:
        flags = " and ".join(_flag(metric) for metric, _ in given)
        raise InputError(f"{flags}: give one of them.")
    if given:
        return given[0]
    return _DEFAULT_FOR_LOW_RANK if rank else _DEFAULT_FOR_REGRESSION


def _flag(metric: str) -> str:
    """Return the command-line flag that sets a metric's limit, such as `--prediction-error`."""
    return "--" + metric.replace("_", "-")
