"""Any format inside an archive, and SuiteSparse as it is downloaded."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io

from resketch.datasets import archives
from resketch.errors import InputError
from tests.datasets.reading import TABLE, lines, read, whole

pytestmark = pytest.mark.usefixtures("here")

CSV = ("a,b,c,y\n" + lines("{},{},{},{}")).encode()


def written(save, *arguments):
    save(file := io.BytesIO(), *arguments)
    return file.getvalue()


def zipped(members):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def tarred(members):
    with tarfile.open(fileobj=(file := io.BytesIO()), mode="w:gz") as archive:
        for name, content in members.items():
            (entry := tarfile.TarInfo(name)).size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return file.getvalue()


FRAME = pd.DataFrame(TABLE, columns=list("abcy"))
FILES = {
    "t.csv": CSV,
    "t.npy": written(np.save, TABLE),
    "t.mtx": written(scipy.io.mmwrite, TABLE),
    "t.parquet": written(FRAME.to_parquet),
    "t.xlsx": written(lambda file: FRAME.to_excel(file, index=False)),
    "t.npz": written(lambda file: np.savez(file, A=TABLE)),
    "t.mat": written(scipy.io.savemat, {"A": TABLE}),
    "t.arff": ("@relation t\n" + "".join(f"@attribute {c} real\n" for c in "abcy") + "@data\n").encode() + CSV[8:],
    "libsvm": lines("{3} 1:{0} 2:{1} 3:{2}").encode(),
}


@pytest.mark.parametrize("name", FILES)
def test_each_format_in_each_wrapping(name):
    content, target = FILES[name], None if name == "libsvm" else -1
    folder = {f"d/{name}": content, f"__MACOSX/d/._{name}": b"x", "d/README.txt": b"x"}
    for packed, stored in {
        f"{name}.gz": gzip.compress(content),
        f"{name}.bz2": bz2.compress(content),
        f"{name}.xz": lzma.compress(content),
        "d.zip": zipped(folder),
        "d.tar.gz": tarred(folder),
        "inner.zip": zipped({f"{name}.gz": gzip.compress(content)}),
        "deep.zip": zipped({"README": b"x", "middle.tgz": tarred({"inner.zip": zipped(folder)})}),
    }.items():
        assert np.array_equal(whole(read(packed, stored, target=target)), TABLE), packed


def test_a_choice_between_members_is_the_users_and_an_error_names_the_member():
    with pytest.raises(InputError, match=r"it holds train.csv, test.csv. Set `member`"):
        read("d.zip", zipped({"train.csv": CSV, "test.csv": CSV + b"1,2,3,4,5\n"}))
    assert np.array_equal(read("d.zip", member="train.csv").A, TABLE)
    with pytest.raises(InputError, match=r"^d.zip \(test.csv\), line 8"):
        read("d.zip", member="test.csv")


@pytest.mark.parametrize(("name", "pack"), [("d.zip", zipped), ("d.tgz", tarred)])
def test_nothing_is_written_where_the_names_say(name, pack, here):
    for member in (f"{here}/absolute.csv", f"../../..{here}/relative.csv"):
        assert np.array_equal(read(name, pack({member: CSV})).A, TABLE)
    assert [path.name for path in Path().rglob("*")] == [name]


def test_too_large_or_cut_off(monkeypatch):
    monkeypatch.setattr(archives, "LEAST_LIMIT", 1 << 20)
    zeros = b"0" * (3 << 20)
    for name, content in (("t.csv.bz2", bz2.compress(zeros)), ("d.zip", zipped({"t.csv": zeros}))):
        with pytest.raises(InputError, match=f"{name}: it unpacks to more than 1 MiB"):
            read(name, content)
    with pytest.raises(InputError, match=r"t.csv.gz: cannot be unpacked"):
        read("t.csv.gz", gzip.compress(CSV)[:-12])


def test_a_suitesparse_archive_brings_its_right_hand_sides():
    def collection(b):
        parts = {"": TABLE[:, :3], "_b": b, "_x": np.ones((3, 1))}
        return tarred({f"illc/illc{part}.mtx": written(scipy.io.mmwrite, array) for part, array in parts.items()})

    assert np.array_equal(whole(read("illc.tar.gz", collection(TABLE[:, 3:]))), TABLE)
    several = read("illc.tar.gz", collection(TABLE[:, 2:]))
    assert several.b is None and "set `rhs`" in " ".join(several.treatment["notes"])
    assert np.array_equal(whole(read("illc.tar.gz", rhs=1)), TABLE)
    assert np.array_equal(read("illc.tar.gz", transpose=True).A, TABLE[:, :3].T)


@pytest.mark.parametrize("name", FILES)
def test_a_file_is_known_by_its_content_whatever_its_ending(name):
    for ending in ("", ".csv", ".csv.gz", ".zip", ".xlsx", ".npy", ".mat", ".png", ".arff", ".train"):
        assert np.array_equal(whole(read(f"x{ending}", FILES[name], target=None if name == "libsvm" else -1)), TABLE)
    assert np.array_equal(
        read("x.csv", zipped({"x.bin": FILES[name]}), target=None if name == "libsvm" else -1).A, TABLE[:, :3]
    )


def test_a_member_of_an_inner_archive_goes_by_its_name_or_its_path():
    inner = {"a.csv": CSV, "b.csv": CSV + b"1,2,3,4\n"}
    Path("d.zip").write_bytes(zipped({"one.zip": zipped(inner), "two.tar.gz": tarred({"b.csv": CSV})}))
    for member in ("a.csv", "one.zip/a.csv", "two.tar.gz", "two.tar.gz/b.csv"):
        assert np.array_equal(read("d.zip", member=member).A, TABLE)
    for member, held in (("b.csv", "one.zip/b.csv, two.tar.gz/b.csv"), ("one.zip", "one.zip/a.csv, one.zip/b.csv")):
        with pytest.raises(InputError, match=f"it holds {held}. Set `member`"):
            read("d.zip", member=member)


@pytest.mark.parametrize("name", ["license_plates.csv", "readme_scores.txt", "index", "data.m", ".hidden.csv"])
def test_data_is_never_set_aside_for_its_name(name):
    papers = {
        "README.md": b"# Data\nIt has 6 rows, and was measured\nin 1987, by hand.\n",
        "Index": b"Index of t\n\n" + b"02 Dec 1996 105 t.names\n" * 9,
        "t.names": b"1. Title: t\n2. Sources:\n  (a) Creator: unknown\n",
    }
    assert np.array_equal(read("d.zip", zipped({**papers, name: CSV})).A, TABLE)
    with pytest.raises(InputError, match="Set `member`"):
        read("d.zip", zipped({**papers, name: CSV, "codes.csv": CSV}))
