"""The rivals, the sizes and the losses, against literal programs and the formulas of statistics."""

import numpy as np
import pytest
from sklearn.metrics import r2_score

from resketch.advice.advising import Adviser
from resketch.advice.choosing import Comparison
from resketch.advice.presenting import closing_lines, printed_table, recommendation
from resketch.advice.program import around_a_table
from resketch.advice.question import Row, Setting
from resketch.advice.recipes import full_svd, gram_svd, lanczos_svd
from resketch.advice.requirement import Requirement
from resketch.advice.timing import Timing
from resketch.errors import InputError
from resketch.sketches import CountSketch, Gaussian, Sketch
from tests.advice.given import question, regression, search

pytestmark = pytest.mark.usefixtures("here")


def gaussian_fits(A, b, k, count):
    """Literal, but on the triangle of [A b], which a Gaussian sketch cannot tell from [A b]."""
    R = np.linalg.qr(np.column_stack([A, b]), mode="r")
    sketched = np.random.default_rng(1).standard_normal((count, k, len(R))) @ R
    return np.array([np.linalg.lstsq(Z[:, :-1], Z[:, -1])[0] for Z in sketched])


@pytest.mark.parametrize(
    ("condition", "dependent", "direct", "others"),
    [
        (18, False, ["the normal equations by Cholesky"], []),
        (18, True, ["the normal equations by a pseudoinverse"], []),
        (3e6, False, ["a QR factorisation", "numpy's lstsq"], ["normal_equations"]),
        (1e10, False, ["a QR factorisation", "numpy's lstsq"], ["normal_equations"]),
    ],
)
def test_the_direct_method_is_the_normal_equations_just_where_they_are_accurate(condition, dependent, direct, others):
    A, b = regression(d=40, condition=condition)
    A = np.column_stack([A, A[:, 0] + A[:, 1]]) if dependent else A
    asked = question(A, b, ratio=1.05)
    first, preconditioned, *rest = asked.rivals()
    assert first.note in direct and [row.key for row in rest] == others
    exact = np.linalg.lstsq(A, b)[0]
    for row in (first, preconditioned):
        x = row.recipe.bind(asked.data)()["x"]
        assert np.linalg.norm(x - exact) < 1e-5 * np.linalg.norm(exact)


@pytest.mark.parametrize("metric", ["prediction_error", "solution_error"])
@pytest.mark.long
def test_a_requirement_in_the_users_terms_gets_a_k_that_meets_it_and_is_not_twice_too_large(metric):
    A, b = regression(condition=3, signal=3)
    asked, exact = question(A, b, probability=0.9, **{metric: 0.1}), np.linalg.lstsq(A, b)[0]
    k = search(asked, asked.start_studies(1e9)[:1])["gaussian"].k
    weigh = A.T if metric == "prediction_error" else np.eye(8)

    def share(size):
        errors = np.linalg.norm((gaussian_fits(A, b, size, 800) - exact) @ weigh, axis=1)
        return np.mean(errors <= 0.1 * np.linalg.norm(exact @ weigh))

    assert share(k) >= 0.9 > share(int(k / 1.6))


def test_what_is_lost_is_what_a_statistician_would_compute():
    A, b = regression(d=20, signal=0.5, condition=5)
    A, b = np.column_stack([A, np.ones(len(b))]), b + 100
    asked = question(A, b, ratio=1.1)
    setting, values = asked.setting_from_theory(Gaussian())
    exact, (squares,), *_ = np.linalg.lstsq(A, b)
    errors = np.sqrt(squares / (len(b) - 21) * np.linalg.inv(A.T @ A).diagonal())
    fits, lost = gaussian_fits(A, b, setting.k, 1000), asked.losses(values)
    r_squared = 1 - np.sum((fits @ A.T - b) ** 2, axis=1) / np.sum((b - b.mean()) ** 2)
    moves = np.linalg.norm((fits - exact) @ A.T, axis=1) / np.linalg.norm(A @ exact)
    assert lost["r_squared"] == pytest.approx(np.median(r_squared), abs=0.01)
    assert lost["prediction_error"] == pytest.approx(np.median(moves), rel=0.03)
    assert lost["standard_errors"] == pytest.approx(np.sqrt(np.mean(((fits - exact) / errors) ** 2)), rel=0.06)


@pytest.mark.parametrize(
    ("offset", "limits", "trivial"),
    [
        (0, {"ratio": 1.05}, "x = 0"),
        (0, {"ratio": 1.01}, None),
        (0, {"solution_error": 1}, "x = 0"),
        (0, {"prediction_error": 0.05}, None),
        (50, {"prediction_error": 0.05}, "the target's mean"),
        (50, {"prediction_error": 0.001}, None),
        (50, {"solution_error": 0.05}, "the target's mean"),
        (50, {"solution_error": 0.001}, None),
    ],
)
def test_a_requirement_that_needs_no_fit_is_said_first_and_no_sketch_is_advised(offset, limits, trivial):
    A, b = regression(signal=0.2)
    asked = question(np.column_stack([A, np.ones(len(b))]), b + offset, **limits)
    direct = next(asked.rivals())
    direct.timing = Timing((1.0,), (1.0,))
    values = {"ratio": 1.005}
    quick = Row("sketch", "countsketch", asked.recipe(CountSketch(), Setting(99)), Setting(99), values)
    quick.timing = Timing((0.01,), (0.01,))
    timed = Comparison([quick, direct])
    assert printed_table(asked, timed, "A")[0].startswith(f"This requirement is too weak: {trivial} meets it") == bool(
        trivial
    )
    assert recommendation(asked, timed).startswith("Solve directly" if trivial else "Use countsketch at k = 99")
    exec(code := closing_lines(asked, timed, around_a_table("A.npy", {"target_path": "b.npy"}, None)), made := {})
    assert all(line in code for line in (direct if trivial else quick).recipe.lines)  # those that are timed
    S = np.eye(len(b)) if trivial else made["omega"].dense().T
    assert made["x"] == pytest.approx(np.linalg.lstsq(S @ asked.data["A"], S @ (b + offset))[0])


