"""The tolerance check bites on real mistakes, and lets other seeds through."""

import os
import platform
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

from resketch.claims.table import examine, gather, read_claims
from resketch.errors import InputError
from resketch.experiments import LeastSquares, SketchExperiment
from resketch.inference.comparing import differences
from resketch.machine import paths
from resketch.plots import distributions, panel, save_figure
from resketch.problems import Arrays, Spike, base
from resketch.report import write_report
from resketch.results import Results
from resketch.sweeps import Project, load_sweep
from resketch.tolerance import accept_baseline, check_folder
from resketch.tolerance.drawing import compare_drawing
from resketch.tolerance.numbers import NUMBERS_FALSE_ALARM, compare_sweep, compare_verdicts, other_draws
from tests.support import BASELINE, ROOT, compute, results_of, run, shipped, write

pytestmark = pytest.mark.usefixtures("here")

SWEEPS = sorted(record.parent.name for record in BASELINE.glob("*/provenance.json"))
FIGURES_1_TO_3 = ["osi_figure1_least_squares", "osi_figure1_randomized_svd", "osi_figure2", "osi_figure3"]


def failures(results):
    return list(compare_sweep(results, Results(BASELINE / results.name), NUMBERS_FALSE_ALARM / len(SWEEPS)))


def regenerated(name, seed=1):
    return results_of(shipped(name), name, seed=seed)


@pytest.mark.parametrize("seed", [1, 2, 3, 4, 5])
@pytest.mark.slow
def test_five_other_seeds_pass(seed):
    assert [
        failure for name in [*FIGURES_1_TO_3, "osi_theorem_3_3"] for failure in failures(regenerated(name, seed))
    ] == []


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2, 3, 4, 5])
def test_five_other_seeds_pass_on_the_whole_reproduction(seed):
    sweeps = {name: regenerated(name, seed) for name in SWEEPS}
    assert [failure for results in sweeps.values() for failure in failures(results)] == []
    untimed = [claim for claim in read_claims(BASELINE / "claims.csv") if "cost" not in claim.claim]
    examined = [found for results in sweeps.values() for found in examine(results)]
    assert list(compare_verdicts([row for row, _ in examined], untimed)) == []
    assert [row for row, alarming in examined if alarming] == []


@pytest.mark.parametrize("name", FIGURES_1_TO_3[:2])
@pytest.mark.parametrize("factor", [0.75, 1.25])
def test_k_off_by_a_quarter_in_figure_1(name, factor, monkeypatch):
    monkeypatch.setattr(SketchExperiment, "size", property(lambda cell: round(cell.k * factor)))
    found = failures(regenerated(name))
    assert len({failure.partition("]")[0] for failure in found}) == 7
    assert found[0].startswith(f"{name} [gaussian] ratio: median ")
    assert ", baseline " in found[0] and "tolerance" in found[0]


@pytest.mark.parametrize(
    ("name", "i", "j"), [("osi_figure1_least_squares", 3, 4), ("osi_figure2", 0, 1), ("osi_figure3", 0, 1)]
)
def test_two_sketches_swapped(name, i, j):
    results = regenerated(name)
    first, second = results.cells[i], results.cells[j]
    rows = first.first_row, second.first_row
    object.__setattr__(first, "first_row", rows[1])
    object.__setattr__(second, "first_row", rows[0])
    assert {failure.split("[")[1].split("]")[0].split(",")[0] for failure in failures(results)} == {
        first["sketch"],
        second["sketch"],
    }


@pytest.mark.parametrize("name", FIGURES_1_TO_3[:2])
def test_a_shift_of_a_thousandth_is_caught_on_the_baselines_own_draws(name, monkeypatch):
    seed = Results(BASELINE / name).provenance["seed"]
    results = regenerated(name, seed)
    assert other_draws(results, Results(BASELINE / name)) is None and failures(results) == []
    true = results.read_rows
    monkeypatch.setattr(results, "read_rows", lambda *given: 1.001 * true(*given))
    found = failures(results)
    assert len(found) == 7 * len(results.metrics) and "100 of 100 trials differ; trial 0 is " in found[0]


