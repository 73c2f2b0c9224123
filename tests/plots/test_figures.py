"""What the figures draw."""

from pathlib import Path

import numpy as np
import pytest

from resketch.plots import draw_figure, save_figure
from resketch.results import Results
from tests.support import BASELINE, results_of, shipped

pytestmark = pytest.mark.usefixtures("here")


@pytest.mark.parametrize("kind", ["whisker", "band", "histogram", "tail", "probability"])
@pytest.mark.parametrize(
    "parameters",
    [
        "{problem: toy, sketch: [gaussian, sign_pair, srtt], k: [2, 3]}",
        "{problem: toy, sketch: srtt, k: 9}",
        "{problem: toy, sketch: haar, k: 2}",
    ],
)
def test_every_kind_of_plot_survives_odd_sweeps(kind, parameters):
    for count in (1, 30):
        results = results_of(f"experiment: least_squares\ntrials: {count}\nplot: {kind}\nparameters: {parameters}")
        save_figure([results], [Path("figure.png")])
        drawn = [artist for ax in draw_figure([results]).axes for artist in (*ax.lines, *ax.patches)]
        assert bool(drawn) == bool(results.cells)


def test_whiskers_are_drawn_at_the_summarys_percentiles():
    results = Results(BASELINE / "osi_figure1_randomized_svd")
    lines = draw_figure([results]).axes[0].lines
    drawn = [[*whisker.get_xdata(), *dot.get_xdata()] for whisker, dot in zip(lines[::2], lines[1::2], strict=True)]
    np.testing.assert_allclose(drawn, [np.percentile(cell.values("ratio"), [10, 90, 50]) for cell in results.cells])


def test_the_gap_figure_draws_the_logarithms_of_the_means_and_an_expectation_that_owes_them_nothing():
    results = Results(BASELINE / "lan_yang_digits")
    points, exact, _ = (np.array(line.get_data()) for line in draw_figure([results]).axes[1].lines)
    means = [cell.summary("gap")["mean"] for cell in results.cells]
    np.testing.assert_allclose(points, np.log([[44, 89, 134, 179, 224, 269], means]))
    np.testing.assert_allclose(np.exp(exact[1]), [3.175, 1.218, 0.753, 0.545, 0.427, 0.351], rtol=0.004)
    other = results_of(shipped("lan_yang_digits").replace("trials: 1000", "trials: 3"), seed=5)
    np.testing.assert_allclose(draw_figure([other]).axes[1].lines[1].get_ydata(), exact[1])


def test_a_parameter_that_moves_with_x_does_not_split_the_curve():
    blocks = ", ".join(f"{{subspace: {{kind: random, r: {r}}}, sketch: gaussian, k: {2 * r}}}" for r in (2, 4, 8))
    results = results_of(f"experiment: injectivity\ntrials: 5\nplot: {{x: subspace.r}}\nparameters: [{blocks}]")
    assert draw_figure([results]).axes[0].lines[0].get_xdata().tolist() == [2, 4, 8]


@pytest.mark.parametrize("plot", ["{}", "{size: [4, 3]}"])
def test_a_figure_with_nothing_to_explain_has_no_legend(plot):
    parameters = "{features: {kind: haar, N: [3, 7, 15]}, target: ramp}"
    results = results_of(f"experiment: feature_norms\ntrials: 1\nplot: {plot}\nparameters: {parameters}")
    figure = draw_figure([results])
    assert len(figure.axes[0].lines) == 1 and not figure.legends
