"""Each example's claims are supported, and a false twin of it is contradicted."""

import shutil
from pathlib import Path

import pytest

from resketch.results import Results
from tests.support import RESKETCH, ROOT, results_of, run, verdicts

pytestmark = pytest.mark.usefixtures("here", "forgetting")
LITERATURE = ROOT / "examples" / "literature"
TWINS = {
    "half the excess": (
        "hmt",
        "Theorem 10.5",
        {"1 + rank/(p - 1)": "1 + rank/(p - 1)/2", "[12, 16, 24, 40]": "12", "trials: 1000": "trials: 300"},
    ),
    "no term for the tail": (
        "hmt",
        "Theorem 10.6",
        {"tail(rank)/": "sigma(rank + 1)/", "[12, 16, 24, 40]": "12", "trials: 1000": "trials: 300"},
    ),
    "the last block alone": (
        "krylov",
        "The published medians",
        {"Q = np.hstack([Q, block])": "Q = block", "trials: 96": "trials: 24", ", subspace_iteration]": "]"},
    ),
    "plain Hutchinson": (
        "hutch",
        "The published means",
        {"np.linalg.qr(diagonal * rng.standard_normal((n, m // 3)))[0]": "np.zeros((n, 1))", "400": "100"},
    ),
    "the residual multiplied out": (
        "iterative_sketching",
        "Forward stable",
        {"A.T @ (b - A @ x)": "A.T @ b - A.T @ (A @ x)", "{from: 0, to: 40, step: 2}": "40"},
    ),
    "a library that halves the oversampling": (
        "library",
        "Theorem 10.5, for scikit-learn",
        {"A, rank + p,": "A, rank + p // 2,", "[8, 12, 20]": "12", "trials: 1000": "trials: 300"},
    ),
    "a step the wrong way": ("comparison", "One step helps", {"return x + np": "return x - np", "200, 400, ": ""}),
}


@pytest.mark.parametrize("twin", TWINS)
@pytest.mark.long
def test_a_false_twin_is_contradicted(twin):
    name, claim, changes = TWINS[twin]
    files = {file: file.read_text("utf-8") for file in (ROOT / "examples").rglob(f"{name}.*") if file.suffix != ".pyc"}
    assert all(any(old in text for text in files.values()) for old in changes)
    for file, text in files.items():
        for old, new in changes.items():
            text = text.replace(old, new)
        Path(file.name).write_text(text.partition("  - name: Krylov is ahead")[0], "utf-8")
    assert verdicts(results_of(Path(f"{name}.yaml").read_text("utf-8"), name))[claim].verdict == "contradicted"


def test_the_comparison_is_short():
    lines = [
        len((ROOT / "examples" / f"comparison.{ending}").read_text("utf-8").splitlines()) for ending in ("py", "yaml")
    ]
    assert lines[0] <= 10 and lines[1] <= 8


@pytest.mark.slow
def test_one_command_runs_them_all_and_every_claim_is_supported():
    shutil.copytree(ROOT / "examples", "examples")
    sweeps = [Path("examples/comparison.yaml"), *Path("examples/literature").glob("*.yaml")]
    run(RESKETCH, "run", *sweeps)
    found = [verdict for sweep in sweeps for verdict in Results(f"results/{sweep.stem}").claims().verdict]
    assert found == ["supported"] * 8