def test_other_draws_fall_back_to_the_statistical_test():
    name = "bidirectional_row_fraction"
    old, new = Results(BASELINE / name), Results(BASELINE / name)
    new.cells[0].facts["basis"] += 0.1
    assert other_draws(new, old) == "another basis from LAPACK"
    new.provenance["generator"] = "another"
    assert other_draws(new, old) == "other random streams in numpy"
    assert other_draws(regenerated("osi_figure2"), Results(BASELINE / "osi_figure2")) == "another seed"


@pytest.mark.long
def test_another_blas_kernel_passes():
    """OpenBLAS reads the variable as it loads. Where numpy has another BLAS, this compares the same one."""
    names = [*FIGURES_1_TO_3, "osi_lp_regression", "lan_yang_digits"]
    script = f"""
import sys
sys.path.insert(0, {str(ROOT)!r})
from tests.tolerance.test_tolerance import failures, regenerated
print([failure for name in {names} for failure in failures(regenerated(name, 2026))])
"""
    kernel = "Nehalem" if platform.machine() == "x86_64" else "ARMV8"
    assert run([sys.executable, "-c", script], env={**os.environ, "OPENBLAS_CORETYPE": kernel}).endswith("[]\n")


def test_a_squared_ratio(monkeypatch):
    fast = LeastSquares.fast
    monkeypatch.setattr(LeastSquares, "fast", lambda cell, block: {"ratio": fast(cell, block)["ratio"] ** 2})
    assert len(failures(regenerated("osi_figure2"))) == 2


def test_tau_of_a_quarter_in_figure_3(monkeypatch):
    assert "missing" in failures(results_of(shipped("osi_figure3").replace("tau: 0.2", "tau: 0.25"), "osi_figure3"))[0]
    # The same mistake made in the code, under the right label.
    wrong = base.instance(Spike(tau=0.25)).A
    monkeypatch.setattr(Spike, "build", lambda self, rng: Arrays(wrong))
    monkeypatch.setattr(Spike, "__hash__", lambda self: 25)  # so that no cache holds the right matrix or keeps this one
    assert len(failures(results_of(shipped("osi_figure3"), "osi_figure3"))) == 4


def test_a_dropped_curve_in_the_numbers():
    found = failures(
        results_of(shipped("osi_figure3").partition("claims:")[0].replace(", ternary]", "]"), "osi_figure3")
    )
    assert len(found) == 1
    assert found[0].startswith("osi_figure3: its cells differ from the baseline's: missing: 1 (ternary).")


@pytest.mark.parametrize("name", ["osi_least_squares_k", "osi_figure3"])
def test_a_dropped_curve_in_the_drawing(name, monkeypatch):
    assert compare_drawing(BASELINE, name, (name,)) is None
    series = panel.Panel.series
    monkeypatch.setattr(panel.Panel, "series", lambda *given, **options: list(series(*given, **options))[:-1])
    assert "today's drawing of the baseline's numbers" in compare_drawing(BASELINE, name, (name,))


def test_one_marker_out_of_place_in_the_drawing(monkeypatch):
    monkeypatch.setitem(
        distributions.GUARANTEES, "injection", (distributions.GUARANTEES["injection"][0], "o", "injection (OSI)")
    )
    assert "tolerance 12" in compare_drawing(BASELINE, "osi_figure1", tuple(FIGURES_1_TO_3[:2]))


def test_a_verdict_may_become_inconclusive_but_not_flip_or_stop_being_tested():
    old = read_claims(BASELINE / "claims.csv")
    assert list(compare_verdicts([claim._replace(verdict="inconclusive") for claim in old], old)) == []
    flipped = list(compare_verdicts([claim._replace(verdict="contradicted") for claim in old], old))
    assert len(flipped) == sum(claim.verdict == "supported" for claim in old)
    assert len(list(compare_verdicts([claim._replace(verdict="vacuous") for claim in old], old))) == len(flipped)
    assert len(list(compare_verdicts(old[1:], old))) == 1
    assert list(compare_verdicts([old[0]._replace(sweep="another_of_the_same_paper")], old[:1])) == []


