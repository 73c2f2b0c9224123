"""Which of the timed methods to advise, and whether the timings can be trusted."""

from dataclasses import dataclass

from resketch.advice.question import Question, Row

CLEAR_SPEEDUP = 1.25
"""A method is advised over a more accurate one only if it is so many times as fast."""
_KINDS_BY_ACCURACY = ("accurate", "rough", "sketch")
"""The kinds of row that can be advised over the direct method, the most accurate first."""


def seconds(row: Row) -> float:
    """Return the time on one core of a row that has been timed."""
    assert row.timing
    return row.timing.seconds


def speedup(row: Row, over: Row) -> float:
    """Return how many times as fast as `over` the method of `row` is, on one core."""
    return seconds(over) / seconds(row)


def speedup_on_all_cores(row: Row, over: Row) -> float | None:
    """Return how many times as fast as `over` the method of `row` is on all cores, if both were timed on all."""
    if row.seconds_on_all_cores and over.seconds_on_all_cores:
        return over.seconds_on_all_cores / row.seconds_on_all_cores
    return None


def _is_clearly_faster(row: Row, than: Row) -> bool:
    """Return whether a method is faster by `CLEAR_SPEEDUP` on one core, and on all cores if that was measured."""
    on_all_cores = speedup_on_all_cores(row, than)
    if on_all_cores is not None and on_all_cores < CLEAR_SPEEDUP:
        return False
    return speedup(row, than) >= CLEAR_SPEEDUP


def _may_be_advised(row: Row, question: Question) -> bool:
    """Return whether a timed method that is not the direct one gives an answer good enough to be advised.

    An approximation must meet the requirement, and keep most of what the exact answer explains. None is advised if the
    requirement is so weak that it says nothing.
    """
    if row.kind == "accurate":  # sketch-and-precondition, which is as accurate as the direct method
        return True
    if question.weakness_warning() or not question.is_useful(row.metrics):
        return False
    if row.kind == "rough":  # the normal equations, where rounding makes them less accurate
        return row.metrics[question.requirement.metric] <= question.requirement.limit
    # A sketch has a setting only if it meets the requirement. It must also make the data smaller.
    return row.setting is not None and row.setting.k < question.sketched_dimension


@dataclass(frozen=True)
class Comparison:
    """All the methods, with their accuracy and their timings."""

    rows: list[Row]
    """The sketches come first, and the direct method last."""
    threads: int = 1
    """How many threads the timings on all cores used."""
    cores_were_free: bool = True
    """Whether so many could run at once at that time."""

    @property
    def direct(self) -> Row:
        """The row of the direct method."""
        return self.rows[-1]

    def contenders(self, question: Question) -> list[Row]:
        """Return, of each kind of method, the quickest that may be advised. The more accurate kinds come first."""
        timed = [row for row in self.rows if row.timing and not row.is_withdrawn]
        contenders = []
        for kind in _KINDS_BY_ACCURACY:
            eligible = [row for row in timed if row.kind == kind and _may_be_advised(row, question)]
            if eligible:
                contenders.append(min(eligible, key=seconds))
        return contenders

    def advised(self, question: Question) -> Row:
        """Return the method to advise. A less accurate one displaces a more accurate one only if clearly faster.

        The direct method is the one to beat. Its contenders are taken from the most accurate to the least.
        """
        best = self.direct
        for row in self.contenders(question):
            if _is_clearly_faster(row, than=best):
                best = row
        return best

    def reason_to_distrust(self, question: Question) -> str | None:
        """Return why the timings that decide the advice cannot be trusted, or None if they can."""
        deciding = [self.direct, *self.contenders(question)]  # the methods among which the advice chooses
        timings = [row.timing for row in deciding if row.timing]
        if not self.cores_were_free or any(timing.was_kept_waiting for timing in timings):
            return "other programs were using the machine"
        if not all(timing.is_steady for timing in timings):
            return "they varied by more than 50% from run to run"
        return None
