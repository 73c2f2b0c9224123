"""Tables as CSV, as LaTeX and for a terminal. Text stays text: no spreadsheet and no TeX runs it as a command."""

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
"""The LaTeX for each character that needs mathematics mode. `_SYMBOLS` lists them in pairs."""
_LATEX_ESCAPES = str.maketrans(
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


def _looks_like_a_spreadsheet_formula(text: str) -> bool:
    """Return whether a spreadsheet might take a text for a formula."""
    return text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))


def _is_missing(value: Scalar) -> bool:
    """Return whether a value is None or NaN, both of which are shown as an empty cell."""
    return value is None or (isinstance(value, float) and math.isnan(value))


def csv_cell(value: Scalar) -> str:
    """Return a value as it is written in a CSV file.

    Numbers keep every digit. Text that a spreadsheet would run as a formula gets a leading apostrophe.
    """
    if isinstance(value, str):
        return f"'{value}" if _looks_like_a_spreadsheet_formula(value) else value
    if _is_missing(value):
        return ""
    if isinstance(value, float):
        return repr(float(value))  # the repr of numpy's own floats names their type
    return str(value)


def text_of(cell: str) -> str:
    """Return the original text of a field in a CSV file that we wrote.

    Text that a spreadsheet would run as a formula is written behind an apostrophe, which this takes off: '=1 gives =1.
    """
    if cell.startswith("'") and _looks_like_a_spreadsheet_formula(cell[1:]):
        return cell[1:]
    return cell


def rounded(value: Scalar) -> str:
    """Return a value as text for a reader, with a float cut to five significant digits."""
    if _is_missing(value):
        return ""
    if isinstance(value, float):
        return f"{value:.5g}"
    return str(value)


class Formula(str):
    """A number that we have set in LaTeX. It is written as it stands."""


def latex(value: Scalar) -> str:
    """Return a value as LaTeX: text escaped, a number rounded, and a `Formula`, which is LaTeX already, unchanged."""
    if isinstance(value, Formula):
        return value
    text = rounded(value)
    if isinstance(value, str):
        return text.translate(_LATEX_ESCAPES)
    return text.replace("-", r"\ensuremath{-}")  # a minus sign, and not a hyphen


def _latex_row(row: Sequence[Scalar]) -> str:
    """Return one row of a LaTeX table."""
    return " & ".join(latex(value) for value in row) + r" \\"


def _on_one_line(value: Scalar) -> str:
    """Return a value as text for a terminal, with each run of white space made one blank."""
    return " ".join(rounded(value).split())


@dataclass(frozen=True)
class Table:
    """Named columns and rows of values, to be written as CSV and as LaTeX.

    Parameters
    ----------
    columns : sequence of str
        The heading of each column.
    rows : sequence of sequences
        Each row has a value for each column: text, a number, a bool, or None for an empty cell.
    """

    columns: Sequence[str]
    rows: Sequence[Sequence[Scalar]]

    def _column(self, index: int) -> list[Scalar]:
        """Return the values in one column, without its heading."""
        return [row[index] for row in self.rows]

    def text(self) -> list[str]:
        """Return the table as lines for a terminal, with text to the left of its column and numbers to the right."""
        padded_columns = []
        for index, heading in enumerate(self.columns):
            values = self._column(index)
            texts = [_on_one_line(value) for value in (heading, *values)]
            width = max(len(text) for text in texts)
            if any(isinstance(value, str) for value in values):
                padded_columns.append([text.ljust(width) for text in texts])
            else:
                padded_columns.append([text.rjust(width) for text in texts])
        return ["  ".join(line).rstrip() for line in zip(*padded_columns, strict=True)]

    def write_csv(self, path: Path) -> None:
        """Write the table as a CSV file, with the headings as its first row."""
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        for row in (self.columns, *self.rows):
            writer.writerow([csv_cell(value) for value in row])
        write_text(path, text.getvalue())

    def _latex_alignment(self, widths: Sequence[float]) -> str:
        """Return LaTeX's column specification: paragraphs of these widths, or else text left and numbers right.

        Each width is a share of the line, with the padding beside the column included.
        """
        if widths:
            ragged = r">{\raggedright\arraybackslash}"
            return "".join(rf"{ragged}p{{\dimexpr {width}\linewidth-2\tabcolsep}}" for width in widths)
        alignment = ""
        for index in range(len(self.columns)):
            # `isinstance` would also count a `Formula`, which is a str that holds a number.
            has_text = any(type(value) is str for value in self._column(index))
            alignment += "l" if has_text else "r"
        return alignment

    def write_latex(self, path: Path, widths: Sequence[float] = (), is_long: bool = False, remark: str = "") -> None:
        """Write the table as LaTeX, in the style of booktabs.

        Parameters
        ----------
        path : Path
            The file to write.
        widths : sequence of float, optional
            The width of each column, as a share of the line. If they are given, text wraps and the table is long.
        is_long : bool, default False
            Whether to write a `longtable`, which may run over several pages, in place of a `tabular`.
        remark : str, optional
            Text for a comment above the table.
        """
        if is_long or widths:
            environment = "longtable"
            packages = "array, booktabs, longtable"
            below_headings = r"\midrule \endhead"  # the headings are repeated on each page
        else:
            environment = "tabular"
            packages = "booktabs"
            below_headings = r"\midrule"
        after_each_row = r" \addlinespace" if widths else ""
        lines = [
            rf"% Needs \usepackage{{{packages}}}",
            *(f"% {line}" for line in remark.splitlines()),
            rf"\begin{{{environment}}}{{{self._latex_alignment(widths)}}}",
            r"\toprule",
            _latex_row(self.columns),
            below_headings,
            *(_latex_row(row) + after_each_row for row in self.rows),
            r"\bottomrule",
            rf"\end{{{environment}}}",
        ]
        write_text(path, "\n".join(lines) + "\n")

    def write(self, folder: Path, name: str) -> None:
        """Write the table into a folder as both NAME.csv and NAME.tex."""
        self.write_csv(folder / f"{name}.csv")
        self.write_latex(folder / f"{name}.tex")


def read_csv(path: Path) -> list[list[str]]:
    """Return the rows of a CSV file, header first, as they were written."""
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))
