"""The choice among arrays, Parquet's types, and numbers stored in single precision."""

import datetime

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse

from resketch.errors import InputError
from tests.datasets.reading import TABLE, read, whole

pytestmark = pytest.mark.usefixtures("here")

A, B = TABLE[:, :3], TABLE[:, 3:]


def test_a_choice_between_structs_or_arrays_is_the_users():
    scipy.io.savemat("t.mat", {"test": {"X": A + 1, "y": B + 1}, "train": {"X": A, "y": B}})
    with pytest.raises(InputError, match=r"test.X, train.X. Set `variable`"):
        read("t.mat", target="y")
    for options in ({"target": "y", "variable": "train"}, {"target": "train.y"}):
        assert np.array_equal(whole(read("t.mat", **options)), TABLE)
    np.savez("t.npz", A=A, X=A + 1, y=B)
    with pytest.raises(InputError, match=r"A, X. Set `variable`"):
        read("t.npz", target="y")


def test_suitesparses_problem_struct():
    problem = {"name": "HB/x", "id": 7, "A": scipy.sparse.csc_array(A), "Zeros": scipy.sparse.eye_array(6, 3).tocsc()}
    scipy.io.savemat("t.mat", {"Problem": {**problem, "b": B, "aux": {"coord": TABLE}}})
    assert np.array_equal(whole(read("t.mat")), TABLE)
    scipy.io.savemat("t.mat", {"Problem": {**problem, "b": TABLE}})
    assert np.array_equal(whole(read("t.mat", rhs=3)), TABLE)
    with pytest.raises(InputError, match=r"4 right-hand sides. Set `rhs`"):
        read("t.mat", target="b")


def test_a_drawn_target_is_the_same_each_time_and_not_in_the_range():
    np.save("t.npy", (wide := np.random.default_rng(0).standard_normal((3, 400))))
    made = read("t.npy", transpose=True, draw_target=True)
    assert np.array_equal(made.A, wide.T) and np.array_equal(made.b, read("t.npy", transpose=True, draw_target=True).b)
    assert 0.4 < np.linalg.lstsq(made.A, made.b)[1][0] / (made.b @ made.b) < 0.6


def test_parquet_dates_and_durations_obey_the_options_and_any_column_can_be_dropped():
    days = [0, 1, 1, 5, 5, 9]
    frame = pd.DataFrame({"x": A[:, 0], "lag": pd.to_timedelta(days, "D"), "tags": [[1]] * 6, "y": B[:, 0]})
    frame.assign(on=[datetime.date(1970, 1, 1 + day) for day in days]).to_parquet("t.parquet")
    with pytest.raises(InputError, match=r"column 'tags'.*`drop`"):
        read("t.parquet", target="y")
    options = {"target": "y", "drop": ["tags"]}
    assert read("t.parquet", **options).A.shape == (6, 1)
    assert read("t.parquet", keep=["lag", "on"], **options).A[:, 1:].T.tolist() == [days, days]
    assert read("t.parquet", categorical=["lag", "on"], **options).A.sum(axis=0)[1:].tolist() == [1, 2, 2, 1] * 2


@pytest.mark.parametrize("standardize", [False, True])
@pytest.mark.parametrize(("name", "dtype"), [("t.npy", "f4"), ("t.npy", "f2"), ("t.mat", "f4"), ("t.parquet", "f4")])
def test_rank_is_judged_at_the_precision_of_the_file(name, dtype, standardize):
    def rank(matrix):
        stored = matrix.astype(dtype)
        np.save("t.npy", stored)
        scipy.io.savemat("t.mat", {"A": stored})
        pd.DataFrame(stored, columns=list("abcdef")).to_parquet("t.parquet")
        made = read(name, standardize=standardize).A
        return np.linalg.matrix_rank(made / np.abs(made).max(axis=0))

    rng = np.random.default_rng(0)
    low, noise = rng.standard_normal((60, 2)) @ rng.standard_normal((2, 6)), rng.standard_normal((60, 6))
    assert rank(low) == rank(low * np.logspace(-2, 3, 6)) == 2
    assert rank(low + 100 * np.finfo(dtype).eps * noise) == rank(noise * np.logspace(-3, 3, 6)) == 6


def test_single_precision_keeps_what_is_exact_or_above_its_rounding():
    second = 2 * np.eye(200) - np.eye(200, k=1) - np.eye(200, k=-1)
    np.save("t.npy", (second @ second).astype("f4"))
    assert np.array_equal(read("t.npy").A, second @ second)
    rng = np.random.default_rng(0)
    X, x = rng.standard_normal((200, 5)).astype("f4"), rng.standard_normal(5).astype("f4")
    for noise, low, high in ((0, 0, 1e-12), (1e-6, 1e-5, 2e-5)):
        np.savez("t.npz", X=X, y=X @ x + (noise * rng.standard_normal(200)).astype("f4"))
        made = read("t.npz", target="y")
        assert low <= np.linalg.lstsq(made.A, made.b)[1][0] ** 0.5 < high


def test_a_field_of_several_columns():
    np.save("t.npy", np.array([(row[3], row[:3]) for row in TABLE], dtype=[("y", "f8"), ("x", "f8", (3,))]))
    assert np.array_equal(whole(read("t.npy", target="y")), TABLE)


def test_an_object_array_is_never_loaded_and_never_passed_over_in_silence():
    np.savez("t.npz", X=A, y=B, names=np.array(["a", 1], dtype=object), units=np.array(["m", "s"]))
    with pytest.raises(InputError, match=r"'names' \(pickled Python objects\).*`variable` to what can be read: X"):
        read("t.npz", target="y")
    made = read("t.npz", target="y", variable="X")
    assert np.array_equal(whole(made), TABLE) and "names (pickled Python objects), units" in made.treatment["notes"][0]


def test_a_stack_of_images_is_not_passed_over_for_its_labels():
    np.savez("t.npz", X=np.ones((6, 4, 4)), Y=np.eye(6, 3))
    with pytest.raises(InputError, match=r"arrays X, Y. Set `variable`"):
        read("t.npz")
    with pytest.raises(InputError, match="Reshape it"):
        read("t.npz", variable="X")
