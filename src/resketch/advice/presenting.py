"""The advice as a CSV file, a printed table, a recommendation, a program and a figure, and the news meanwhile."""

import textwrap
from collections.abc import Mapping, Sequence

import numpy as np

from resketch.advice.choosing import Comparison, seconds, speedup, speedup_on_all_cores
from resketch.advice.program import Surroundings, program
from resketch.advice.question import Question, Row, Setting, SketchStudy
from resketch.advice.size_ladder import CONFIDENCE
from resketch.results.labels import describe_cell, format_number
from resketch.results.tables import Table
from resketch.sketches import Sketch
from resketch.values import Scalar

_LINE_WIDTH = 120
_PRINTED_NAMES = {"scikit_learn": "scikit-learn", "sketch_and_precondition": "sketch-and-precondition"}
_MOST_SECONDS_OF_A_SHORT_WAIT = 95
"""A longer wait is forecast in minutes."""
_SPEEDUP_THAT_COUNTS_AS_SLOWER = 0.95
"""Below this speed-up a sketch is said to be slower than the direct method, and not just "not clearly faster"."""
_NOTICEABLE_STANDARD_ERRORS = 0.5
"""Coefficients that move by more than so many standard errors should not be tested or interpreted."""


# Names and numbers.


def _method_columns(row: Row) -> dict[str, Scalar]:
    """Return the columns that name a row's method: `sketch`, and a sketch's parameters, such as `sketch.zeta`."""
    if row.kind != "sketch":
        return {"sketch": row.key}
    return {name: value for name, value, _ in Sketch.of(row.key).parameter_columns("sketch")}


def _method_name(row: Row) -> str:
    """Return the printed name of a row's method, such as "sparse_sign (ζ = 8)" or "normal equations"."""
    if row.kind != "sketch":
        return _PRINTED_NAMES.get(row.key, row.key.replace("_", " "))
    columns = _method_columns(row)
    name, _, parameters = describe_cell(columns, columns.keys()).partition(", ")  # such as "sparse_sign, ζ = 8"
    return f"{name} ({parameters})" if parameters else name


def _losses(question: Question, row: Row) -> dict[str, float | None]:
    """Return what a row's method loses in accuracy, by column of the table, such as "r_squared"; None if unknown."""
    known = question.losses(row.metrics) if row.metrics else {}
    return {column: known.get(column) for column in question.loss_headings}


def _format_duration(time: float) -> str:
    """Return a time in seconds as text with two digits, such as "2.6 ms" or "14 s"."""
    if time < 0.995:  # anything more would be rounded to 1000 ms
        return f"{format_number(1000 * time, 2)} ms"
    return f"{format_number(time, 2)} s"


def _format_factor(factor: float) -> str:
    """Return a factor as text with two digits, such as "2.5×"."""
    return f"{format_number(factor, 2)}×"


def _format_loss(column: str, value: float | None) -> str:
    """Return a value in one of the table's columns on accuracy as text, with the digits that tell the methods apart."""
    if value is None:
        return ""
    if column in ("r_squared", "explained"):  # the second is the share of ‖A‖² that an approximation keeps
        return _format_share(value)
    if column == "median_ratio":
        return _format_ratio(value)
    return _format_error(value)


def _format_share(share: float) -> str:
    """Return a share, such as R², with four decimals; or in short, if a poor fit has made it hugely negative."""
    return f"{share:.4f}" if abs(share) < 10 else format_number(share)


def _format_ratio(ratio: float) -> str:
    """Return a ratio with two digits of its excess over 1, such as "1.000067"."""
    if ratio < 1 + 1e-9:  # the excess is rounding error
        return "1"
    excess = float(f"{ratio - 1:.2g}")
    return f"{1 + excess:.12g}"


def _format_error(error: float) -> str:
    """Return an error with two digits, or with one and an exponent if it is below a thousandth."""
    if error == 0:
        return "0"
    return format_number(error, 2) if error >= 1e-3 else f"{error:.0e}"


def _wrap(text: str) -> list[str]:
    """Return a paragraph as lines for the terminal. Flags and names are never broken."""
    return textwrap.wrap(text, _LINE_WIDTH, break_on_hyphens=False, break_long_words=False)


