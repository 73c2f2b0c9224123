"""What `resketch run` prints about the claims, beside the report."""

from pathlib import Path

import pytest

from resketch.claims.table import examine
from resketch.cli.summary import summary
from resketch.inference.verdicts import MISSED_OUTLIER
from resketch.machine import paths
from resketch.plots import save_figure
from resketch.report import write_report
from tests.support import results_of, sweep_of

pytestmark = pytest.mark.usefixtures("here")

SWEEP = "experiment: least_squares\ntrials: 200\nparameters: {problem: toy, sketch: gaussian, k: 50}\n"
EXPLANATION = "It is not the chance that the verdict is wrong."


def printed(claims):
    text = f"{SWEEP}claims: {claims}"
    results = results_of(text)
    examine(results, results.folder)
    return results, "\n".join(summary({"mine": sweep_of(text)}, True, 37))


def test_the_caveat_on_means_is_explained_once_when_printed_and_once_in_the_report():
    results, text = printed("[{name: a, check: mean(ratio) <= 2}, {name: b, check: mean(ratio) <= 3}]")
    assert text.count(MISSED_OUTLIER) == 2
    assert text.count(EXPLANATION) == 1
    save_figure([results], [Path("figures/mine.png")])
    write_report(paths.RESULTS, paths.FIGURES, ["mine"], [])
    assert Path("results/report.html").read_text(encoding="utf-8").count(EXPLANATION) == 1


def test_the_caveat_is_not_explained_where_no_verdict_has_it():
    _, text = printed("[{name: a, check: median(ratio) <= 2}]")
    assert "a: supported" in text
    assert EXPLANATION not in text
