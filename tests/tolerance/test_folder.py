"""`resketch check` on one small finished folder, with one thing wrong at a time."""

import contextlib
import shutil
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from resketch.claims.table import examine, gather, read_claims
from resketch.errors import InputError
from resketch.machine import paths
from resketch.machine.files import file_digest
from resketch.plots import save_figure
from resketch.report import write_report
from resketch.results import Results, required_k
from resketch.sweeps import Project, load_sweep
from resketch.tolerance import accept_baseline, check_folder, recomputing, survey
from resketch.tolerance.drawing import compare_drawing
from resketch.tolerance.numbers import compare_sweep, other_draws
from tests.support import compute, results_of, sweep_of, write

SWEEP = """experiment: least_squares
trials: 40
parameters: {problem: toy, sketch: gaussian, k: [4, 8]}
require: {ratio: 2, probability: 0.5}
claims: [{name: c, check: median(ratio) <= 3}]
"""


def produce(text=SWEEP, name="mine"):
    results, _ = compute(load_sweep(write(f"config/sweeps/{name}.yaml", text), Project(Path.cwd())))
    examine(results, results.folder)
    if results.sweep["require"]:
        required_k.table(results).write_csv(results.folder / "required_k.csv")
    save_figure([Results(results.folder)], [Path(f"figures/{name}.{ending}") for ending in ("png", "svg")])
    names = sorted(path.stem for path in Path("config/sweeps").iterdir())
    gather(paths.RESULTS, names, paths.RESULTS)
    write_report(paths.RESULTS, paths.FIGURES, names, [])


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    with contextlib.chdir(folder := tmp_path_factory.mktemp("finished")):
        write("config/config.yaml", "formats: [png, svg]")
        produce()
        accept_baseline()
    return folder


@pytest.fixture
def finished(original, here, monkeypatch):
    """With a baseline. The new process that recomputes trials is left to the tests that are about it."""
    shutil.copytree(original, here, dirs_exist_ok=True)
    monkeypatch.setattr(survey, "recomputing_faults", lambda sweeps: {})


def failure(baseline=None):
    with pytest.raises(InputError) as raised:
        check_folder(baseline)
    return str(raised.value)


def replace(file, old, new):
    text = Path(file).read_text("utf-8")
    assert old in text
    Path(file).write_text(text.replace(old, new, 1), "utf-8")


@pytest.mark.usefixtures("finished")
def test_a_sound_folder_passes_and_says_what_was_compared(capsys):
    write("config/sweeps/idle.yaml", SWEEP)
    check_folder()
    assert capsys.readouterr().out.splitlines() == [
        "Within tolerance: 1 sweep and 1 drawing. Compared 1 sweep trial by trial.",
        "Claims: 1 supported; none fails unexpectedly.",
        "Not run here, so not checked: idle.",
    ]
    Path("config/sweeps/idle.yaml").unlink()
    produce(SWEEP + "seed: 5")
    check_folder()
    assert capsys.readouterr().out.startswith(
        "Within tolerance: 1 sweep and 1 drawing. Compared 1 sweep statistically, as the baseline has another seed. "
        "The statistical tests have a false-alarm rate of 0.001.\n"
    )
    shutil.rmtree("baseline")
    check_folder()
    assert capsys.readouterr().out.startswith("No sweep has a baseline")


@pytest.mark.usefixtures("finished")
@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("results/mine/summary.csv", ",40,", ",41,", "summary.csv: it was changed after it was written"),
        ("results/mine/summary.csv", ",40,", ",41,", "summary.csv has trials 41.0, its trials give 40"),
        ("results/mine/claims.csv", "supported", "vacuous", "results/mine/claims.csv: stale"),
        ("results/mine/required_k.csv", "met", "not", "results/mine/required_k.csv: stale"),
        ("results/claims.csv", "supported", "vacuous", "results/claims.csv: stale"),
        ("figures/mine.svg", "</svg>", "", "figures/mine.svg: stale or damaged"),
        ("baseline/claims.csv", "supported", "contradicted", "claims.csv [mine, c]: supported, baseline contradicted"),
        ("baseline/claims.csv", ",c,", ",d,", "claims.csv: no row for mine, d"),
        ("baseline/mine/provenance.json", "{", "", "baseline/mine/provenance.json: missing or damaged"),
    ],
)
def test_an_altered_file_is_named(file, old, new, message):
    replace(file, old, new)
    assert message in failure()