# The table, for advice.csv and for the terminal.


def csv_table(question: Question, comparison: Comparison) -> Table:
    """Return the table of advice.csv, with a row for each method."""
    requirement = question.requirement
    direct_seconds = seconds(comparison.direct)
    advised = comparison.advised(question)
    timings_trusted = comparison.reason_to_distrust(question) is None
    # Every row has the parameter columns of all the sketches, which are empty where they do not apply.
    empty_method_columns: dict[str, Scalar] = {}
    for row in comparison.rows:
        empty_method_columns |= dict.fromkeys(_method_columns(row))

    records = []
    for row in comparison.rows:
        record = empty_method_columns | _method_columns(row)
        record["k"] = row.setting.k if row.setting else None
        record |= _timing_columns(row, direct_seconds)
        record["direct_seconds"] = direct_seconds
        record["ratio"] = requirement.limit if requirement.metric == "ratio" else None
        record["probability"] = requirement.probability
        record["note"] = row.note
        if requirement.rank:  # a low-rank approximation, and not a regression
            record["power_iterations"] = row.setting.power_iterations if row.setting else None
        record |= _losses(question, row)
        record["metric"] = requirement.metric
        record["limit"] = requirement.limit
        record["seconds_all_cores"] = row.seconds_on_all_cores
        record["timings_trusted"] = timings_trusted
        record["advised"] = row is advised
        records.append(record)
    return Table(list(records[0]), [list(record.values()) for record in records])


def _timing_columns(row: Row, direct_seconds: float) -> dict[str, Scalar]:
    """Return the columns of advice.csv that hold a row's times on one core. They are empty if it was not timed."""
    timing = row.timing
    if timing is None:
        return dict.fromkeys(("seconds", "speedup", "seconds_low", "seconds_high", "runs"))
    return {
        "seconds": timing.seconds,
        "speedup": direct_seconds / timing.seconds,
        "seconds_low": min(timing.runs),
        "seconds_high": max(timing.runs),
        "runs": len(timing.runs),
    }


def printed_table(question: Question, comparison: Comparison, title: str) -> list[str]:
    """Return the lines that show the comparison: any warning, the requirement, the table, and remarks on it.

    `title` is what they call the data.
    """
    lines = []
    warning = question.weakness_warning()
    if warning:
        lines += [*_wrap(warning), ""]
    n, d = question.shape
    lines += [f"{title}: {n:,} × {d:,}. Wanted: {question.requirement}.", ""]

    # Only a low-rank approximation has a rank, and a number q of power iterations.
    setting_headings = ["k", "q"] if question.requirement.rank else ["k"]
    note_heading = ""
    headings = ["method", *setting_headings, "time", "speed-up", *question.loss_headings.values(), note_heading]
    body = [_printed_row(question, row, comparison.direct) for row in comparison.rows]
    lines += [*Table(headings, body).text(), ""]
    lines += _wrap(" ".join(_remarks(question, comparison)))
    return lines


def _printed_row(question: Question, row: Row, direct: Row) -> list[Scalar]:
    """Return the entries of one method's row of the printed table. Its speed-up is against the `direct` method."""
    entries: list[Scalar] = [_method_name(row)]
    entries.append(row.setting.k if row.setting else None)
    if question.requirement.rank:  # a low-rank approximation, and not a regression
        entries.append(row.setting.power_iterations if row.setting else None)
    if row.timing:
        entries += [_format_duration(seconds(row)), _format_factor(speedup(row, direct))]
    else:
        entries += ["", ""]
    entries += [_format_loss(column, value) for column, value in _losses(question, row).items()]
    entries.append(row.note)
    return entries


def _remarks(question: Question, comparison: Comparison) -> list[str]:
    """Return the sentences that are printed under the table."""
    sketch_rows = [row for row in comparison.rows if row.kind == "sketch"]
    remarks = ["Times are for one core.", *question.remarks()]
    if any(row.recipe for row in sketch_rows):  # a sketch has code to time only if its trials met the requirement
        remarks.append(
            f"With {CONFIDENCE:.0%} confidence, each sketch meets the requirement on this data at the k shown "
            f"({question.trials:,} trials each)."
        )
    if not question.every_sketch and any(row.setting is None for row in sketch_rows):
        remarks.append("Add --every-sketch to find k for the slower sketches too.")
    return remarks


