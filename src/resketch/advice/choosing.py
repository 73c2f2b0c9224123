"""Which of the timed methods to advise, and whether the timings can be trusted."""

from dataclasses import dataclass

from resketch.advice.question import Question, Row

CLEAR_GAIN = 1.25
"""A method is advised over a more accurate one only if it is so many times as fast."""


def seconds(row: Row) -> float:
    assert row.timing
    return row.timing.seconds


def gains(row: Row, over: Row) -> list[float]:
    """How many times as fast it is: on one core, and then on all if that was measured."""
    on_all = [over.on_all_cores / row.on_all_cores] if row.on_all_cores and over.on_all_cores else []
    return [seconds(over) / seconds(row), *on_all]


@dataclass(frozen=True)
class Comparison:
    rows: list[Row]
    """The last is the direct method's."""
    threads: int = 1
    cores_were_free: bool = True

    @property
    def direct(self) -> Row:
        return self.rows[-1]

    def contenders(self, question: Question) -> list[Row]:
        """The quickest of each kind that meets the requirement, the more accurate kinds first.

        An answer that explains little is no contender, nor is any approximation if the requirement says nothing.
        """
        wanted, is_weak = question.requirement, bool(question.weakness())

        def counts(row: Row) -> bool:
            if row.kind == "full":
                return True
            is_useful = not is_weak and question.is_useful(row.values)
            if row.kind == "rough":
                return is_useful and row.values[wanted.metric] <= wanted.limit
            return is_useful and bool(row.setting and row.setting.k < question.sketched_rows)

        timed = sorted((row for row in self.rows if row.timing), key=seconds)
        found = (next((r for r in timed if r.kind == kind and counts(r)), None) for kind in ("full", "rough", "sketch"))
        return [row for row in found if row]

    def choice(self, question: Question) -> Row:
        best = self.direct
        for row in self.contenders(question):
            best = row if min(gains(row, best)) >= CLEAR_GAIN else best
        return best

    def doubt(self, question: Question) -> str | None:
        """Why the timings that decide the advice cannot be trusted, if they cannot."""
        timings = [row.timing for row in (self.direct, *self.contenders(question)) if row.timing]
        if not self.cores_were_free or any(timing.was_kept_waiting for timing in timings):
            return "other programs were using the machine"
        return None if all(timing.is_steady for timing in timings) else "they varied by more than 50% from run to run"
