"""The table of the best p1."""

import numpy as np
import pandas as pd
import pytest

from resketch.papers.lan_yang import best_p1
from resketch.plots import draw_figure
from resketch.results import Results
from tests.support import BASELINE, results_of

pytestmark = pytest.mark.usefixtures("here")


def test_the_best_p1_is_that_of_the_least_mean():
    table = best_p1.table([Results(BASELINE / "bidirectional_holdout")])
    found = pd.DataFrame(table.rows, columns=table.columns).set_index(["dataset", "row_fraction", "metric"])
    summary = pd.read_csv(BASELINE / "bidirectional_holdout" / "summary.csv").query("metric in ('pols', 'bols')")
    least = summary.loc[summary.groupby(["dataset", "row_fraction", "metric"])["mean"].idxmin()]
    assert found.p1.to_dict() == least.set_index(["dataset", "row_fraction", "metric"]).p1.to_dict()
    assert (found.p1_low <= found.p1).all() and (found.p1 <= found.p1_high).all()


def test_a_p1_of_infinite_expected_loss_is_never_a_candidate():
    parameters = "{dataset: {kind: synthetic, n: 100, p: 60}, p1: [19, 20, 21, 50], row_fraction: 0.2}"
    results = results_of(f"experiment: bidirectional\ntrials: 20\nparameters: {parameters}")
    table = best_p1.table([results])
    bols = dict(zip(table.columns, table.rows[1], strict=True))
    assert (bols["metric"], bols["p1_low"], bols["p1_high"]) == ("bols", 50, 50)
    assert any("infinite" in text.get_text() for text in draw_figure([results]).legends[0].texts)


def test_the_p1_predicted_without_trials_is_near_the_measured_one():
    table = best_p1.table([Results(BASELINE / "bidirectional_known_beta")])
    found = pd.DataFrame(table.rows, columns=table.columns).query("p1 < p1_largest_tried")
    assert len(found) >= 6 and (np.abs(np.log(found.p1_predicted / found.p1)) < np.log(1.5)).all()
