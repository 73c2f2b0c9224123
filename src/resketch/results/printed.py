"""summary.tex: a sweep's summary as a paper would print it. No number has more digits than its trials support."""

import math
from collections.abc import Mapping
from pathlib import Path

from resketch.results.labels import brief, describe_cell
from resketch.results.names import field_name, short_name
from resketch.results.reading import Cell, Results
from resketch.results.tables import Formula, Table
from resketch.values import Scalar

FILE = "summary.tex"
_MOST_ROWS_ON_A_PAGE = 40
_EXACT_DIGITS = 5
"""The significant digits of a value that has no error to go by."""
_MOST_DIGITS = 12
"""The most digits that follow the leading one, however small the error is."""
_RELATIVE_ROUNDING = 1e-14
"""An error of at most this share of its value is only rounding."""
_PLAIN_EXPONENTS = range(-3, 5)
"""A number whose leading digit stands at one of these powers of ten can be written without an exponent."""
_STANDARD_ERRORS_IN_A_95_INTERVAL = 4
"""A 95% interval spans about this many standard errors."""


def _leading_power_of_ten(value: float) -> int:
    """Return the power of ten of a number's leading digit, once it is rounded to two digits."""
    return int(f"{value:.1e}".partition("e")[2])


def _exact_formula(value: float) -> Formula:
    """Return in LaTeX a finite value that has no standard error to round it by, to a fixed number of digits."""
    mantissa, _, exponent = f"{value:.{_EXACT_DIGITS}g}".partition("e")
    if not exponent:
        return Formula(f"${mantissa}$")
    return Formula(rf"${mantissa} \times 10^{{{int(exponent)}}}$")


def _rounded_formula(value: float, error: float, shows_error: bool) -> Formula:
    """Return in LaTeX a finite value, rounded to the second digit of its positive standard `error`.

    With `shows_error`, '± error' follows it: 1.23456 with an error of 0.012 reads 1.235 ± 0.012.
    """
    largest_shown = abs(value)
    if shows_error or value == 0:
        largest_shown = max(largest_shown, error)
    # The powers of ten of the first and the last digit to be shown. There are at least two digits.
    first_power = _leading_power_of_ten(largest_shown)
    last_power = min(_leading_power_of_ten(error), first_power) - 1
    last_power = max(last_power, first_power - _MOST_DIGITS)

    # Without an exponent, a last digit left of the units would be followed by digits that mean nothing.
    needs_no_exponent = first_power in _PLAIN_EXPONENTS and last_power <= 0
    exponent = 0 if needs_no_exponent else first_power
    decimals = exponent - last_power
    text = f"{value / 10.0**exponent:.{decimals}f}"
    if shows_error:
        text += rf" \pm {error / 10.0**exponent:.{decimals}f}"

    if exponent == 0:
        return Formula(f"${text}$")
    if shows_error:
        text = f"({text})"
    return Formula(rf"${text} \times 10^{{{exponent}}}$")


def formula(value: float, error: float, shows_error: bool = False) -> Formula:
    """Return a value in LaTeX, rounded to the second digit of its standard error.

    With `shows_error` it is followed by '± error'. If the error is unknown, or as small as floating-point rounding, the
    value stands alone with a fixed number of digits. NaN gives an empty formula, and an infinite value gives ∞.
    """
    if math.isnan(value):
        return Formula("")
    if math.isinf(value):
        return Formula(r"$\infty$" if value > 0 else r"$-\infty$")
    has_usable_error = _RELATIVE_ROUNDING * abs(value) < error < math.inf  # false for an error of NaN
    if has_usable_error:
        return _rounded_formula(value, error, shows_error)
    return _exact_formula(value)


def _statistics(cell: Cell, metric: str) -> list[Scalar]:
    """Return in LaTeX a metric's mean with its standard error, its median, and its 10th and 90th percentiles.

    All three percentiles are rounded by the median's standard error, which is estimated from its 95% interval.
    """
    summary = cell.summary(metric)
    median_sem = (summary["median_high"] - summary["median_low"]) / _STANDARD_ERRORS_IN_A_95_INTERVAL
    if math.isnan(median_sem):  # the trials are too few for an interval
        median_sem = summary["sem"]
    mean = formula(summary["mean"], summary["sem"], shows_error=True)
    percentiles = [formula(summary[name], median_sem) for name in ("median", "p10", "p90")]
    return [mean, *percentiles]


def _parameter_formula(value: float) -> Formula:
    """Return a parameter's value in LaTeX with every digit, so that two cells never read alike."""
    mantissa, _, exponent = brief(value).partition("e")
    if not exponent:
        return Formula(f"${mantissa}$")
    power = f"10^{{{int(exponent)}}}"
    if mantissa == "1":
        return Formula(f"${power}$")
    return Formula(rf"${mantissa} \times {power}$")


def _shown_parameter(column: str, value: Scalar, user_names: Mapping[str, str]) -> Scalar:
    """Return a parameter's value as a printed table shows it: a word by its usual name, and a float in LaTeX.

    `user_names` maps a word to the user's own name for it, which comes first. An integer or None is left as it is.
    """
    if isinstance(value, str | bool):
        return user_names.get(brief(value)) or field_name(column, value)
    if isinstance(value, float):
        return _parameter_formula(value)
    return value


def _headings(columns: list[str], user_names: Mapping[str, str]) -> list[str]:
    """Return a heading for each parameter column: its short name, or its whole name if two would read alike."""
    names = [user_names.get(column) or short_name(column) for column in columns]
    return [name if names.count(name) == 1 else column for name, column in zip(names, columns, strict=True)]


def _caption_remark(results: Results) -> str:
    """Return what a caption needs to say: the number of trials, the seed, and the parameters that never change."""
    remark = f"{results.sweep['trials']:,} trials a row, seed {results.sweep['seed']}."
    fixed = [column for column in results.columns if column not in results.varying]
    if fixed and results.cells:
        remark += f" Throughout: {describe_cell(results.cells[0].parameters, fixed)}."
    return remark


def write_summary(results: Results, path: Path) -> None:
    """Write a sweep's summary as a LaTeX table, with a row for each metric and cell.

    Parameters that never change get no column. They are named in a comment, for the caption.
    """
    user_names = results.sweep["plot"].get("names") or {}
    columns = [column for column in results.columns if column in results.varying]
    rows = []
    for metric in results.metrics:
        for cell in results.cells:
            if metric not in cell.metrics:
                continue
            parameters = [_shown_parameter(column, cell[column], user_names) for column in columns]
            rows.append([*parameters, metric.replace("_", " "), *_statistics(cell, metric)])
    table = Table([*_headings(columns, user_names), "metric", "mean ± s.e.", "median", "10%", "90%"], rows)
    table.write_latex(path, is_long=len(rows) > _MOST_ROWS_ON_A_PAGE, remark=_caption_remark(results))
