"""The advice as a CSV file, a printed table, a sentence and a figure."""

from pathlib import Path

from resketch.advice.advising import Adviser, Candidate
from resketch.advice.search import CONFIDENCE
from resketch.advice.timing import Timing
from resketch.results.labels import describe_cell, format_number
from resketch.results.tables import Table
from resketch.values import Scalar

_COLUMNS = (
    "k",
    "seconds",
    "speedup",
    "seconds_low",
    "seconds_high",
    "runs",
    "direct_seconds",
    "ratio",
    "probability",
    "note",
)


def _parameters(one: Candidate) -> dict[str, Scalar]:
    return {name: value for name, value, _ in one.sketch.parameter_columns("sketch")}


def _name(one: Candidate) -> str:
    name, *rest = describe_cell(values := _parameters(one), values).split(", ")
    return name + f" ({', '.join(rest)})" * bool(rest)


def table(adviser: Adviser) -> Table:
    columns, direct = list({c: None for one in adviser.candidates for c in _parameters(one)}), adviser.direct.median
    rows, wanted = list[list[Scalar]](), (adviser.search.ratio, adviser.search.probability)
    for one in adviser.candidates:
        t = one.timing
        times = [t.median, direct / t.median, min(t.runs), max(t.runs), len(t.runs)] if t else [None] * 5
        rows.append([*map(_parameters(one).get, columns), one.k, *times, direct, *wanted, one.note])
    return Table([*columns, *_COLUMNS], rows)


def _spread(timing: Timing) -> str:
    return f"{timing.median:.2g} ({min(timing.runs):.2g} to {max(timing.runs):.2g})"


def _times(factor: float) -> str:
    return f"{format_number(factor, 2)}×"


def sentence(adviser: Adviser) -> str:
    """A sketch is advised only if it wins by more than the spread of the timings."""
    direct = adviser.direct
    timed = [(one.timing, one) for one in adviser.candidates if one.timing and (one.k or 0) < adviser.shape[0]]
    if not timed:
        return "Solve directly: no sketch was shown to meet the requirement at a size that is worth running."
    winners = [pair for pair in timed if pair[0].median < min(direct.runs) and max(pair[0].runs) < direct.median]
    timing, best = min(winners or timed, key=lambda pair: pair[0].median)
    which, factor = f"{_name(best)} at k = {best.k:,}", direct.median / timing.median
    if winners:
        return f"Use {which}: it meets the requirement, and is {_times(factor)} as fast as the direct solve."
    if factor > 0.95:
        return f"Solve directly: that is exact, and the quickest sketch, {which}, is not clearly faster."
    return f"Solve directly: that is exact, and {_times(1 / factor)} as fast as the quickest sketch, {which}."


def lines(adviser: Adviser) -> list[str]:
    search, (n, d), direct = adviser.search, adviser.shape, adviser.direct
    rows: list[list[Scalar]] = [
        [
            _name(one),
            one.k,
            _spread(one.timing) if one.timing else "",
            _times(direct.median / one.timing.median) if one.timing else "",
            one.note,
        ]
        for one in adviser.candidates
    ]
    rows.append(["direct solve", None, _spread(direct), "1×", adviser.solves.direct_name])
    return [
        f"{adviser.source.title()}: {n:,} × {d:,}, of rank {search.rank}. Wanted: a residual of at most "
        f"{search.ratio:g} times the least, with probability {search.probability:g}.",
        "",
        *Table(["sketch", "k", "seconds: median (range)", "speed-up", ""], rows).text(),
        "",
        f"With {CONFIDENCE:.0%} confidence every k above suffices, by {search.trials:,} trials a size. A smaller one "
        f"may too: the Gaussian's exact k is {search.exact_k:,}.",
    ]


def draw(adviser: Adviser, paths: list[Path]) -> None:
    from resketch.plots.names import cell_name
    from resketch.plots.tradeoff import Point, save_tradeoff

    series = {
        cell_name(_parameters(one), _parameters(one), {}): [
            Point(k, timing.median, min(timing.runs), max(timing.runs), adviser.accuracy(one, k), k == one.k)
            for k, timing in sorted(one.timings.items())
        ]
        for one in adviser.candidates
    }
    search = adviser.search
    save_tradeoff(series, adviser.direct.median, search.ratio, search.probability, search.trials, paths)