# What is said while the user waits.


def first_news(direct: Row, forecast_seconds: float) -> str:
    """Return the line that gives the direct method's time, and a forecast of the wait for the rest of the advice."""
    if forecast_seconds < _MOST_SECONDS_OF_A_SHORT_WAIT:
        wait = f"{format_number(forecast_seconds, 1)} s"
    else:
        wait = f"{format_number(round(forecast_seconds / 60), 2)} minutes"
    took = f"The direct method takes {_format_duration(seconds(direct))} ({direct.note})."
    return f"{took} Trying the sketches will take roughly {wait}."


def round_in_words(question: Question, new_settings: Mapping[SketchStudy, Sequence[Setting]]) -> str:
    """Return what a round runs, as in "199 trials each of countsketch (k = 2,635), srtt (3 sizes)"."""
    parts = []
    for study, settings in new_settings.items():
        if len(settings) == 1:
            parts.append(f"{study.sketch.kind} ({_setting_label(settings[0])})")
        elif settings:
            parts.append(f"{study.sketch.kind} ({len(settings)} sizes)")
    return f"{question.trials:,} trials each of {', '.join(parts)}"


# The recommendation.


def recommendation(question: Question, comparison: Comparison) -> str:
    """Return the paragraph that says which method to use and why, with a warning if the timings are in doubt."""
    advised = comparison.advised(question)
    if advised is comparison.direct:
        text = _recommend_direct_method(question, comparison)
    else:
        text = _recommend_faster_method(question, comparison, advised)
    doubt = comparison.reason_to_distrust(question)
    if doubt:
        text += f" The timings cannot be trusted, as {doubt}. Run again on an idle machine; the trials are kept."
    return "\n".join(_wrap(text))


def _recommend_faster_method(question: Question, comparison: Comparison, advised: Row) -> str:
    """Return the sentences that advise a method other than the direct one: how fast it is, and what it loses."""
    direct = comparison.direct
    direct_name = direct.note
    speed = _speed_in_words(advised, direct, comparison.threads)
    sentences = [
        f"Use {_method_in_words(advised)}: it meets the requirement, and against {direct_name} it is {speed}.",
        _loss_in_words(question, advised, direct),
    ]
    for row in comparison.rows:
        if row.key == "scikit_learn":
            sentences.append(f"scikit-learn's defaults take {_format_factor(speedup(advised, row))} as long.")
    return " ".join(sentences)


def _recommend_direct_method(question: Question, comparison: Comparison) -> str:
    """Return the sentences that advise the direct method, and say why no sketch is advised."""
    direct = comparison.direct
    direct_name = direct.note
    verb = "Factorise" if question.requirement.rank else "Solve"  # only a low-rank approximation has a rank
    advice = f"{verb} directly, with {direct_name}"
    if question.weakness_warning():  # even a trivial answer, such as zero, meets the requirement
        return f"{advice}, or tighten the requirement: an answer that only just meets it may be useless."

    # The contenders are the quickest method of each kind whose answer is good enough to be advised.
    quickest = next((row for row in comparison.contenders(question) if row.kind == "sketch"), None)
    if quickest is None:
        return f"{advice}: {_why_no_sketch_contends(question, comparison)}"

    name = _method_in_words(quickest)
    its_speedup = speedup(quickest, direct)
    if its_speedup < _SPEEDUP_THAT_COUNTS_AS_SLOWER:
        return f"{advice}: that is exact, and {_format_factor(1 / its_speedup)} as fast as the quickest sketch, {name}."
    speed = _speed_in_words(quickest, direct, comparison.threads)
    return f"{advice}: that is exact, and the quickest sketch, {name}, is not clearly faster ({speed})."


def _why_no_sketch_contends(question: Question, comparison: Comparison) -> str:
    """Return the reason why no sketch could be advised, however fast: it loses too much, or none was shown to do."""
    timed_sketches = [row for row in comparison.rows if row.kind == "sketch" and row.timing]
    if all(question.is_useful(row.metrics) for row in timed_sketches):
        return "no sketch was shown to meet the requirement in less time."
    reason = "a sketch that only just meets this requirement loses over half of what the exact answer explains."
    return reason + question.tighter_requirement()


