"""The real openml client, against a loopback server."""

import hashlib
import json
import os
import re
import socket
import threading
from pathlib import Path
from unittest import mock

import matplotlib
import numpy as np
import pandas as pd
import pytest

from resketch.datasets import OpenML, fetching
from resketch.errors import InputError
from resketch.results import Results
from resketch.sweeps import Project
from tests.openml_server import Entry, serving
from tests.support import ROOT, SNAKEMAKE, make_project, run, stamps, write


def numeric(rows, target="y"):
    values = np.random.default_rng(rows).standard_normal((rows, 4))
    header = "".join(f"@attribute {name} numeric\n" for name in ("a", "b", "c", target))
    return f"@relation r\n{header}@data\n" + "".join(",".join(map(str, row)) + "\n" for row in values)


MIXED = """@relation r
@attribute row numeric
@attribute leak1 numeric
@attribute leak2 numeric
@attribute day date "yyyy-MM-dd"
@attribute colour {grün,'1',2}
@attribute size numeric
@attribute y integer
@data
1,5,5,2026-01-01,grün,1,200
2,6,6,2026-01-02,?,?,250
3,7,9,2026-01-03,2,5,3
4,8,1,2026-01-04,grün,3,100
"""
SPARSE = "@relation r\n@attribute a numeric\n@attribute c {no,yes}\n@attribute y numeric\n"
SPARSE += "@data\n{0 2,2 1}\n{1 yes,2 3}\n{}\n{}\n"


@pytest.fixture
def server(here, monkeypatch):
    with serving({}) as running, mock.patch.dict(os.environ):
        os.environ.update(RESKETCH_OPENML_SERVER=f"{running.address}/api/v1/xml", NO_PROXY="127.0.0.1")
        monkeypatch.setattr(fetching, "_RETRY_PAUSES", (0, 0))
        yield running


def fetched(server, entry, **options):
    server.entries[7] = entry
    fetching.fetch(OpenML(id=7))
    return OpenML(id=7, standardize=False, **options).read()


def test_good_data_is_stored_with_its_record(server):
    made = fetched(server, Entry("good", numeric(30)))
    np.testing.assert_array_equal(np.column_stack([made.A, made.b]), np.random.default_rng(30).standard_normal((30, 4)))
    expected = {
        "name": "good",
        "version": 3,
        "licence": "CC0",
        "sha256": hashlib.sha256(numeric(30).encode()).hexdigest(),
    }
    assert expected.items() <= made.treatment["origin"].items()
    assert set(server.requests) == {"/api/v1/xml/data/7", "/download/7"}  # not the Parquet file, which has no checksum


def test_nominal_missing_date_and_ignored_columns(server):
    extra = {"default_target_attribute": "y", "row_id_attribute": "row", "ignore_attribute": "leak1,leak2"}
    made = fetched(server, Entry("mixed", MIXED, extra=extra))
    assert made.A.tolist() == [[1, 0, 0, 1], [0, 1, 0, 3], [0, 0, 1, 5], [1, 0, 0, 3]]
    assert (made.b**2).tolist() == [40000, 62500, 9, 10000]  # no arithmetic in eight bits
    with pytest.raises(InputError, match=r"no column 'sise'.*Did you mean 'size'"):
        OpenML(id=7, target="sise").read()


def test_sparse_data_keeps_its_zeros_and_its_trailing_rows(server):
    made = fetched(server, Entry("sparse", SPARSE, extra={"format": "Sparse_ARFF", "default_target_attribute": "y"}))
    assert np.column_stack([made.A, made.b]).tolist() == [[2, 1, 0, 1], [0, 0, 1, 3], [0, 1, 0, 0], [0, 1, 0, 0]]


def test_an_intact_file_need_not_be_utf_8(server):
    assert fetched(server, Entry("mixed", MIXED.encode("latin-1"))).b.tolist() == [200, 250, 3, 100]


def test_a_deactivated_or_flagged_set_is_told_and_recorded(server):
    extra = {"default_target_attribute": "y", "status": "deactivated", "warning": "Duplicate rows"}
    made = fetched(server, Entry("old", numeric(30), extra=extra))
    assert made.treatment["notes"] == made.treatment["origin"]["warnings"]
    assert [note.split()[-1] for note in made.treatment["notes"]] == ["deactivated", "rows"]


def test_a_busy_server_is_tried_again(server):
    assert len(fetched(server, Entry("good", numeric(30), "503 once")).A) == 30


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        (Entry("good", numeric(30), "checksum"), "does not match its published checksum"),
        (Entry("good", numeric(30), "cut off"), "cut off"),
        (Entry("good", numeric(30), "503"), "is busy .HTTP 503.. Try again"),
        (Entry("good", "", "busy"), "is busy. Try again"),
        (Entry("good", "", "private"), "is private"),
        (Entry("good", "", "403"), "is private"),
        (Entry("good", "", "404"), "no such file"),
        (None, "Unknown dataset .code 111"),
        (Entry("other", numeric(30)), "sent 'other' .id 7., not 'good'"),
        (Entry("good", "<html>log in first</html>"), "not valid ARFF"),
        (Entry("good", numeric(30), "silent"), "no answer in time"),
        (Entry("good", numeric(30), "silent download"), "no answer in time"),
    ],
)
def test_a_failed_fetch_says_why_and_leaves_nothing(server, entry, message):
    os.environ["RESKETCH_OPENML_TIMEOUT"] = "0.5" if "answer" in message else "20"
    server.entries[7] = entry
    with pytest.raises(InputError, match=f"OpenML id 7.*{message}.*Nothing was stored") as raised:
        fetching.fetch(OpenML(id=7, name="good"))
    assert ("again" in str(raised.value)) == (entry is not None and entry.fault in ("cut off", "503", "busy"))
    assert not list(Path().rglob("*"))
    assert max(server.requests.values()) == 1 or "answer" not in message  # silence is not waited for twice


