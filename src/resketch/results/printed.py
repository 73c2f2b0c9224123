"""summary.tex: a sweep's summary as a paper would print it. No number has more digits than its trials support."""

import math
from pathlib import Path

from resketch.results.labels import brief, describe_cell
from resketch.results.names import field_name, short_name
from resketch.results.reading import Cell, Results
from resketch.results.tables import Formula, Table
from resketch.values import Scalar

FILE = "summary.tex"
_MOST_ON_A_PAGE = 40
_EXACT_DIGITS, _MOST_DIGITS = 5, 12


def _exponent(value: float) -> int:
    return int(f"{value:.1e}".partition("e")[2])


def formula(value: float, error: float, shows_error: bool = False) -> Formula:
    """The value, to the second digit of its error."""
    if not math.isfinite(value):
        return Formula(r"$\infty$" if value > 0 else r"$-\infty$" if value < 0 else "")
    if not 1e-14 * abs(value) < error < math.inf:
        mantissa, _, exponent = f"{value:.{_EXACT_DIGITS}g}".partition("e")
        return Formula(f"${mantissa}" + (rf" \times 10^{{{int(exponent)}}}$" if exponent else "$"))
    lead = _exponent(max(abs(value), error) if shows_error else value or error)
    last = max(min(_exponent(error) - 1, lead - 1), lead - _MOST_DIGITS)
    power = 0 if -4 < lead < 5 and last <= 0 else lead
    text = r" \pm ".join(f"{number / 10.0**power:.{power - last}f}" for number in (value, error)[: 1 + shows_error])
    if power:
        text = (f"({text})" if shows_error else text) + rf" \times 10^{{{power}}}"
    return Formula(f"${text}$")


def _numbers(cell: Cell, metric: str) -> list[Scalar]:
    found = cell.summary(metric)
    error = (found["median_high"] - found["median_low"]) / 4  # that interval spans about four standard errors
    error = found["sem"] if math.isnan(error) else error
    percentiles = (formula(found[name], error) for name in ("median", "p10", "p90"))
    return [formula(found["mean"], found["sem"], shows_error=True), *percentiles]


def write_summary(results: Results, path: Path) -> None:
    """Parameters that never change are named in a comment, for the caption."""
    own = results.sweep["plot"].get("names") or {}
    columns = [c for c in results.columns if c in results.varying]
    names = [own.get(column) or short_name(column) for column in columns]
    names = [name if names.count(name) == 1 else column for name, column in zip(names, columns, strict=True)]

    def shown(column: str, value: Scalar) -> Scalar:
        if isinstance(value, str | bool):
            return own.get(brief(value)) or field_name(column, value)
        if isinstance(value, float):  # every digit, so that two cells never read alike
            mantissa, _, power = brief(value).partition("e")
            times = "" if mantissa == "1" else rf"{mantissa} \times "
            return Formula(f"${times}10^{{{int(power)}}}$" if power else f"${mantissa}$")
        return value

    rows = [
        [*(shown(column, cell[column]) for column in columns), metric.replace("_", " "), *_numbers(cell, metric)]
        for metric in results.metrics
        for cell in results.cells
    ]
    fixed = [column for column in results.columns if column not in columns]
    remark = f"{results.sweep['trials']:,} trials a row, seed {results.sweep['seed']}."
    remark += f" Throughout: {describe_cell(results.cells[0].parameters, fixed)}." if fixed and results.cells else ""
    table = Table([*names, "metric", "mean ± s.e.", "median", "10%", "90%"], rows)
    table.write_latex(path, is_long=len(rows) > _MOST_ON_A_PAGE, remark=remark)
