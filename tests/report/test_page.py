"""The report: what it opens with, and that it keeps text as text."""

import html.parser
from pathlib import Path

import pandas as pd
import pytest

from resketch.claims.table import Row, examine, read_claims
from resketch.machine import paths
from resketch.plots import save_figure
from resketch.report import write_report
from resketch.report.findings import Grid, sentences
from tests.support import BASELINE, results_of, write

pytestmark = pytest.mark.usefixtures("here")


class Page(html.parser.HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_users_text_stays_text_in_the_page_the_plot_and_the_csv_files():
    name = "=1+$\\frac{x$ <script>&%_#"
    write("config/t.csv", "<b>x</b>,c,y\n" + "".join(f"{i % 7},1,{i % 5}\n" for i in range(30)))
    write("config/datasets.yaml", f"'{name}': {{kind: file, path: t.csv, target: y}}")
    text = (
        f"experiment: least_squares\ntitle: '{name}'\nparameters: {{problem: ['{name}', toy], sketch: gaussian, k: 5}}"
        f"\npaper: '{name}'\ncitation: '{name}'\nclaims: [{{name: '{name}', says: '{name}', check: mean(ratio) <= 2}}]"
    )
    examine(results := results_of(text), results.folder)
    save_figure([results], [Path("figures/mine.png"), Path("figures/mine.pdf"), Path("figures/mine.svg")])
    write_report(paths.RESULTS, paths.FIGURES, ["mine"], [])
    page = Page(Path("results/report.html").read_text(encoding="utf-8"))
    assert name in page.text and "script" not in page.tags
    assert all(link.startswith(("#", "data:")) for link in page.links)
    assert pd.read_csv("results/mine/summary.csv").problem[0] == "'" + name
    assert pd.read_parquet("results/mine/trials.parquet").problem[0] == name


def row(name, verdict, source, slack=None):
    return Row("p", name, "", "", verdict, "", source, slack)


def test_only_a_papers_own_statements_count_for_or_against_it():
    rows = [
        row("A", "supported", "paper", 2000.0),
        row("B", "vacuous", "paper", 1e6),
        row("C", "contradicted", "reading"),
        row("D", "contradicted", "ours"),
    ]
    assert list(sentences("p", rows)) == [
        "Its own statements (A): 1 of 1 supported. None is contradicted.",
        "Loose on all our inputs: A (2,000×).",
        "Not testable, as they say nothing at our sizes: B (1,000,000× too large).",
        "Our readings of its words: 0 of 1 supported. Not seen on our data: C.",
        "Our own checks: 0 of 1 supported. Contradicted: D.",
    ]
    assert next(sentences("p", [row("E", "contradicted", "paper")])).endswith("0 of 1 supported. Contradicted: E.")


def test_the_grid_holds_every_implication():
    rows = read_claims(BASELINE / "claims.csv")
    grid = Grid.of(rows)
    assert grid.rows == [row for row in rows if row.claim.startswith(("Implication", "Decay"))]
    assert sum(map(len, grid.settings.values())) == len(grid.rows) and len(grid.says) == 6


def test_a_paper_of_sweep_files_alone_opens_the_report_with_its_heading_findings_and_figure():
    text = "experiment: least_squares\nparameters: {problem: toy, sketch: gaussian, k: 50}\npaper: Ada and Bo\n"
    text += "citation: A Title, 2027.\nheadline: true\nclaims: [{name: Bold, source: reading, check: max(ratio) <= 1}]"
    examine(results := results_of(text), results.folder)
    save_figure([results], [Path("figures/mine.png")])
    write_report(paths.RESULTS, paths.FIGURES, ["mine"], [])
    page = Path("results/report.html").read_text(encoding="utf-8")
    parts = ["<h2>Ada and Bo</h2>", "A Title, 2027.", "Not seen on our data: Bold.", "<img", "<h2>Claims</h2>"]
    assert sorted(parts, key=page.index) == parts and page.count("<img") == 1
