"""Tables as CSV and as LaTeX. Text stays text in both."""

import csv
import io
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from resketch.machine.files import write_text
from resketch.values import Scalar

_SYMBOLS = r"""
    α \alpha  β \beta  γ \gamma  δ \delta  ε \varepsilon  ζ \zeta  η \eta  λ \lambda  ξ \xi  ρ \rho  σ \sigma
    τ \tau  φ \varphi  χ \chi  Ω \Omega  Σ \Sigma  ≤ \le  ≥ \ge  ≠ \ne  ≈ \approx  ∝ \propto  × \times  · \cdot
    − -  ± \pm  √ \surd  ∞ \infty  ‖ \|  ∫ \int  ⋆ \star  ℓ \ell  ⌈ \lceil  ⌉ \rceil  → \to  ∈ \in  < <  > >  | |
    ⁺ {}^+  ᵀ {}^\top  ² {}^2  ³ {}^3  ₀ {}_0  ₁ {}_1  ₂ {}_2  ᵢ {}_i  ⱼ {}_j
    ₃ {}_3  ₄ {}_4  ₅ {}_5  ₆ {}_6  ₇ {}_7  ₈ {}_8  ₉ {}_9  ½ 1/2
"""
_MATH = dict(re.findall(r"(\S) (\S+)", _SYMBOLS))
_LATEX = str.maketrans(
    {
        **{character: f"\\{character}" for character in "&%$#{}"},
        **{character: f"{{{character}}}" for character in "[]*`"},
        **{character: f"\\ensuremath{{{code}}}" for character, code in _MATH.items()},
        "_": r"\_\allowbreak{}",
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "′": "'",
        "\n": " ",
        "\r": " ",
    }
)


def csv_cell(value: Scalar) -> str:
    """Numbers keep every digit. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if isinstance(value, str):
        return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) or value[:1] in ("\t", "\r") else value
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    return repr(float(value)) if isinstance(value, float) else str(value)


def text_of(cell: str) -> str:
    """The text that `csv_cell` was given."""
    return cell[1:] if cell.startswith("'") and csv_cell(cell[1:]) == cell else cell


def rounded(value: Scalar) -> str:
    """A value as a reader wants it in print."""
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.5g}"
    return "" if value is None else str(value)


class Formula(str):
    """A number that we have set in LaTeX. It is written as it stands."""


def latex(value: Scalar) -> str:
    if isinstance(value, Formula):
        return value
    text = rounded(value)
    return text.translate(_LATEX) if isinstance(value, str) else text.replace("-", r"\ensuremath{-}")


@dataclass(frozen=True)
class Table:
    """Named columns and rows of values, to be written as CSV and as LaTeX."""

    columns: Sequence[str]
    rows: Sequence[Sequence[Scalar]]

    def text(self) -> list[str]:
        """Lines for a terminal, with numbers to the right."""
        numeric = [not any(isinstance(row[j], str) for row in self.rows) for j in range(len(self.columns))]
        cells = [[" ".join(rounded(value).split()) for value in row] for row in (self.columns, *self.rows)]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        return [
            "  ".join(c.rjust(w) if n else c.ljust(w) for c, w, n in zip(row, widths, numeric, strict=True)).rstrip()
            for row in cells
        ]

    def write_csv(self, path: Path) -> None:
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(map(csv_cell, row) for row in (self.columns, *self.rows))
        write_text(path, text.getvalue())

    def write_latex(self, path: Path, widths: Sequence[float] = (), is_long: bool = False, remark: str = "") -> None:
        """A booktabs tabular, or a longtable. Given column widths, as shares of the line, it is long and wraps."""
        textual = [any(type(row[j]) is str for row in self.rows) for j in range(len(self.columns))]
        layout = "".join("l" if text else "r" for text in textual)
        wrapped = "".join(rf">{{\raggedright\arraybackslash}}p{{\dimexpr {w}\linewidth-2\tabcolsep}}" for w in widths)
        is_long = is_long or bool(widths)
        name, needs = ("longtable", "array, booktabs, longtable") if is_long else ("tabular", "booktabs")
        head, *body = (" & ".join(map(latex, row)) + r" \\" for row in (self.columns, *self.rows))
        lines = [
            rf"% Needs \usepackage{{{needs}}}",
            *(f"% {line}" for line in remark.splitlines()),
            rf"\begin{{{name}}}{{{wrapped or layout}}}",
            r"\toprule",
            head,
            r"\midrule" + (r" \endhead" if is_long else ""),
            *(line + (r" \addlinespace" if widths else "") for line in body),
            r"\bottomrule",
            rf"\end{{{name}}}",
        ]
        write_text(path, "\n".join(lines) + "\n")

    def write(self, folder: Path, name: str) -> None:
        self.write_csv(folder / f"{name}.csv")
        self.write_latex(folder / f"{name}.tex")


def read_csv(path: Path) -> list[list[str]]:
    """The rows, header first, as they were written."""
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))
