"""No edit to a shipped sweep's parameters puts a false finding on a paper, stops the run, or leaves a false caption."""

import contextlib
import json
import random
import re
import warnings
from pathlib import Path

import pytest

from resketch.claims.table import examine
from resketch.errors import InputError, Note, Skip
from resketch.paper import Outline, Paper
from resketch.pipeline.stock import sources_of
from resketch.plots import save_figure
from resketch.report.findings import sentences
from resketch.results import Results
from resketch.results.labels import symbol
from resketch.results.names import field_name
from resketch.sketches import Sketch
from tests.papers.edits import MOST_KEPT, OPERATIONS, Edit, columns_of, edited
from tests.support import ROOT, compute, shipped, sweep_of, verdicts

FILES = sorted([*ROOT.glob("config/sweeps/*.yaml"), *ROOT.glob("config/search/*.yaml")])
KNOWN_FINDING = "Corollary 1, second half"
MATTERS_OF_DATA = (
    *("Figure 1 on a diagonal matrix, Khatri–Rao", "What Theorem 4.1 denies"),
    *("The abstract's trade-off", "Ridge in the compressed domain", "Remark 1", "Section 4.2", "Implication (ii"),
)
"""How the names of the other rows begin that can truly fail. None is a paper's own, and no theorem promises them."""
SECONDS = 0.25
"""Of trials for one edit, by the forecast, which does not depend on the machine."""
FEWEST_TRIALS = 16
"""Enough to contradict a chance of 0.3, the largest δ of the shipped claims."""
MOST_SECONDS = 3
"""For the fewest trials. Each further attempt may take as much again, as even one cell of some sweeps is slow."""
MOST_PROJECTIONS = 1500


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """One folder for all edits, so that each data set is read once."""
    with contextlib.chdir(tmp_path_factory.mktemp("edits")):
        yield


def loaded(content, name):
    return sweep_of(json.dumps(content, ensure_ascii=False), name)


def asks_for_many_projections(cell):
    """Corollary 1's M depends on the target, so the forecast of its cost is a guess."""
    try:
        return isinstance(getattr(cell, "M", None), str) and cell.facts()["M"] > MOST_PROJECTIONS
    except Skip:
        return False


def quick_sweep(edit):
    """The edited sweep at few trials. Values that do not go together, or that cost too much, are drawn again."""
    for attempt in range(len(MOST_KEPT)):
        content = edited(edit, attempt)
        for claim in content.get("claims", ()):  # its verdict on the given inputs is part of that of a search
            claim.pop("for_all", None)
        try:
            sweep = loaded(content, edit.file.stem)
        except InputError as refusal:
            assert re.search(r"line 1: (parameters|require)|panels; 12 fit", str(refusal)), refusal
            continue
        if any(map(asks_for_many_projections, sweep.cells)):
            continue
        costs = [cell.cost(False) for cell in sweep.cells]
        per_trial = sum(cost.trial + cost.shared for cost in costs)
        if FEWEST_TRIALS * per_trial < MOST_SECONDS * (1 + attempt) and max(cost.memory for cost in costs) < 1e9:
            content["trials"] = min(content["trials"], max(FEWEST_TRIALS, int(SECONDS / per_trial)))
            return loaded(content, edit.file.stem)
    return None


def false_statements(sweep):
    """What its texts say that the cells do not bear out: a value such as 'τ = 0.2', or the name of a sketch."""
    text = " ".join([sweep.spec.title, sweep.spec.caption, *sweep.spec.assumptions])
    values = {}
    for row in sweep.parameters:
        for column, value in row.items():
            values.setdefault({"noise": "σ", "rank": "r"}.get(column) or symbol(column), set()).add(value)
    stated = re.findall(r"(?<![−+] )(?<![\w/·])([\w/]+) = (\d[\d,]*(?:\.\d+)?(?:e-?\d+)?)(?![\d/]| [−+])", text)
    wrong = [
        f"{name} = {number}"
        for name, number in stated
        if values.get(name, {None}) != {None} and float(number.replace(",", "")) not in values[name]
    ]
    if "sketch" in values:
        absent = (field_name("sketch", kind) for kind in Sketch.kinds() if kind not in values["sketch"])
        wrong += [name for name in absent if name in text]
    return wrong


def make_everything(sweep):
    """Do what a run does with one sweep. Returns its rows, each with whether it would fail `resketch check`."""
    for source in sources_of(sweep.cells):
        if not source.prepared_path().exists():
            source.prepare()
    folder = compute(sweep)[0].folder
    examined = examine(Results(folder), folder)
    results = Results(folder)
    with warnings.catch_warnings(action="ignore", category=Note):  # a figure of many series may be cramped
        save_figure([results], [Path("figure.png")])
    for table in Paper.every_table([Outline.of(results)]).values():
        if not table.timed:
            table.make([results])
    list(sentences(sweep.spec.paper, [row for row, _ in examined]))
    return examined


