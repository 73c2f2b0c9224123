"""Sparse files stay sparse under every option that allows it, and their size is known before they are read."""

import gzip
import shutil
import tarfile
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse as sp
from sklearn.datasets import dump_svmlight_file

from resketch.datasets import File, store
from resketch.errors import InputError
from tests.support import invoke

pytestmark = pytest.mark.usefixtures("here", "small_stays_sparse")
RNG = np.random.default_rng(0)
A, B = sp.random_array((400, 12), density=0.1, rng=RNG, format="csr"), RNG.random(400) + 1


@pytest.fixture
def files(here):
    sp.save_npz("a.npz", A)
    scipy.io.mmwrite("a.mtx", A)
    scipy.io.savemat("a.mat", {"A": A, "b": B})
    dump_svmlight_file(A.toarray(), B, "a.svm", zero_based=False)
    np.save("b.npy", B)


@pytest.mark.usefixtures("files")
@pytest.mark.parametrize(
    "options",
    [
        {"path": "a.npz", "target_path": "b.npy"},
        {"path": "a.npz", "target": 3, "drop": (0, 5), "intercept": True},
        {"path": "a.mtx", "transpose": True, "draw_target": True},
        {"path": "a.mat", "target": "b", "first_rows": 300, "log_target": True},
        {"path": "a.svm"},
        {"path": "a.svm", "target": "2"},
    ],
    ids=str,
)
def test_a_sparse_file_is_read_and_stored_as_its_dense_copy_would_be(options, monkeypatch):
    (source := File(**options)).prepare()
    kept = store.load(source.prepared_path())
    assert sp.issparse(kept.A) and (*source.shape(), source.entries()) == (*kept.A.shape, kept.A.nnz)
    monkeypatch.setattr("resketch.solvers.sparse.SMALL", 10**9)
    dense = source.read()
    np.testing.assert_array_equal(kept.A.toarray(), dense.A)
    np.testing.assert_allclose(kept.b, dense.b, rtol=1e-12)
    assert kept.treatment == {**dense.treatment, "entries": kept.A.nnz} and not kept.treatment["standardized"]


@pytest.mark.usefixtures("files")
def test_it_is_centred_only_when_asked_and_refused_if_that_cannot_fit():
    np.testing.assert_allclose(File(path="a.svm", standardize=True).read().A.mean(axis=0), 0, atol=1e-12)
    sp.save_npz("huge.npz", sp.eye_array(2_000_000, 50_000, format="coo"))
    with pytest.raises(InputError, match=r"huge.npz: `standardize` makes the sparse 2,000,000 × 50,000 matrix dense"):
        File(path="huge.npz", standardize=True).read()
    assert "not computed" in invoke("data", "huge.npz").output


def test_single_precision_stays_sparse_unless_its_rounding_would_count_as_rank():
    sp.save_npz("sound.npz", A.astype(np.float32))
    sp.save_npz("dependent.npz", sp.hstack([A, A[:, [0]] * 0.3 + A[:, [1]] / 7]).astype(np.float32))
    assert sp.issparse(File(path="sound.npz").read().A)
    assert "rank: 12\n" in invoke("data", "dependent.npz").output


def test_a_damaged_index_is_refused():
    np.savez("bad.npz", format="csr", shape=(2, 2), data=[1.0], indices=[10**8], indptr=[0, 1, 1])
    with pytest.raises(InputError, match=r"bad\.npz: cannot be read"):
        File(path="bad.npz").read()


@pytest.mark.usefixtures("files")
def test_the_data_command_says_the_same_of_sparse_and_dense_and_gives_the_coherence():
    np.save("a.npy", A.toarray())
    sparse, dense = (invoke("data", name, "--target-path", "b.npy").output for name in ("a.npz", "a.npy"))
    assert sparse.replace(f"kept sparse: {A.nnz} entries\n", "") == dense
    assert f"coherence: {np.diagonal(A @ np.linalg.pinv(A.toarray())).max():.3g} " in sparse
    np.save("spike.npy", np.column_stack([B, np.eye(400, 1)]))
    assert "coherence: 1 " in (output := invoke("data", "spike.npy").output) and "uniform sampling can fail" in output


@pytest.mark.usefixtures("files")
def test_the_size_is_known_from_a_header_or_a_sample():
    table = (
        pd.DataFrame(RNG.random((30_000, 7))).add_prefix("x").assign(town=RNG.choice(["Ur", "Uruk", "Lagash"], 30_000))
    )
    table.to_csv("t.csv", index=False)
    table.to_parquet("t.parquet")
    np.savez_compressed("z.npz", X=np.zeros((5000, 300)), y=np.zeros(5000))
    with open("t.csv", "rb") as plain, gzip.open("t.csv.gz", "wb", 1) as packed:
        shutil.copyfileobj(plain, packed)
    with zipfile.ZipFile("t.zip", "w") as archive, tarfile.open("a.tar.gz", "w:gz") as tar:
        archive.write("t.csv")
        tar.add("a.mtx")
    sizes = dict.fromkeys(("a.npz", "a.mtx", "a.svm", "a.tar.gz"), (400, 12, A.nnz))
    sizes |= dict.fromkeys(("t.csv", "t.csv.gz", "t.zip"), (30_000, 10, None))
    for name, size in (sizes | {"t.parquet": (30_000, 8, None), "z.npz": (5000, 300, None)}).items():
        assert [*File(path=name).guess()] == [n and pytest.approx(n, rel=0.08) for n in size], name
    assert File(path="a.mat").shape() == (400, 12) and File(path="a.mat").entries() >= A.nnz
    Path("noise.npz").write_bytes(RNG.bytes(999))
    assert min(File(path="noise.npz").shape()) >= 1
