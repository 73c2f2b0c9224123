"""The advice as a CSV file, a printed table, a sentence, some lines of Python and a figure."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from resketch.advice.choosing import Comparison, gains, seconds
from resketch.advice.question import Question, Row, Setting, SketchStudy
from resketch.advice.size_ladder import CONFIDENCE
from resketch.results.labels import describe_cell, format_number
from resketch.results.tables import Table
from resketch.sketches import Sketch
from resketch.values import Scalar

_TIMES = ("seconds", "speedup", "seconds_low", "seconds_high", "runs")
_SCALED = "# b and each column of A are centred and scaled. For their own units: standardize=False, intercept=True."
_NAMES = {"scikit_learn": "scikit-learn", "sketch_and_precondition": "sketch-and-precondition"}


def _parameters(row: Row) -> dict[str, Scalar]:
    if row.kind != "sketch":
        return {"sketch": row.key}
    return {name: value for name, value, _ in Sketch.of(row.key).parameter_columns("sketch")}


def _name(row: Row) -> str:
    if row.kind != "sketch":
        return _NAMES.get(row.key, row.key.replace("_", " "))
    name, *rest = describe_cell(values := _parameters(row), values).split(", ")
    return name + f" ({', '.join(rest)})" * bool(rest)


def _losses(question: Question, row: Row) -> list[float | None]:
    lost = question.lost(row.values) if row.values else {}
    return [lost.get(column) for column in question.losses]


def table(question: Question, timed: Comparison) -> Table:
    columns, wanted = list({c: None for row in timed.rows for c in _parameters(row)}), question.requirement
    direct, choice, is_trusted = seconds(timed.direct), timed.choice(question), not timed.doubt(question)
    records: list[dict[str, Scalar]] = []
    for row in timed.rows:
        t, (k, powers) = row.timing, row.setting or (None, None)
        times = [t.seconds, direct / t.seconds, min(t.runs), max(t.runs), len(t.runs)] if t else [None] * 5
        records.append(
            {
                **{column: _parameters(row).get(column) for column in columns},
                "k": k,
                **dict(zip(_TIMES, times, strict=True)),
                "direct_seconds": direct,
                "ratio": wanted.limit if wanted.metric == "ratio" else None,
                "probability": wanted.probability,
                "note": row.note,
                **({"power_iterations": powers} if wanted.rank else {}),
                **dict(zip(question.losses, _losses(question, row), strict=True)),
                "metric": wanted.metric,
                "limit": wanted.limit,
                "seconds_all_cores": row.on_all_cores,
                "timings_trusted": is_trusted,
                "advised": row is choice,
            }
        )
    return Table(list(records[0]), [list(record.values()) for record in records])


def _duration(time: float) -> str:
    return f"{format_number(1000 * time, 2)} ms" if time < 0.995 else f"{format_number(time, 2)} s"


def _times(factor: float) -> str:
    return f"{format_number(factor, 2)}×"


def _loss(column: str, value: float | None) -> str:
    if value is None:
        return ""
    if column in ("r_squared", "explained"):
        return f"{value:.4f}" if abs(value) < 10 else format_number(value)
    if column == "median_ratio":
        return "1" if value < 1 + 1e-9 else f"{1 + float(f'{value - 1:.2g}'):.12g}"
    return format_number(value, 2) if value >= 1e-3 else f"{value:.0e}" if value else "0"


def _wrapped(text: str) -> list[str]:
    return textwrap.wrap(text, 120, break_on_hyphens=False, break_long_words=False)


def lines(question: Question, timed: Comparison) -> list[str]:
    sizes, (n, d) = ["k", *["q"] * bool(question.requirement.rank)], question.shape
    rows: list[list[Scalar]] = [
        [
            _name(row),
            *(row.setting or (None, None))[: len(sizes)],
            _duration(seconds(row)) if row.timing else "",
            _times(gains(row, timed.direct)[0]) if row.timing else "",
            *map(_loss, question.losses, _losses(question, row)),
            row.note,
        ]
        for row in timed.rows
    ]
    sampled = any(row.kind == "sketch" and row.recipe for row in timed.rows)
    sure = (
        f"With {CONFIDENCE:.0%} confidence, each sketch meets the requirement on this data at the k shown "
        f"({question.trials:,} trials each)."
    )
    passed_over = not question.every_sketch and any(row.kind == "sketch" and not row.setting for row in timed.rows)
    more = "Add --every-sketch to find k for the slower sketches too."
    return [
        *(line for weak in filter(None, [question.weakness()]) for line in (*_wrapped(weak), "")),
        f"{question.source.title()}: {n:,} × {d:,}. Wanted: {question.requirement}.",
        "",
        *Table(["method", *sizes, "time", "speed-up", *question.losses.values(), ""], rows).text(),
        "",
        *_wrapped(" ".join(["Times are for one core.", *question.remarks(), *[sure] * sampled, *[more] * passed_over])),
    ]


def _at(row: Row) -> str:
    if row.kind == "rough":
        return "the normal equations"
    k, powers = row.setting or Setting(0)
    steps = "" if powers is None else f" with {powers} power iteration{'s' * (powers != 1)}"
    return f"{_name(row)} at k = {k:,}{steps}"


def _as_fast(row: Row, over: Row, threads: int) -> str:
    one, *every = gains(row, over)
    return f"{_times(one)} as fast on one core" + "".join(f" and {_times(gain)} on {threads} cores" for gain in every)


def _price(question: Question, row: Row, direct: Row) -> str:
    if row.kind == "full":
        return "It is as accurate as the direct method."
    ours, exact = question.lost(row.values), question.lost(direct.values)
    if question.requirement.rank:
        return f"Its error is typically {_loss('median_ratio', ours['median_ratio'])} times the least possible."
    fits, moved = (_loss("r_squared", lost["r_squared"]) for lost in (ours, exact)), ours["standard_errors"] or 0.0
    price = "Its R² is {}, against {}".format(*fits) + f", and its coefficients move by {moved:.2g} standard errors"
    return price + (
        ". So use the fit to predict, but do not test or interpret its coefficients." if moved > 0.5 else "."
    )


def sentence(question: Question, timed: Comparison) -> str:
    direct, best, others = timed.direct, timed.choice(question), timed.contenders(question)
    plain = f"{'Factorise' if question.requirement.rank else 'Solve'} directly, with {direct.note}"
    if best is not direct:
        fast = _as_fast(best, direct, timed.threads)
        said = f"Use {_at(best)}: it meets the requirement, and against {direct.note} it is {fast}."
        said += f" {_price(question, best, direct)}"
        for library in (row for row in timed.rows if row.key == "scikit_learn"):
            said += f" scikit-learn's defaults take {_times(gains(best, library)[0])} as long."
    elif question.weakness():
        said = f"{plain}, or tighten the requirement: an answer that only just meets it may be useless."
    elif not (sketches := [row for row in others if row.kind == "sketch"]):
        said = f"{plain}: no sketch was shown to meet the requirement in less time."
        if any(row.kind == "sketch" and row.timing and not question.is_useful(row.values) for row in timed.rows):
            said = (
                f"{plain}: a sketch that only just meets this requirement loses over half of what the exact answer "
                f"explains.{question.tighter()}"
            )
    elif (gain := gains(sketches[0], direct))[0] < 0.95:
        said = f"{plain}: that is exact, and {_times(1 / gain[0])} as fast as the quickest sketch, {_at(sketches[0])}."
    else:
        fast = _as_fast(sketches[0], direct, timed.threads)
        said = f"{plain}: that is exact, and the quickest sketch, {_at(sketches[0])}, is not clearly faster ({fast})."
    if doubt := timed.doubt(question):
        said += f" The timings cannot be trusted, as {doubt}. Run again on an idle machine; the trials are kept."
    return "\n".join(_wrapped(said))


def program(question: Question, timed: Comparison, file: str, options: Mapping[str, Any]) -> str:
    """The lines that were timed, after one that reads the data."""
    best = timed.choice(question)
    assert best.recipe
    arguments = ", ".join([repr(file), *(f"{name}={value!r}" for name, value in options.items())])
    scaled = [_SCALED] * question.source.treatment()["standardized"]
    imports = sorted({"import resketch", *best.recipe.imports}, key=lambda line: (line.startswith("from"), line))
    read = f"A, {'_' if question.requirement.rank else 'b'} = resketch.read({arguments})"
    return "\n".join(
        [
            *imports,
            "",
            *scaled,
            read,
            *best.recipe.lines,
            f"# This took {_duration(seconds(best))} on one core, not counting the time to read the data.",
            "",
        ]
    )


def drawn(question: Question, timed: Comparison, candidates: Sequence[SketchStudy], formats: list[str]) -> list[bytes]:
    """The figure, in each format."""
    from resketch.plots.names import cell_name
    from resketch.plots.tradeoff import Point, tradeoff

    wanted, series = question.requirement, dict[str, list[Point]]()
    for one, row in zip(candidates, timed.rows, strict=False):
        series[cell_name(_parameters(row), _parameters(row), {})] = [
            Point(
                f"k = {setting.k:,}"
                + ("" if setting.power_iterations is None else f", q = {setting.power_iterations}"),
                timing.seconds,
                max(timing.runs),
                float(np.quantile(one.trials[setting][wanted.metric], wanted.probability)),
                setting == row.setting,
            )
            for setting, timing in sorted(one.timings.items())
        ]
    others = {_name(row): seconds(row) for row in reversed(timed.rows) if row.kind != "sketch" and row.timing}
    return tradeoff(series, others, wanted.metric, wanted.limit, wanted.probability, question.trials, formats)
