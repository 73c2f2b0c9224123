"""What the user asks of an approximate answer."""

from dataclasses import dataclass

from resketch.errors import InputError

_WORDS = {
    "ratio": "a residual of at most {:.12g} times the least possible",
    "prediction_error": "predictions within a relative error of {:.12g} of the exact fit's",
    "solution_error": "coefficients within a relative error of {:.12g} of the exact ones",
}


@dataclass(frozen=True)
class Requirement:
    """P(metric ≤ limit) ≥ probability. With a `rank`, the problem is a low-rank approximation."""

    metric: str
    limit: float
    probability: float
    rank: int | None = None

    @classmethod
    def of(cls, limits: dict[str, float | None], probability: float, rank: int | None) -> "Requirement":
        """From the flags, of which at most one may give a limit."""
        given = {metric: limit for metric, limit in limits.items() if limit is not None}
        if len(given) > 1:
            raise InputError(f"{' and '.join(map(_flag, given))}: give one of them.")
        metric, limit = next(iter(given.items()), ("ratio", 1.01) if rank else ("prediction_error", 0.05))
        if rank and metric != "ratio":
            raise InputError(f"{_flag(metric)} is for a regression. With --rank, give --ratio.")
        if metric == "ratio" and not 1 + 1e-9 <= limit <= 1e6:
            raise InputError("--ratio: it must lie between 1 and 1e6. For 5% above the least residual, give 1.05.")
        if not 1e-9 <= limit <= 1e6:
            raise InputError(f"{_flag(metric)}: it must lie between 1e-9 and 1e6. For an error of 5%, give 0.05.")
        if not 0 < probability <= 0.9999:
            raise InputError("--probability: it must be above 0 and at most 0.9999, as in 0.95.")
        return cls(metric, limit, probability, rank)

    def __str__(self) -> str:
        low_rank = f"rank {self.rank}, with a Frobenius error of at most {{:.12g}} times the least possible"
        wanted = (low_rank if self.rank else _WORDS[self.metric]).format(self.limit)
        return f"{wanted}, with probability {self.probability:g}"


def _flag(metric: str) -> str:
    return "--" + metric.replace("_", "-")
