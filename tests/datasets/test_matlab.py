"""MATLAB files of both versions: what is read, what is refused, and what is never loaded."""

import io
import struct
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse

from resketch.datasets import File
from resketch.errors import InputError
from tests.datasets.reading import TABLE, read, whole
from tests.support import sweep_of

pytestmark = pytest.mark.usefixtures("here")

A, B = TABLE[:, :3], TABLE[:, 3:]
HANDLE = np.array([[3707764736], [2], [1], [1], [1], [1]], dtype=np.uint32)


class Object(str):
    """Stands for a MATLAB object of this class. A list stands for a cell array, and a tuple for a struct array."""


def save_7(variables):
    def plain(value):
        if isinstance(value, tuple):
            return np.array([tuple(item.values()) for item in value], dtype=[(key, "O") for key in value[0]])
        if isinstance(value, list):
            cells = np.empty(len(value), dtype=object)
            for j, item in enumerate(value):
                cells[j] = plain(item)
            return cells
        return value

    def element(kind, data):
        return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)

    scipy.io.savemat("t.mat", {key: plain(value) for key, value in variables.items() if not isinstance(value, Object)})
    scipy.io.savemat(handle := io.BytesIO(), {"h": HANDLE})
    with open("t.mat", "ab") as file:
        for key, value in variables.items():
            if isinstance(value, Object):
                words = b"".join(element(1, word.encode()) for word in (key, "MCOS", value))
                file.write(element(14, element(6, struct.pack("<II", 17, 0)) + words + handle.getvalue()[128:]))


def save_7_3(variables):
    def put(group, name, value):
        def references(items):
            return np.array([[put(refs, str(len(refs)), item).ref] for item in items], dtype=h5py.ref_dtype)

        if isinstance(value, dict | tuple):
            stored, kind = group.create_group(name), "struct"
            for key in value if isinstance(value, dict) else value[0]:
                if isinstance(value, dict):
                    put(stored, key, value[key])
                else:
                    stored[key] = references(item[key] for item in value)
        elif isinstance(value, list):
            stored, kind = group.create_dataset(name, data=references(value)), "cell"
        elif isinstance(value, str):
            stored, kind = group.create_dataset(name, data=HANDLE), value if isinstance(value, Object) else "char"
        elif isinstance(value, range):  # huge, and never written
            stored, kind = group.create_dataset(name, (len(value),) * 2, "f8", chunks=(64, 64)), "double"
        else:
            stored, kind = group.create_dataset(name, data=np.atleast_2d(value).T), "double"
        stored.attrs["MATLAB_class"] = np.bytes_(str(kind))
        return stored

    with h5py.File("t.mat", "w", userblock_size=512) as file:
        refs = file.create_group("#refs#")
        for pair in variables.items():
            put(file, *pair)
    with open("t.mat", "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


VERSIONS = pytest.mark.parametrize("save", [save_7, save_7_3])


@VERSIONS
@pytest.mark.parametrize(
    ("variables", "variable"),
    [
        ({"X": [A]}, None),
        ({"X": ["a title", A]}, None),
        ({"X": [A + 1, A]}, "X{2}"),
        ({"S": ({"X": A + 1}, {"X": A})}, "S(2).X"),
        ({"X": A, "names": ["a", "b", "c"], "when": Object("datetime"), "who": Object("string")}, None),
        ({"X": A, "T": Object("table")}, "X"),
    ],
)
def test_the_matrix_is_found(save, variables, variable):
    save({**variables, "Y": B})
    assert np.array_equal(whole(read("t.mat", target="Y", variable=variable)), TABLE)


@VERSIONS
@pytest.mark.parametrize("beside", [{}, {"Y": B}, {"other": A}])
@pytest.mark.parametrize(
    ("value", "words"),
    [
        (Object("table"), r"'T' \(a MATLAB table\), which cannot be read. Save it as a matrix, by table2array"),
        ([1.0, 2.0, 3.0], r"'T' \(a MATLAB cell array\)"),
        (({"x": 1.0}, {"x": 2.0}), r"'T' \(a MATLAB struct array\)"),
    ],
)
def test_what_cannot_be_read_is_named_and_nothing_else_becomes_the_matrix(save, beside, value, words):
    save({"T": value, **beside})
    for options in ({}, {"variable": "T"}):
        with pytest.raises(InputError, match=words):
            read("t.mat", **options)


def test_only_the_variables_that_are_used_are_loaded(monkeypatch):
    save_7({"S": {"X": A + 1}, "other": A + 2, "X": A, "Y": B})
    loaded, load = [], scipy.io.loadmat
    monkeypatch.setattr(scipy.io, "loadmat", lambda *a, **k: loaded.extend(k["variable_names"]) or load(*a, **k))
    assert np.array_equal(whole(read("t.mat", variable="X", target="Y")), TABLE) and loaded == ["X", "Y"]


def test_a_huge_variable_counts_only_if_it_is_used_and_its_refusal_fits_a_file():
    save_7_3({"huge": range(10**6), "X": A})
    assert np.array_equal(read("t.mat", variable="X").A, A) and File(path="t.mat", variable="X").shape() == A.shape
    with pytest.raises(InputError, match=r"^t.mat: reading 'huge', which is 1,000,000 × 1,000,000, needs.*Save a part"):
        read("t.mat", variable="huge")
    parameters = "{matrix: {kind: file, path: t.mat, variable: huge}, rank: 2, sketch: gaussian, k: 4}"
    with pytest.raises(InputError, match=r"on t.mat, which is about 1,000,000 × 1,000,000.*Use a part of the file"):
        sweep_of(f"experiment: randomized_svd\nparameters: {parameters}")


def test_running_out_of_memory_in_a_reader_names_the_file(monkeypatch):
    save_7({"X": A})
    monkeypatch.setattr(scipy.io, "loadmat", lambda *_, **__: np.empty(1 << 59))
    with pytest.raises(InputError, match=r"^t.mat: it is too large for the memory here. Save fewer"):
        read("t.mat")


def test_a_library_s_error_with_no_message_is_named_by_its_type(monkeypatch):
    save_7({"X": A})
    monkeypatch.setattr(scipy.io, "loadmat", lambda *_, **__: next(iter(())))
    with pytest.raises(InputError, match=r"cannot be read as a MATLAB file \(StopIteration\)"):
        read("t.mat")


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