def check_edit(edit):
    sweep = quick_sweep(edit)
    if sweep is None:
        pytest.skip("no value of this parameter goes with the others")
    print(json.dumps(sweep.spec.parameters), sweep.spec.trials)  # shown if the test fails
    assert false_statements(sweep) == []
    for row, is_alarming in make_everything(sweep):
        may_fail = row.claim == KNOWN_FINDING or (row.source != "paper" and row.claim.startswith(MATTERS_OF_DATA))
        assert not row.measured.startswith("Undefined"), row
        is_untested = row.verdict == "inconclusive" and row.scope == "on 0 given inputs" and "skipped" in row.measured
        assert may_fail or is_untested or (row.verdict != "contradicted" and not is_alarming), row


def every_edit(file, seed):
    return [Edit(file, column, operation, seed) for column in columns_of(file) for operation in OPERATIONS]


@pytest.mark.long
@pytest.mark.parametrize("file", FILES[::3], ids=lambda file: file.stem)
def test_one_edit_of_every_third_sweep(folder, file):
    edits = every_edit(file, seed=0)
    random.Random(file.stem).shuffle(edits)
    check_edit(next(edit for edit in edits if quick_sweep(edit)))


@pytest.mark.slow
@pytest.mark.parametrize("edit", [edit for file in FILES for edit in every_edit(file, seed=1)], ids=str)
def test_every_kind_of_edit_to_every_parameter(folder, edit):
    check_edit(edit)


def after(name, *replacements):
    """A shipped sweep with some of its text replaced, each time where it first occurs: among the parameters."""
    text = shipped(name)
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new, 1)
    return sweep_of(text, name)


@pytest.mark.usefixtures("here")
@pytest.mark.parametrize(
    ("old", "new", "needs", "caption"),
    [
        ("tau: 0.2", "tau: [0.05, 0.2, 0.8]", "matrix.tau = 0.2", "τ = 0.05, 0.2 and 0.8"),
        ("  k: 1\n", "  k: [1, 2]\n", "k = 1", "k = 1 and 2"),
    ],
)
def test_figure_3_speaks_of_its_own_matrix_and_one_vector(old, new, needs, caption):
    sweep = after("osi_figure3", (old, new))
    rows = verdicts(compute(sweep)[0])
    for name in ("Figure 3, the missed direction", "Figure 3, bimodal"):
        assert rows[name].verdict == "supported"
        assert f"set aside, as outside its conditions: it needs {needs}" in rows[name].measured
    assert caption in sweep.spec.caption


@pytest.mark.usefixtures("here")
def test_corollary_1_speaks_of_its_own_projections():
    sweep = after("clsr_corollary_empirical", ("M: corollary_empirical", "M: [2, 900]"), ("trials: 45", "trials: 1"))
    (row,) = verdicts(compute(sweep)[0]).values()
    assert row.verdict == "vacuous" and "it needs M = corollary_empirical" in row.measured
    assert "the corollary's own M" not in sweep.spec.caption


@pytest.mark.usefixtures("here")
def test_proposition_3_5_runs_without_the_gaussian():
    sweep = after("osi_proposition_3_5", ("[gaussian, sparse_stack]", "[sparse_stack]"))
    row = verdicts(compute(sweep)[0])["Proposition 3.5"]
    assert row.verdict == "supported" and "No cell was selected for sketch = gaussian" in row.measured
    assert len(sweep.notes) == 1


@pytest.mark.usefixtures("here")
def test_a_false_caption_would_be_found():
    sweep = after("osi_figure3", ("tau: 0.2", "tau: 0.5"), ("{{matrix.tau}}", "0.2, by the SRHT"))
    assert false_statements(sweep) == ["τ = 0.2", "SRHT"]


@pytest.mark.usefixtures("here")
@pytest.mark.parametrize("file", sorted(ROOT.glob("config/*/*.yaml")), ids=lambda file: file.stem)
def test_as_it_ships_a_sweep_needs_no_note_and_its_texts_are_true(file):
    sweep = sweep_of(file.read_text(encoding="utf-8"), file.stem)
    assert (sweep.notes, false_statements(sweep)) == ((), [])
    assert sweep.spec.title and "{{" not in sweep.spec.caption


@pytest.mark.usefixtures("here")
def test_rounding_does_not_contradict_the_law_of_an_exact_approximation():
    sweep = after("osi_figure3", ("[gaussian, ternary]", "[gaussian, coordinate_spike]"), ("10000", "500"))
    assert verdicts(compute(sweep)[0])["Figure 3, exact laws"].verdict == "inconclusive"