def test_silence_in_the_middle_of_an_answer_is_a_timeout_and_a_closed_port_is_not(server):
    def answer_in_part(listener):
        connection, _ = listener.accept()
        with connection:
            connection.recv(1 << 16)
            connection.sendall(b"HTTP/1.1 200 OK\r\nContent-Length: 100\r\n\r\n<oml:")
            connection.recv(1)  # until the client gives up

    with socket.create_server(("127.0.0.1", 0)) as listener:
        address = f"http://127.0.0.1:{listener.getsockname()[1]}"
        os.environ.update(RESKETCH_OPENML_SERVER=address, RESKETCH_OPENML_TIMEOUT="0.5")
        threading.Thread(target=answer_in_part, args=(listener,), daemon=True).start()
        with pytest.raises(InputError, match="no answer in time"):
            fetching.fetch(OpenML(id=7))
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        os.environ["RESKETCH_OPENML_SERVER"] = f"http://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(InputError, match="cannot connect"):
            fetching.fetch(OpenML(id=7))


def test_a_download_that_was_cut_short_on_disk_is_not_trusted(server):
    fetched(server, Entry("good", numeric(30)))
    Path("data/openml/7.arff").write_text("".join(numeric(30).splitlines(keepends=True)[:-5]))
    with pytest.raises(InputError, match="not the file that was fetched"):
        OpenML(id=7).read()


@pytest.mark.long
def test_the_openml_target_fetches_once_and_the_default_target_never(server, here):
    mine = "experiment: least_squares\nparameters: {problem: {kind: openml, id: 7}, sketch: gaussian, k: 12}"
    make_project(here, {"mine": mine})
    for study in (ROOT / "config" / "openml").iterdir():
        write(f"config/openml/{study.name}", re.sub(r"trials: \d+", "trials: 2", study.read_text(encoding="utf-8")))
    sources = [source for make in Project(here).datasets.values() if isinstance(source := make(), OpenML)]
    server.entries.update({source.id: Entry(source.name, numeric(320, source.target)) for source in sources})
    images = "".join(f"{i % 7},{i % 5},{i % 11},{i % 3},0,{i % 10}\n" for i in range(10_050))
    pixels = "".join(f"@attribute pixel{j} real\n" for j in range(5))
    server.entries[554] = Entry(
        "mnist_784", f"@relation r\n{pixels}@attribute class {{0,1,2,3,4,5,6,7,8,9}}\n@data\n{images}"
    )
    server.entries[44964] = Entry(
        "superconductivity", numeric(500, "critical_temp").replace("@data", "@attribute d numeric\n@data")
    )
    server.entries[44964].arff = re.sub(r"(?m)^(-?\d[^,]*)(,.*)$", r"\1\2,\1", server.entries[44964].arff)
    server.entries[7] = Entry("good", numeric(30))
    home = {**os.environ, "HOME": str(here / "home"), "MPLCONFIGDIR": matplotlib.get_cachedir()}

    assert "mine needs data from OpenML" in run(SNAKEMAKE, "--cores", "2")
    assert not server.requests
    run(SNAKEMAKE, "--cores", "2", "openml", env=home)
    assert len(server.requests) == server.requests.total() == 14
    assert not list((here / "home").rglob("*openml*"))
    assert pd.read_csv("results/bidirectional_openml/summary.csv").dataset.nunique() == len(sources) - 1 == 5
    mnist = Results("results/lan_yang_mnist").cells[0].facts
    assert (mnist["n"], mnist["p"], mnist["p1"]) == (10_000, 4, 1)
    assert Path("figures/lan_yang_superconductivity.png").exists()
    assert json.loads(Path("results/mine/provenance.json").read_bytes())["data"][0]["origin"]["licence"] == "CC0"

    Path("config/sweeps/mine.yaml").write_text(mine.replace("k: 12", "k: 20"))
    run(SNAKEMAKE, "--cores", "2", "results/mine/summary.csv")
    assert server.requests.total() == 14
    assert pd.read_csv("results/mine/summary.csv").k.tolist() == [20]

    kept = stamps("results/**/*.*")
    Path("data").rename("elsewhere")
    run(SNAKEMAKE, "-n")
    assert stamps("results/**/*.*") == kept
    Path("elsewhere").rename("data")
    server.entries.clear()
    run(SNAKEMAKE, "--cores", "2", "--forceall", "results/mine/summary.csv")
    assert server.requests.total() == 14 and OpenML(id=7).read().A.shape[0] == 30


@pytest.mark.slow
def test_a_server_that_never_answers_is_an_error_within_a_minute(server, here):
    make_project(
        here,
        {"mine": "experiment: least_squares\nparameters: {problem: {kind: openml, id: 7}, sketch: gaussian, k: 12}"},
    )
    server.entries[7] = Entry("good", numeric(30), "silent")  # after a minute it hangs up, which is another error
    assert "no answer in time" in run(SNAKEMAKE, "--cores", "2", "openml", status=1)
