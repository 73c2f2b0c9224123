"""What `resketch run` prints about the claims, beside the report."""

from pathlib import Path

import pytest

from resketch.claims.table import examine
from resketch.cli.summary import summary
from resketch.inference.verdicts import MISSED_OUTLIER
from resketch.machine import paths
from resketch.plots import save_figure
from resketch.report import write_report
from resketch.results import required_k
from tests.support import results_of, sweep_of, write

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


ITERATION = """
import resketch


@resketch.experiment
def falling(rng, *, start: float = 1.0):
    for step in range(1, 100):
        yield {"error": start * (1 + rng.random() / 100) / step**2}
"""


@pytest.mark.usefixtures("forgetting")
def test_of_each_iteration_the_first_step_that_will_do_is_printed_or_else_the_last():
    write("iteration.py", ITERATION)
    text = "plugins: [iteration.py]\nexperiment: falling\ntrials: 60\n"
    text += "parameters: {start: [8, 9000], step: [3, 7, 15]}\nrequire: {error: 0.2, probability: 0.9}"
    results = results_of(text)
    required_k.table(results).write_csv(results.folder / "required_k.csv")
    heading, _, *rows = summary({"mine": sweep_of(text)}, True, None)
    assert heading.startswith("Smallest step with P(error ≤ 0.2) ≥ 0.9")
    assert sorted(" ".join(row.split()) for row in rows if row) == [
        "start = 8 step = 7 met from this step on",
        "start = 9000 step = 15 not met",
    ]
