"""What spares the advice time: sizes that a few trials rule out, and a factorisation that the jobs borrow."""

import numpy as np
import pytest

from resketch.advice.question import Setting
from resketch.advice.screening import Screening
from resketch.experiments import least_squares, simulate
from resketch.machine.paths import MEMOS
from resketch.pipeline.lending import borrow_factorisation, factorisation_lent
from resketch.sketches import CountSketch, Gaussian, UniformSampling
from tests.advice.given import SEED, question, regression, search

pytestmark = pytest.mark.usefixtures("here")


def with_rare_rows(count, n=1000):
    """A regression with a column that only `count` rows have. A sample that misses them all fits badly."""
    A, b = regression(n=n, d=3)
    rare = np.arange(n) < count
    return np.column_stack([A, rare]), b + 50 * rare


def test_a_size_is_ruled_out_only_by_more_misses_than_its_test_allows_among_the_sweeps_own_trials():
    asked = question(*with_rare_rows(5), ratio=1.2, probability=0.8)
    outcomes = set()
    for k in (100, 300, 990):
        cell = asked.cell(UniformSampling(), Setting(k))
        ratios = simulate(cell, 100, SEED)["ratio"]
        misses = int(np.sum(ratios > 1.2))
        assert Screening(asked.requirement, 100, misses, SEED).trials_that_rule_out(cell) is None
        first = Screening(asked.requirement, 100, 3, SEED).trials_that_rule_out(cell)
        outcomes.add(first is None)
        if first:
            assert np.sum(first["ratio"] > 1.2) > 3 and len(first["ratio"]) < 100
            np.testing.assert_array_equal(first["ratio"], ratios[: len(first["ratio"])])
    assert outcomes == {True, False}


@pytest.mark.parametrize(("rare_rows", "has_a_size"), [(1, False), pytest.param(10, True, marks=pytest.mark.long)])
def test_the_search_ends_at_the_same_size_with_fewer_trials(monkeypatch, rare_rows, has_a_size):
    monkeypatch.setattr("resketch.advice.size_ladder._ROUND_SECONDS", 0)  # one size to a round, as for large data
    asked = question(*with_rare_rows(rare_rows), ratio=1.2, probability=0.8)
    plain = asked.start_studies(1e9)[-1]
    answer = search(asked, [plain])
    monkeypatch.setattr("resketch.advice.regression._SCREENED_TRIALS_SECONDS", 0)
    screened = asked.start_studies(1e9)[-1]
    assert search(asked, [screened]) == answer
    assert bool(answer["uniform_sampling"]) == has_a_size and not plain.ruled_out
    if has_a_size:  # the trials of a failed size choose the next, so none of the search may differ
        assert screened.tried.keys() == plain.tried.keys()
    else:
        assert not screened.trials and max(screened.tried) == max(plain.tried)


@pytest.mark.parametrize(
    ("whole_seconds", "is_too_slow", "runs_on_all_rows"), [(0.9, False, 1), (1.2, True, 1), (9, True, 0)]
)
def test_a_part_of_the_rows_condemns_a_dense_sketch_only_if_the_whole_is_too_slow(
    monkeypatch, whole_seconds, is_too_slow, runs_on_all_rows
):
    asked, rows_drawn, draw = question(*regression(n=1000), ratio=1.2), [], Gaussian.draw
    monkeypatch.setattr(Gaussian, "draw", lambda self, n, k, rng: rows_drawn.append(n) or draw(self, n, k, rng))

    def on_a_machine_whose_time_is_in_proportion_to_the_rows(work, seconds):
        work()
        return whole_seconds * rows_drawn[-1] / 1000 > seconds

    monkeypatch.setattr(
        "resketch.advice.regression.runs_longer_than", on_a_machine_whose_time_is_in_proportion_to_the_rows
    )
    assert asked.takes_longer(Gaussian(), Setting(100), seconds=1.0) == is_too_slow
    assert rows_drawn.count(1000) == runs_on_all_rows


@pytest.mark.parametrize("loses_rank", [False, True])
def test_a_borrowed_factorisation_gives_the_same_trials_and_is_not_computed_again(monkeypatch, loses_rank):
    monkeypatch.setattr(least_squares, "_adopted", {})
    A, b = regression(n=300, condition=100)
    asked = question(np.column_stack([A, A[:, 0]]) if loses_rank else A, b, prediction_error=0.1)
    cells = [asked.cell(sketch, Setting(40)) for sketch in (Gaussian(), CountSketch())]
    own = [simulate(cell, 5, record=asked.record) for cell in cells]
    with factorisation_lent(asked.source):
        borrow_factorisation(cells[0])
    assert not any(MEMOS.iterdir())
    monkeypatch.setattr(least_squares, "_cached_factorisation", None)
    monkeypatch.setattr(least_squares, "_cached_solution", None)
    least_squares._solution_norm.cache_clear()
    monkeypatch.setattr(least_squares, "as_stored", None)  # nor is A loaded
    np.testing.assert_equal([simulate(cell, 5, record=asked.record) for cell in cells], own)


def test_a_factorisation_is_not_borrowed_for_other_data_or_from_a_damaged_file(monkeypatch):
    monkeypatch.setattr(least_squares, "_adopted", {})
    other = question(*regression(n=300, seed=1), ratio=1.1)
    asked = question(*regression(n=300), ratio=1.1)
    with factorisation_lent(asked.source):
        borrow_factorisation(other.cell(CountSketch(), Setting(40)))
        (file,) = MEMOS.iterdir()
        content = bytearray(file.read_bytes())
        content[len(content) // 2] ^= 1
        file.write_bytes(content)
        borrow_factorisation(asked.cell(CountSketch(), Setting(40)))
    assert not least_squares.has_adopted(other.source) and not least_squares.has_adopted(asked.source)
