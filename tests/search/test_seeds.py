"""Over many seeds, the search breaks the false claims and no true theorem."""

import shutil
from pathlib import Path

import pytest

from tests.support import results_of, verdicts

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("here", "forgetting")]
FALSE = Path(__file__).parent / "false"
LOW_RANK = (
    "experiment: randomized_svd\nparameters: {matrix: {kind: polynomial_tail, rows: 30, columns: 30, head: 2}, %s}\n"
)
TRUE = {
    "Eckart and Young": "experiment: randomized_svd\nrecord: [spectral_ratio]\nparameters: {matrix: "
    "{kind: polynomial_tail, rows: 6, columns: 6, head: 2}, rank: 2, truncate: true, sketch: countsketch, k: 4}\n"
    "claims: [{name: c, check: [min(ratio) >= 1, min(spectral_ratio) >= 1], for_all: matrix}]",
    "the Gaussian's mean": "experiment: least_squares\nparameters: {problem: {kind: geometric, n: 20, d: 2}, "
    "sketch: gaussian, k: 12}\n"
    "claims: [{name: c, check: mean(ratio**2 - 1) == rank/(k - rank - 1), within: 0, for_all: problem}]",
    "Theorem 10.5": LOW_RANK % "rank: 2, sketch: gaussian, k: 7"
    + "claims: [{name: c, check: mean(ratio) <= sqrt(1 + rank/(k - rank - 1)), for_all: matrix}]",
    "Theorem 10.6": LOW_RANK
    % "rank: 2, sketch: gaussian, k: 7"
    + "record: [spectral_ratio]\nclaims:\n  - name: c\n    let: {p: k - rank}\n    for_all: matrix\n"
    "    check: mean(spectral_ratio) <= 1 + sqrt(rank/(p - 1)) + exp(1)*sqrt(k)/p * tail(rank)/sigma(rank + 1)",
}


@pytest.mark.parametrize("name", sorted(file.stem for file in FALSE.glob("*.yaml")))
def test_a_false_claim_is_broken_at_nine_seeds_of_ten(name):
    shutil.copy(FALSE / "functions.py", ".")
    text = (FALSE / f"{name}.yaml").read_text("utf-8")
    rows = [verdicts(results_of(f"{text}seed: {seed}"))["c"] for seed in range(10)]
    print(name, *(f"{row.verdict}: {row.measured}" for row in rows), sep="\n")
    assert sum(row.verdict == "contradicted" and "at the witness" in row.measured for row in rows) >= 9


@pytest.mark.parametrize("name", TRUE)
def test_a_true_theorem_is_broken_at_none_of_twenty_seeds(name):
    rows = [verdicts(results_of(f"{TRUE[name]}\nseed: {seed}\nsearch: {{inputs: 400}}"))["c"] for seed in range(20)]
    print(name, *(f"{row.verdict}, {row.slack}, {row.scope}: {row.measured}" for row in rows), sep="\n")
    assert all(row.verdict != "contradicted" and "The witness" in row.measured for row in rows)