@pytest.mark.usefixtures("finished")
@pytest.mark.parametrize("file", ["results/tables/claims.tex", "results/report.html", "results/mine/claims.csv"])
def test_an_empty_or_missing_file_is_named(file):
    write(file, "")
    assert f"{file}: empty" in failure() and f"{file}: stale" not in failure()
    Path(file).unlink()
    assert f"{file}: missing" in failure()


@pytest.mark.usefixtures("finished")
def test_the_baseline_and_the_results_must_hold_the_same_sweeps():
    assert "there is no baseline here" in failure(Path("elsewhere"))
    produce(SWEEP + "paper: theirs", "other")
    assert failure().splitlines()[1:-1] == ["  other: a paper's sweep with no baseline"]
    Path("config/sweeps/mine.yaml").unlink()
    assert "mine: it is in the baseline, but has no results here" in failure()
    shutil.rmtree("results")
    shutil.rmtree("figures")
    assert "there are no results here" in failure()


@pytest.mark.usefixtures("finished")
def test_a_contradicted_claim_fails_unless_it_is_expected():
    shutil.rmtree("baseline")
    produce(SWEEP.replace("<= 3", ">= 3"))
    assert failure().startswith("these claims fail:\n  mine [c]: contradicted. Fails")
    produce(SWEEP.replace("<= 3", ">= 3, expect: contradicted"))
    check_folder()


@pytest.mark.usefixtures("finished")
@pytest.mark.long
def test_accepting_rewrites_just_what_has_changed(capsys):
    def accepted():
        before = {path: file_digest(path) for path in Path("baseline").rglob("*.*")}
        accept_baseline()
        after = {path: file_digest(path) for path in Path("baseline").rglob("*.*")}
        return {str(path.relative_to("baseline")) for path, _ in before.items() ^ after.items()}

    assert accepted() == set()
    assert capsys.readouterr().out == "The baseline in baseline/ holds 1 sweeps. Rewritten: none.\n"
    Path("baseline/figures/mine.png").unlink()
    assert accepted() == {"figures/mine.png"}
    produce(SWEEP, "other")
    files = {f"other/{name}" for name in ("trials.parquet", "summary.csv", "provenance.json", "claimed.json")}
    assert accepted() == {*files, "figures/other.png", "claims.csv"}
    assert "Rewritten: other. Look at the 1 new in baseline/figures" in capsys.readouterr().out
    replace("baseline/claims.csv", "supported", "vacuous")
    assert accepted() == {"claims.csv"}
    produce(SWEEP.replace("<= 3", "<= 1.5"))
    assert {"claims.csv", "mine/claimed.json", "mine/provenance.json"} <= accepted()
    Path("config/sweeps/other.yaml").unlink()
    produce(SWEEP.replace("<= 3", "<= 1.5"))
    assert accepted() == {*files, "figures/other.png", "claims.csv"} and not Path("baseline/other").exists()
    assert "Removed, as their files are gone: other." in capsys.readouterr().out
    assert [row.sweep for row in read_claims(Path("baseline/claims.csv"))] == ["mine"]
    check_folder()


