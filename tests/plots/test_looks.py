"""The default axes, the field's names, and the keys by which a user sets a figure's look."""

import itertools
import warnings

import numpy as np
import pytest

from resketch.claims.table import examine
from resketch.errors import InputError, Note
from resketch.plots import save_figure
from resketch.plots.finishing import EXACT
from resketch.plots.style import house_style
from resketch.results import Results
from tests.support import BASELINE, compute, results_of, sweep_of, write

pytestmark = pytest.mark.usefixtures("here")
SWEEP = """
experiment: least_squares
trials: 30
parameters:
  problem: {kind: geometric, n: 600, d: 4}
  sketch: [gaussian, srht, sparse_stack]
  k: {from: 100, to: 400, points: 3, scale: log}
"""


def curves(ax):
    return [line.get_ydata() for line in ax.lines if line.get_marker() not in ("", "None", "none")]


def legend(figure):
    return [text.get_text() for made in figure.legends for text in made.get_texts()]


def medians(results):
    return results.summary()["median"].to_numpy().reshape(3, 3)


def test_by_default_crowded_ratios_are_drawn_less_one_on_log_axes_with_each_bar_on_its_mark():
    (ax,) = (figure := (results := results_of(SWEEP)).figure()).axes
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log") and ax.get_ylabel().endswith("− 1")
    np.testing.assert_allclose(curves(ax), medians(results) - 1)
    assert legend(figure)[:3] == ["Gaussian", "SRHT", "SparseStack, ζ = 4"] and not ax.collections
    marks = [line for line in ax.lines if line.get_marker() not in ("", "None", "none")]
    assert all(line.get_transform() is ax.transData and line.get_linestyle() == "-" for line in marks)
    bars = [line for line in ax.lines if np.isnan(line.get_ydata()).any()]
    for bar, mark in zip(bars, marks, strict=True):
        assert bar.get_transform() is ax.transData
        np.testing.assert_array_equal(bar.get_xdata()[::3], mark.get_xdata())
    assert bars[0].get_linewidth() > bars[2].get_linewidth()  # the Gaussian's and SparseStack's cover each other


def test_a_series_that_equals_a_later_one_shows_around_it_and_others_keep_their_width():
    left, right = Results(BASELINE / "clsr_trade_off").figure().axes

    def widths(ax):
        return [line.get_linewidth() for line in ax.lines if not np.isnan(line.get_ydata()).any()]

    clsr, compressed_ridge, least_squares, ridge = widths(left)
    assert clsr > 2 * compressed_ridge and least_squares > 2 * ridge
    assert widths(right)[2:] == [1.3, 1.3]


def test_panels_can_share_their_y_axis():
    axes = results_of(SWEEP + "plot: {panels: [sketch], shared_y: true}").figure().axes
    ((low, high),) = {ax.get_ylim() for ax in axes}
    assert len(axes) == 3 and all(low < min(curves(ax)[0]) and max(curves(ax)[0]) < high for ax in axes)


def test_every_look_of_a_bound_has_its_key():
    figure = Results(BASELINE / "osi_proposition_2_1").figure()

    def dashed_colours(lines):
        return {line.get_color() for line in lines if line.get_linestyle() == "--"}

    assert len(dashed_colours(figure.axes[0].lines)) == 2
    assert dashed_colours(figure.legends[0].get_lines()) == dashed_colours(figure.axes[0].lines)


def test_the_plain_losses_at_two_sizes_differ_in_colour_and_marker():
    (key,) = Results(BASELINE / "bidirectional_row_fraction").figure().legends
    first, second = key.get_lines()[:2]
    assert [text.get_text() for text in key.texts[:2]] == ["pOLS, p₁ = 8", "pOLS, p₁ = 24"]
    assert first.get_color() != second.get_color() and first.get_marker() != second.get_marker()


@pytest.mark.parametrize(
    "plot", ["{yscale: log}", "{yscale: linear, xscale: linear}", "{excess: false}", "{ylim: [1, 2]}"]
)
def test_an_explicit_setting_keeps_its_meaning(plot):
    (ax,) = (results := results_of(f"{SWEEP}plot: {plot}")).figure().axes
    np.testing.assert_allclose(curves(ax), medians(results))
    assert (ax.get_yscale() == "log") == ("log" in plot) and (ax.get_xscale() == "linear") == ("linear" in plot)


