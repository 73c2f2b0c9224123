"""MATLAB files, images, Parquet's types, and numbers stored in single precision."""

import datetime
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
from PIL import Image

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


def test_matlab_7_3():
    """scipy ships one file that MATLAB itself saved in this version. The other follows MathWorks' layout."""
    real = Path(scipy.io.matlab.__file__).parent / "tests" / "data" / "testhdf5_7.4_GLNX86.mat"
    np.testing.assert_allclose(read("real.mat", real.read_bytes(), transpose=True).A.T, [np.arange(9) * np.pi / 4])
    sparse = scipy.sparse.csc_array(A)
    with h5py.File("t.mat", "w", userblock_size=512) as file:
        stored = file.create_group("Problem/A")
        stored.attrs.update(MATLAB_class=np.bytes_("double"), MATLAB_sparse=np.uint64(6))
        stored.update(data=sparse.data, ir=sparse.indices.astype("u8"), jc=sparse.indptr.astype("u8"))
        file.create_dataset("Problem/b", data=B.T).attrs["MATLAB_class"] = np.bytes_("double")
        file.create_dataset("Problem/notes", data=np.ones((4, 4), "u2")).attrs["MATLAB_class"] = np.bytes_("char")
    with open("t.mat", "r+b") as file:
        file.write(real.read_bytes()[:128])
    assert np.array_equal(whole(read("t.mat")), TABLE)


def test_an_image_is_a_grey_matrix_the_way_up_that_it_is_seen():
    pixels = np.random.default_rng(0).integers(256, size=(4, 6, 3), dtype=np.uint8)
    for stored, expected in (
        (pixels, pixels @ (0.299, 0.587, 0.114) / 255),
        (pixels[..., 0], pixels[..., 0] / 255),
        (pixels[..., 0] * np.uint16(200), pixels[..., 0] / 65535 * 200),
        (np.dstack([pixels, 0 * pixels[..., 0]]), np.ones((4, 6))),
    ):
        Image.fromarray(stored).save("t.png")
        np.testing.assert_allclose(read("t.png").A, expected)
    ramp = np.tile(np.arange(0, 256, 8, dtype=np.uint8), (16, 1))
    (turned := Image.Exif())[0x0112] = 6
    Image.fromarray(ramp).save("t.JPG", quality=98, exif=turned)
    np.testing.assert_allclose(read("t.JPG").A, np.rot90(ramp, -1) / 255, atol=0.01)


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