@pytest.mark.parametrize("law", ["normal", "atoms", "rare"])
def test_the_comparison_keeps_its_false_alarm_rate(law):
    rng = np.random.default_rng(0)
    draw = {
        "normal": rng.standard_normal,
        "atoms": lambda n: rng.integers(3, size=n) + 1.0,
        "rare": lambda n: 1.0 + (rng.random(n) < 0.03),
    }[law]
    alarms = sum(any(differences(draw(100) * (1 + 1e-9), draw(100), 0.05)) for _ in range(1000))
    assert alarms <= 50


def test_the_comparison_sees_a_tail_that_the_bulk_hides_and_a_small_change_in_a_constant():
    old, new = np.random.default_rng(0).standard_normal((2, 20_000))
    assert "trials are above" in next(differences(np.minimum(new, 2.5), old, 1e-7))
    assert "tolerance 1e-05" in next(differences(np.array([1.001]), np.array([1.0]), 1e-7))
    assert not list(differences(np.array([1 + 1e-7]), np.array([1.0]), 1e-7))


@pytest.mark.long
def test_missing_empty_and_stale_outputs_fail_and_a_new_baseline_can_be_accepted(here):
    text = "experiment: least_squares\ntrials: 50\nparameters: {problem: toy, sketch: gaussian, k: [4, 8]}\n"

    def produce(text):
        results, _ = compute(load_sweep(write("config/sweeps/mine.yaml", text), Project(here)))
        save_figure([results], [Path("figures/mine.png"), Path("figures/mine.pdf")])
        write_report(paths.RESULTS, paths.FIGURES, ["mine"], [])

    def faults():
        with pytest.raises(InputError) as raised:
            accept_baseline()
        return str(raised.value)

    produce(text)
    accept_baseline()
    check_folder()
    shutil.copytree("figures", "old figures")
    for file in (
        "results/mine/summary.csv",
        "results/mine/trials.parquet",
        "results/mine/provenance.json",
        "figures/mine.png",
        "figures/mine.pdf",
        "results/report.html",
    ):
        content = Path(file).read_bytes()
        Path(file).write_bytes(b"")
        assert file in faults()
        Path(file).unlink()
        assert file in faults()
        Path(file).write_bytes(content)

    write("config/sweeps/mine.yaml", text.replace("8]", "9]"))
    assert "mine: stale" in faults()
    produce(text.replace("8]", "9]"))
    with pytest.raises(InputError, match=r"mine: its cells differ from the baseline.s: missing: 1 \(k = 8\)"):
        check_folder()
    accept_baseline()
    check_folder()
    shutil.copytree("old figures", "figures", dirs_exist_ok=True)
    assert all(f"{file}: stale" in faults() for file in ("figures/mine.png", "figures/mine.pdf", "results/report.html"))


@pytest.mark.long
def test_no_sweep_of_a_folder_escapes_the_check_in_silence(here, capsys):
    text = "experiment: least_squares\ntrials: 20\nparameters: {problem: toy, sketch: gaussian, k: 4}\n"
    claim = "claims: [{name: c, check: min(ratio) >= 1, expect: contradicted}]"
    for name, own in (("figures", text), ("good", text + claim)):
        results, _ = compute(load_sweep(write(f"{name}.yaml", own), Project(here)))
        if claim in own:
            examine(results, results.folder)
        save_figure([Results(results.folder)], [Path(f"figures/{name}.png"), Path(f"figures/{name}.pdf")])
    gather(paths.RESULTS, ["good"], paths.RESULTS)
    write_report(paths.RESULTS, paths.FIGURES, ["figures", "good"], [])
    check_folder()
    assert "Supported, although marked `expect: contradicted`: good [c]" in capsys.readouterr().out
    accept_baseline(Path("accepted"))

    for edited, message in ((text.replace("4", "5"), "figures: stale"), (text + claim.replace("io", "oi"), "ratoi")):
        write("figures.yaml", edited)
        with pytest.raises(InputError, match=message):
            check_folder()
    Path("figures.yaml").unlink()
    write_report(paths.RESULTS, paths.FIGURES, ["good"], [])
    accept_baseline(Path("accepted"))
    assert [file.name for file in Path("accepted/figures").iterdir()] == ["good.png"]