def test_a_user_sets_the_look_and_no_trial_is_run_again():
    results_of(SWEEP)
    write("mine.mplstyle", 'axes.facecolor: "#112233"  # dark\nfont.size: 7')
    plot = r"""plot:
      title: Error at $k \geq d$
      xlabel: rows
      ylabel: against $G$
      names: {SRHT: Hadamard, sketch.zeta: nonzeros}
      xlim: [50, 800]
      ylim: [0.9, null]
      size: [5, 3]
      style: mine.mplstyle
      reference: [{y: 1, label: parity}, {x: 200}]
      relative_to: gaussian
    """
    results, orders = compute(sweep_of(SWEEP + plot))
    (ax,) = (figure := results.figure()).axes
    assert not orders and tuple(figure.get_size_inches()) == (5, 3) and figure.get_suptitle() == r"Error at $k \geq d$"
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.get_xlim(), ax.get_ylim()[0]) == (
        "rows",
        "against $G$",
        (50, 800),
        0.9,
    )
    assert {"Hadamard", "SparseStack, nonzeros = 4", "parity"} <= set(legend(figure))
    assert ax.get_facecolor()[:3] == (17 / 255, 34 / 255, 51 / 255) and ax.xaxis.label.get_size() == 7
    np.testing.assert_allclose(curves(ax), medians(results) / medians(results)[0])
    assert [list(ax.lines[-2].get_ydata()), list(ax.lines[-1].get_xdata())] == [[1, 1], [200, 200]]


@pytest.mark.parametrize(
    ("name", "size"),
    [
        ("osi_least_squares_k", (6.5, 2.2)),
        ("osi_figure2_crossing", (3.4, 2.6)),
        ("clsr_rate", (3.4, 2.6)),
        ("bidirectional_holdout", (6.5, 4)),
    ],
)
def test_at_a_journals_size_nothing_overlaps_is_cut_off_or_is_lost(name, size):
    results = Results(BASELINE / name)
    usual = {text.get_text() for text in results.figure().legends[0].texts} - {" "}
    results.sweep["plot"]["size"] = size
    with warnings.catch_warnings(action="error"):
        figure = results.figure()
    assert tuple(figure.get_size_inches()) == size
    shown = {text.get_text().replace("\n", " ") for made in figure.legends for text in made.texts}
    assert shown - {" "} == usual  # a blank entry fills a column
    labels = [label for ax in figure.axes for label in (ax.xaxis.label, ax.yaxis.label) if label.get_text()]
    boxes = [artist.get_window_extent().padded(-1) for artist in (*figure.legends, *figure.axes, *labels)]
    assert not any(first.overlaps(second) for first, second in itertools.combinations(boxes, 2))
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
    for ax in figure.axes:
        low, high = ax.get_xlim()
        ticks = [label.get_window_extent() for label in ax.get_xticklabels() if low <= label.get_position()[0] <= high]
        assert len(ticks) >= 2 and all(first.x1 < second.x0 for first, second in itertools.pairwise(ticks))
        assert ax.bbox.height > 0.25 * figure.bbox.height


SERIF = {"font.family": "serif", "font.size": 8}
SIX = """
experiment: least_squares
trials: 12
parameters:
  problem: {kind: geometric, n: 200, d: 4}
  sketch: [gaussian, srtt, countsketch, sparse_sign, {kind: sparse_stack, zeta: 4}, uniform_sampling]
  k: [6, 20, 40]
claims:
  - {name: The usual bound on the expected excess, check: mean(ratio**2) <= 1 + 2*rank/k, expect: contradicted}
plot: {title: 'Sketch and solve with $k \\geq d$ rows, for six sketches that are in common use'}
"""


def spills(figure):
    """By how many inches anything drawn lies outside, with text as a PNG file has it and as a PDF file does."""
    worst = 0.0
    for dpi in (150, 600):
        figure.set_dpi(dpi)
        figure.draw_without_rendering()
        box = figure.get_tightbbox()
        worst = max(worst, *-box.min, *(box.max - figure.get_size_inches()))
    return worst


