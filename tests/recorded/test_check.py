"""All that `resketch check` says, as one folder goes through changes."""

import contextlib
import io
import re
import shutil
from collections import Counter
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image

from resketch.changes import differences
from resketch.errors import InputError
from resketch.results import Results
from resketch.tolerance import accept_baseline, check_folder, folder, numbers, recomputing, survey
from tests.recorded import assert_recorded, shown
from tests.support import results_of, sweep_of, write
from tests.tolerance.test_folder import produce

pytestmark = pytest.mark.usefixtures("here")
SWEEP = "experiment: least_squares\ntrials: 60\nparameters: {problem: toy, sketch: gaussian, k: [4, 8]}\n"
CLAIM = "claims: [{name: c, check: median(ratio) <= 3%s}]\n"


def said(title, action=check_folder, *arguments):
    with contextlib.redirect_stdout(text := io.StringIO()):
        try:
            action(*arguments)
        except InputError as error:
            print("Error:", error)
    return re.sub(r"\S+ pixels", "some pixels", f"# {title}\n{text.getvalue().strip()}")


def listing():
    return " ".join(sorted(str(path.relative_to("baseline")) for path in Path("baseline").rglob("*")))


def history():
    write("config/config.yaml", "formats: [png, svg]")
    write("config/sweeps/plain.yaml", SWEEP)
    yield said("nothing")
    yield said("nothing to accept", accept_baseline)
    produce(SWEEP, "plain")
    yield said("no claims and no baseline")
    yield said("an empty baseline", check_folder, Path("absent"))
    produce(SWEEP + CLAIM % ", expect: contradicted")
    yield said("accept", accept_baseline)
    yield listing()
    for number in range(6):
        write(f"config/sweeps/idle{number}.yaml", SWEEP)
    yield said("six sweeps that were not run")
    Path("config/sweeps/idle5.yaml").unlink()
    yield said("five")
    for path in Path("config/sweeps").glob("idle*"):
        path.unlink()
    produce(SWEEP.replace("60", "30").replace("4, 8", "4, 2") + "seed: 1\n" + CLAIM.replace("3%s", "0.99"))
    yield said("other cells, another seed, fewer trials and a false claim")
    produce(SWEEP + CLAIM.replace("3%s", "4"))
    yield said("only the claim has changed", accept_baseline)
    Image.new("RGB", (30, 20)).save("baseline/figures/mine.png")
    Path("baseline/figures/plain.png").write_text("damaged")
    yield said("the baseline's drawings are spoilt")
    yield said("they are drawn again", accept_baseline)
    write("config/sweeps/mine.yaml", SWEEP + CLAIM % "" + "paper: New")
    Path("figures/plain.svg").write_text("<svg>")
    write("results/claims.csv", "paper\n")
    write("results/report.html", "old")
    yield said("an edit, and damage")
    yield said("which cannot be accepted", accept_baseline)
    Path("config/sweeps/mine.yaml").unlink()
    shutil.rmtree("results/mine")
    produce(SWEEP + "paper: New", "new")
    produce(SWEEP, "plain")
    yield said("one sweep gone, and one new")
    yield said("accept that", accept_baseline)
    yield listing()


@pytest.mark.long
def test_a_folders_history(monkeypatch):
    monkeypatch.setattr(survey, "recomputing_faults", lambda sweeps: {})  # it takes a process each time
    assert_recorded("check", history())


def draws(**changes):
    basis = changes.pop("basis", 0.5)
    provenance = {"seed": 1, "method": "fast", "generator": "a", "versions": {"numpy": "2"}, **changes}
    cells = [SimpleNamespace(key=lambda: 1, facts={"basis": basis})]
    return SimpleNamespace(provenance={key: value for key, value in provenance.items() if value}, cells=cells)


def choices():
    other = {"versions": {"numpy": "3"}}
    for changes in (
        {},
        {"seed": 2},
        {"method": "x"},
        {"generator": "b"},
        other,
        {"generator": None},
        {"generator": None, **other},
    ):
        pair = draws(**changes), draws()
        yield f"{changes}: {numbers.other_draws(*pair)}, {numbers.other_draws(*pair[::-1])}"
    for basis in (None, 0.5 + 0.9e-8, 0.5 + 1.1e-8):
        yield f"{numbers.other_draws(draws(basis=basis), draws())}, {numbers.other_draws(draws(), draws(basis=basis))}"
    for counts in ({}, {None: 1}, {None: 2, "another seed": 1}, {"another seed": 0, "another method": 3}):
        yield folder._how_compared(Counter(counts))
    yield str([survey.abridged("a", ["x"] * count)[-2:] for count in (12, 13, 14)])
    then = np.array([0, 1, 1, 100, np.inf])
    for scale in (1e-20, 1):
        yield str(
            [
                differences._differ(scale * then * (1 + a) + b, scale * then, forgives_rounding=True).tolist()
                for a, b in ((0.9e-6, 0), (1.1e-6, 0), (2.1e-6, 0), (0, 0.9e-13), (0, 1.1e-13), (0, 1.1e-6))
            ]
        )
    sketches = "sketch: [gaussian, srtt, countsketch, {kind: sparse_stack, zeta: 9}], k: [8, 64, 512]"
    for problem, method, trials in (
        ("toy", "fast", 2),
        ("geometric", "fast", 7),
        ("{kind: geometric, n: 9000}", "literal", 3),
    ):
        sweep = sweep_of(
            f"experiment: least_squares\ntrials: {trials}\nmethod: {method}\n"
            f"parameters: {{problem: {problem}, {sketches}}}"
        )
        yield shown([recomputing._forecast_seconds(cell, sweep) for cell in sweep.cells[::4]])
        yield str([(cell.sketch.kind, cell.k) for cell in recomputing._cheapest_of_each_kind(sweep.cells, sweep)])
    results = results_of(text := f"experiment: least_squares\ntrials: 7\nparameters: {{problem: toy, {sketches}}}")
    yield str([(label, sample.trials) for label, sample in recomputing._samples(sweep_of(text), results)])
    wider = results_of(SWEEP.replace("4, 8", "3, 4") + "record: [alpha, beta]\nseed: 3", "wide")
    narrow = results_of(SWEEP.replace("gaussian", "{kind: khatri_rao}") + "seed: 3", "narrow")
    for pair in ((narrow, wider), (wider, Results("results/narrow"))):
        yield from sorted(numbers.compare_sweep(*pair, 0.01))


def test_what_is_compared_and_recomputed():
    assert_recorded("comparing", choices())