@pytest.mark.usefixtures("finished")
def test_a_drawing_may_change_in_twelve_pixels_and_by_a_tenth_of_the_range():
    stored = Path("baseline/figures/mine.png")
    pixels = np.array(Image.open(stored).convert("RGB"))

    def compared(width, darker):
        """The blur spreads a dot over 3×3 pixels, at a ninth of its strength."""
        changed = pixels.copy()
        changed[1, 1 : 1 + width] -= darker
        Image.fromarray(changed).save(stored)
        return compare_drawing(Path("baseline"), "mine", ("mine",))

    assert compared(2, 255) is None and compared(30, 69) is None
    assert "in 15 pixels; tolerance 12. See .resketch/check/mine.png." in compared(3, 255)
    assert compared(30, 78).endswith("mine.png.") and Path(".resketch/check/mine.png").exists()
    replace("baseline/mine/provenance.json", '"matplotlib": "', '"matplotlib": "0.')
    assert "was drawn by matplotlib 0." in compared(3, 255)
    Image.fromarray(pixels[1:]).save(stored)
    height, width, _ = pixels.shape
    assert f"is {width}×{height} pixels, baseline {width}×{height - 1}" in compare_drawing(
        Path("baseline"), "mine", ("mine",)
    )
    stored.write_bytes(b"")
    assert "is missing or damaged" in compare_drawing(Path("baseline"), "mine", ("mine",))


@pytest.mark.usefixtures("here")
def test_cells_trials_and_metrics_are_held_to_the_baselines():
    old = results_of(SWEEP + "record: [alpha]", "old")

    def found(text):
        return list(compare_sweep(results_of(text, "new"), old, 1e-4))

    assert found(SWEEP) == ["old: the metric alpha is in the baseline but not in the results"]
    assert found(SWEEP.replace("40", "90") + "record: [alpha]") == []
    (fewer,) = found(SWEEP.replace("40", "39") + "record: [alpha]")
    assert "differ from the baseline's: 39 trials a cell, where the baseline has 40. If" in fewer
    assert found(SWEEP.replace("[4, 8]", "[8, 9, 10, 11]") + "record: [alpha]") == [
        "old: its cells differ from the baseline's: missing: 1 (k = 4); new: 3 (such as k = 9). "
        "If you meant to edit new.yaml, run `resketch check --accept`; if not, undo the edit."
    ]
    assert other_draws(results_of(SWEEP + "method: literal", "new"), old) == "another method"
    new = Results(old.folder)
    del old.provenance["generator"]
    assert other_draws(new, old) is None
    old.provenance["versions"]["numpy"] = "1.0"
    assert other_draws(new, old) == "other random streams in numpy"


def test_a_long_list_of_failures_is_cut():
    failures = list(map(str, range(14)))
    assert survey.abridged("s", failures[:12]) == failures[:12]
    assert survey.abridged("s", failures) == [*failures[:12], "s: and 2 more"]


MIXED = """experiment: injectivity
trials: 7
parameters: {subspace: {kind: random, n: 16, r: 2}, sketch: [srtt, countsketch], k: [20, 4, 8]}
"""


@pytest.mark.usefixtures("here")
def test_the_cheapest_cell_of_each_kind_is_recomputed():
    samples = list(recomputing._samples(sweep := sweep_of(MIXED), compute(sweep)[0]))
    assert [(label, sample.trials) for label, sample in samples] == [
        (label, range(4, 7)) for label in ("srtt, k = 4", "countsketch, k = 4")
    ]


@pytest.mark.usefixtures("here")
def test_recomputing_finds_a_stored_trial_that_is_off_by_more_than_rounding(monkeypatch):
    results, _ = compute(sweep := sweep_of(MIXED))
    true = results.read_rows
    moved = {"alpha": 1 + 1e-6, "beta": 1 + 3e-6}
    monkeypatch.setattr(results, "read_rows", lambda metric, *rows: true(metric, *rows) * moved[metric])
    first, second = recomputing.recomputing_faults([(sweep, results)])["mine"]
    assert first.startswith("mine [srtt, k = 4]: beta of trial ") and "countsketch" in second
    assert first.endswith(". Delete results/mine and run again")