@pytest.mark.long
def test_nothing_is_drawn_outside_the_figure_without_a_note_and_at_a_fair_size_nothing_at_all():
    results = results_of(SIX)
    examine(results, results.folder)
    for size, style, is_fair in (
        ((3.3, 2.5), SERIF, True),
        ((2.2, 1.8), SERIF, False),
        ((3.3, 3.3), None, True),
        ((3.3, 2.5), "seaborn-v0_8-talk", False),
        ((5, 3.5), {"font.family": "monospace", "legend.fontsize": 11}, True),
        (None, "seaborn-v0_8-talk", True),
    ):
        (results := Results(results.folder)).sweep["plot"] |= {"size": size, "style": style}
        with warnings.catch_warnings(record=True) as caught, house_style(style):
            warnings.simplefilter("always", Note)
            spilt = spills(figure := results.figure())
        is_noted = any(warning.category is Note for warning in caught)
        assert not is_fair if is_noted else spilt <= 0.01, (size, style, spilt)
    assert "claimed mean of ratio², in terms of ratio" in " ".join(legend(figure)).replace("\n", " ")
    assert "sparse sign cannot place" in figure.get_suptitle().replace("\n", " ")


@pytest.mark.filterwarnings("ignore:constrained_layout")
def test_a_size_that_cannot_hold_the_figure_gets_a_note():
    (results := Results(BASELINE / "osi_least_squares_k")).sweep["plot"]["size"] = (2, 1.2)
    with pytest.warns(Note, match="cramped at 2 × 1.2 inches. Raise `plot.size`"):
        results.figure()


@pytest.mark.parametrize("label", [r"$\frac{$", "from $5 to $10", "a $ b", r"$\nothing$"])
def test_a_label_that_is_not_mathtext_stays_text(label, here):
    keys = ", ".join(f"{key}: '{label}'" for key in ("title", "xlabel", "ylabel"))
    results = results_of(f"{SWEEP}plot: {{{keys}, names: {{srht: '{label}'}}, reference: {{y: 1, label: '{label}'}}}}")
    save_figure([results], [here / "figure.pdf"])
    assert results.figure().axes[0].get_xlabel() == label.replace("$", r"\$")


@pytest.mark.parametrize(
    ("plot", "message"),
    [
        ("{style: ggplto}", "Did you mean 'ggplot'"),
        ("{style: {font.siz: 8}}", "Did you mean 'font.size'"),
        ("{style: {text.usetex: true}}", "would run LaTeX"),
        ("{style: none.mplstyle}", "no file"),
        ("{names: {gausian: G}}", "Did you mean 'gaussian'"),
        ("{relative_to: srtt}", "unknown sketch 'srtt'"),
        ("{relative_to: gaussian, kind: tail}", "band or whisker"),
        ("{reference: {label: a}}", "either `x` or `y`"),
        ("{yscale: log, ylim: [0, 1]}", "only positive"),
        ("{size: [600, 400]}", "40"),
    ],
)
def test_a_wrong_look_is_refused_before_any_trial(plot, message):
    with pytest.raises(InputError, match=f"mine.yaml, line 7: .*{message}"):
        sweep_of(f"{SWEEP}plot: {plot}")


@pytest.mark.parametrize(
    ("name", "words"), [("osi_theorem_3_1", "1.414 throughout"), ("osi_theorem_4_1", "1 throughout")]
)
def test_a_constant_is_said_and_gets_no_panel(name, words):
    figure = Results(BASELINE / name).figure()
    assert len(figure.axes) == 1 and any(words in entry for entry in legend(figure))


def test_a_probability_that_series_share_is_one_line_in_its_true_place():
    ax = Results(BASELINE / "osi_proposition_2_3").figure().axes[1]
    (line,) = (line for line in ax.lines if line.get_label() == EXACT)
    assert line.get_transform() is ax.transData
    np.testing.assert_allclose(line.get_ydata(), line.get_xdata())


def test_a_plot_that_names_what_was_edited_out_is_drawn_with_a_note():
    sweep = sweep_of(SWEEP + "plot: {x: sketch.rho, panels: [sketch.xi], names: {srtt: DCT}}")
    assert (sweep.spec.plot.x, sweep.spec.plot.panels) == ("k", ())
    assert [note.partition(", so")[0] for note in sweep.notes] == [
        "mine.yaml, line 7: plot.x: the cells have no numbers for sketch.rho",
        "mine.yaml, line 7: plot.panels: the cells have no sketch.xi",
    ]
    bare = "experiment: least_squares\nparameters: {problem: toy, sketch: sign_pair}\n"
    assert sweep_of(bare + "plot: {kind: probability, x: sketch.rho}").spec.plot.kind == "whisker"
    with pytest.raises(InputError, match=r"unknown numeric column 'sketch\.roh'"):
        sweep_of(SWEEP + "plot: {x: sketch.roh}")