def _method_in_words(row: Row) -> str:
    """Return a method with its setting, as in "gaussian at k = 20 with 1 power iteration"."""
    if row.kind == "rough":  # the kind that the normal equations have where rounding makes them inaccurate
        return "the normal equations"
    assert row.setting
    k, power_iterations = row.setting
    words = f"{_method_name(row)} at k = {k:,}"
    if power_iterations is None:
        return words
    noun = "power iteration" if power_iterations == 1 else "power iterations"
    return f"{words} with {power_iterations} {noun}"


def _speed_in_words(row: Row, over: Row, threads: int) -> str:
    """Return a method's speed against another's, as in "4× as fast on one core and 3× on 8 cores"."""
    words = f"{_format_factor(speedup(row, over))} as fast on one core"
    on_all_cores = speedup_on_all_cores(row, over)
    if on_all_cores is not None:
        words += f" and {_format_factor(on_all_cores)} on {threads} cores"
    return words


def _loss_in_words(question: Question, row: Row, direct: Row) -> str:
    """Return a sentence or two on the accuracy that a method gives up, against the direct one."""
    if row.kind == "accurate":  # sketch-and-precondition
        return "It is as accurate as the direct method."
    losses = question.losses(row.metrics)
    if question.requirement.rank:  # a low-rank approximation; the rest is for a regression
        ratio = _format_loss("median_ratio", losses["median_ratio"])
        return f"Its error is typically {ratio} times the least possible."
    r_squared = _format_loss("r_squared", losses["r_squared"])
    exact_r_squared = _format_loss("r_squared", question.losses(direct.metrics)["r_squared"])
    shift = losses["standard_errors"] or 0.0
    words = (
        f"Its R² is {r_squared}, against {exact_r_squared}, and its coefficients move by {shift:.2g} standard errors."
    )
    if shift > _NOTICEABLE_STANDARD_ERRORS:
        words += " So use the fit to predict, but do not test or interpret its coefficients."
    return words


# The program and the figure.


def closing_lines(question: Question, comparison: Comparison, surroundings: Surroundings) -> str:
    """Return the text of advice.py: the advised method's timed lines, within these `surroundings`."""
    advised = comparison.advised(question)
    assert advised.recipe
    return program(advised.recipe, surroundings, _format_duration(seconds(advised)))


def figure_files(
    question: Question, comparison: Comparison, studies: Sequence[SketchStudy], formats: list[str]
) -> list[bytes]:
    """Draw accuracy against time for every setting that was timed, and return the figure's file in each format.

    `studies` holds each sketch's trials and timings, in the order of the sketches' rows. A point's accuracy is the
    quantile of the required metric at the required probability, so that it can be read against the limit.
    """
    from resketch.plots.names import cell_name
    from resketch.plots.tradeoff import Point, tradeoff

    requirement = question.requirement
    sketch_rows = [row for row in comparison.rows if row.kind == "sketch"]
    points_by_sketch: dict[str, list[Point]] = {}
    for study, row in zip(studies, sketch_rows, strict=True):
        points = []
        for setting, timing in sorted(study.timings.items()):
            quantile = float(np.quantile(study.trials[setting][requirement.metric], requirement.probability))
            is_chosen = setting == row.setting
            points.append(Point(_setting_label(setting), timing.seconds, max(timing.runs), quantile, is_chosen))
        columns = _method_columns(row)
        points_by_sketch[cell_name(columns, columns.keys(), user_names={})] = points

    timed_rivals = [row for row in comparison.rows if row.kind != "sketch" and row.timing]
    rival_seconds = {_method_name(row): seconds(row) for row in reversed(timed_rivals)}  # the direct method first
    return tradeoff(
        points_by_sketch,
        rival_seconds,
        requirement.metric,
        requirement.limit,
        requirement.probability,
        question.trials,
        formats,
    )


def _setting_label(setting: Setting) -> str:
    """Return a setting as the figure's legend shows it, such as "k = 20, q = 1"."""
    if setting.power_iterations is None:
        return f"k = {setting.k:,}"
    return f"k = {setting.k:,}, q = {setting.power_iterations}"
