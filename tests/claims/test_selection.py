"""Cells that a claim does not speak of are set aside, and cells that it names but the sweep lacks stop nothing."""

import pytest

from resketch.claims.table import examine
from tests.support import compute, results_of, shipped, sweep_of, verdicts, write

pytestmark = pytest.mark.usefixtures("here")

SWEEP = """experiment: least_squares
trials: 300
parameters:
  problem: {kind: geometric, n: 200, d: 4}
  sketch: [gaussian, {kind: sparse_stack, zeta: [2, 4]}]
  k: [6, 40, 80]
claims:
  - name: c
"""
HOLDS_FROM_40 = "check: median(ratio) <= 1.1"


def judged(*lines):
    """The notes on reading the file, the claim's row, and whether that row fails `resketch check`."""
    sweep = sweep_of(SWEEP + "".join(f"    {line}\n" for line in lines))
    ((row, is_alarming),) = examine(compute(sweep)[0])
    return sweep.notes, row, is_alarming


def test_a_cell_outside_the_assumptions_is_counted_and_cannot_contradict():
    assert judged(HOLDS_FROM_40)[1].verdict == "contradicted"

    notes, row, _ = judged(HOLDS_FROM_40, "assumes: {k: [40, 80, 160], algorithm: [null, sketch_and_solve]}")
    assert (notes, row.verdict) == ((), "supported")
    assert "Holds in 6 cases" in row.measured
    assert "3 cells are set aside, as outside its conditions: it needs k = 40 or 80 or 160" in row.measured


def test_the_partner_under_against_must_meet_the_assumptions_that_apply_to_it():
    _, row, _ = judged(
        "check: median(ratio) <= 2*median(ratio)",
        "where: {sketch: gaussian, k: 80}",
        "against: {sketch: sparse_stack}",
        "assumes: {sketch: gaussian, sketch.zeta: [null, 4]}",
    )
    assert row.measured.startswith("Holds at gaussian, k = 80 (against sparse_stack, ζ = 4)")
    assert "it needs sketch.zeta = null or 4" in row.measured


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("where: {sketch: SRTT}", "No cell was selected for sketch = srtt: the sweep has gaussian, sparse_stack"),
        ("where: {k: 41}", "No cell was selected for k = 41: the sweep has 6, 40, 80"),
        ("where: {sketch.xi: 2}", "No cell was selected for sketch.xi = 2: the sweep has no sketch.xi"),
        ("where: {problem: ames}", "No cell was selected for problem = ames"),
        ("where: {sketch: gaussian, sketch.zeta: 2}", "No cell was selected: none has all the values it names"),
        ("assumes: {problem: toy}", "No cell was selected. 9 cells are set aside, as outside its conditions"),
        ("table: [{sketch: haar}]", "No cell was selected for sketch = haar"),
    ],
)
@pytest.mark.parametrize("search", ["", "for_all: {k: {from: 5, to: 9}}"])
def test_a_claim_that_selects_no_cell_gets_a_note_and_is_vacuous(line, said, search):
    (note,), row, is_alarming = judged("check: median(ratio) <= 0.5", line, search)
    assert note.startswith("mine.yaml, line 8: claims: 'c'. ") and said in note
    assert said in row.measured
    assert (row.verdict, is_alarming) == ("vacuous", False)


def test_a_claim_is_judged_on_the_values_that_are_left():
    (note,), row, _ = judged(HOLDS_FROM_40, "where: {k: [40, 50]}")
    assert row.verdict == "supported" and "Holds in 3 cases" in row.measured
    assert "No cell was selected for k = 50" in note and "No cell was selected for k = 50" in row.measured


def test_a_comparison_whose_other_side_is_gone_is_vacuous():
    (note,), row, _ = judged("check: median(ratio) < median(ratio)", "against: {sketch: haar}")
    assert row.verdict == "vacuous" and "9 cells are set aside, with no matching cell under `against`" in note


@pytest.mark.parametrize("narrowing", ["where: {k: 40}", "when: k > 40"])
def test_a_curve_of_one_point_is_set_aside(narrowing):
    _, row, is_alarming = judged("check: slope(mean(ratio), k) > 0", narrowing)
    assert (row.verdict, is_alarming) == ("vacuous", False)


def test_a_condition_on_a_parameter_that_the_cell_lacks_is_not_met():
    _, row, is_alarming = judged(HOLDS_FROM_40, "where: {k: 80}", "when: sketch.zeta > 2")
    assert (row.verdict, is_alarming) == ("supported", False)
    assert row.measured.startswith("Holds at sparse_stack, ζ = 4") and "2 more set aside" in row.measured


@pytest.mark.parametrize(("least", "verdict"), [(300, "contradicted"), (301, "vacuous")])
def test_a_condition_can_ask_for_trials(least, verdict):
    assert judged(HOLDS_FROM_40, f"when: trials >= {least}")[1].verdict == verdict


def test_a_table_takes_its_numbers_from_each_cell_and_counts_the_cells_that_it_leaves_out():
    _, row, _ = judged("check: median(ratio) <= most", "table: [{sketch.zeta: 2, most: 1 + 0.1*sketch.zeta/k}]")
    assert "Fails in 3 of 3 cases; worst at sparse_stack, ζ = 2, k = 6" in row.measured
    assert "against 1.03" in row.measured
    assert "6 cells are set aside, as outside its conditions: no row of its `table` applies" in row.measured


@pytest.mark.usefixtures("forgetting")
def test_a_plug_in_that_takes_a_built_in_name_cannot_contradict_a_paper():
    write(
        "doubled.py",
        """
        import resketch

        @resketch.sketch
        def achlioptas(n, k, rng):
            return 2 * rng.standard_normal((n, k)) / k**0.5
        """,
    )
    text = shipped("clsr_lemma_1").replace("[64, 256]", "64") + "plugins: [doubled.py]\n"
    row = verdicts(results_of(text))["Lemma 1"]
    assert row.verdict == "supported"
    assert "1 cell is set aside, as a plug-in has taken the name of a built-in kind" in row.measured