def test_large_means_with_no_intercept_do_not_flatter_a_fit():
    A, b = regression(d=20)
    A, b = A + 100, b + 100 * np.linalg.lstsq(A, b)[0].sum()
    asked, exact = question(A, b, prediction_error=0.05), np.linalg.lstsq(A, b)[0]
    assert "the target's mean meets it" in asked.weakness_warning()
    assert asked.losses({"ratio": 1})["r_squared"] == pytest.approx(r2_score(b, A @ exact))


@pytest.mark.long
def test_a_sketch_that_has_lost_on_time_gets_no_trials_unless_they_are_asked_for(monkeypatch):
    monkeypatch.setattr("resketch.advice.regression._CHEAP_TRIALS_SECONDS", 0)
    asked = question(*regression(n=800), ratio=1.2, probability=0.8)
    asked.takes_longer = lambda sketch, setting, seconds: sketch.kind not in ("countsketch", "srtt")
    answers = search(asked, studies := asked.start_studies(1.0), 1.0)
    assert [one.sketch.kind for one in studies if one.trials] == ["srtt", "countsketch"]
    assert answers["countsketch"] and studies[-1].why_not_tried == "it is slower than the direct method"
    assert studies[0].why_not_tried == "two other sketches are faster"
    asked.every_sketch = True
    assert all(search(asked, asked.start_studies(1.0), 1.0).values())


def test_a_row_says_in_plain_words_why_its_sketch_has_no_trials_or_no_size():
    adviser = Adviser(question(*regression(n=800), ratio=1.2, probability=0.8))
    gaussian, srtt, *_, sampling = adviser.studies
    gaussian.why_not_tried = srtt.why_not_tried = "two other sketches are faster"
    sampling.why_not_tried = "it is slower than the direct method"
    sampling.trials[Setting(40)] = {"ratio": np.full(adviser.question.trials, 2.0)}
    assert [adviser._row(one).note for one in (gaussian, srtt, sampling)] == [
        "k is from a formula; not tried, as two other sketches are faster",
        "not tried, as two other sketches are faster",
        "no k up to 40 was shown to meet the requirement; a larger k is too slow",
    ]


@pytest.mark.long
def test_the_low_rank_advice_holds_in_a_literal_program_and_its_rival_is_exact():
    rng, s = np.random.default_rng(0), np.arange(1.0, 61) ** -0.5
    A = np.linalg.qr(rng.standard_normal((90, 60)))[0] * s @ np.linalg.qr(rng.standard_normal((60, 60)))[0]
    asked, best = question(A, rank=4, ratio=1.002, probability=0.9, every_sketch=True), np.linalg.norm(s[4:])
    direct, library = asked.rivals()
    for recipe in (direct.recipe, lanczos_svd(4, "arpack"), gram_svd(4, A.shape, False), full_svd(4, False)):
        made = recipe.bind(asked.data)()
        assert np.diag(made["U"].T @ A @ made["Vt"].T) == pytest.approx(s[:4]) == made["s"]
    assert library.setting == (14, 7)
    assert asked.level * len(asked.sketches) * len(asked._grid) <= 0.05 and 0.9**asked.trials <= asked.level

    def share(name, k, powers):
        met = []
        for _ in range(100):
            Q = np.linalg.qr(A @ Sketch.of(name).draw(60, k, rng).dense())[0]
            for _ in range(powers):
                Q = np.linalg.qr(A @ (A.T @ Q))[0]
            met.append(s @ s - np.sum(np.linalg.svdvals(Q.T @ A)[:4] ** 2) <= (1.002 * best) ** 2)
        return np.mean(met)

    for name, (k, powers) in search(asked, asked.start_studies(1e9)).items():
        assert share(name, k, powers) >= 0.9 > share(name, k, 0)
    assert (
        asked.weakness_warning() is None
        and "the zero matrix meets it" in question(A, rank=4, ratio=1.4).weakness_warning()
    )


@pytest.mark.parametrize(
    ("limits", "rank", "message"),
    [
        ({"ratio": 1.1, "solution_error": 0.1}, None, "--ratio and --solution-error: give one"),
        ({"prediction_error": 0.1}, 3, "With --rank, give --ratio"),
        ({"ratio": 0.05}, None, "give 1.05"),
        ({"solution_error": float("nan")}, None, "give 0.05"),
    ],
)
def test_a_wrong_requirement_is_refused(limits, rank, message):
    with pytest.raises(InputError, match=message):
        Requirement.of(limits, 0.95, rank)
