"""What a plug-in depends on is noticed, however it gets at it. Each case runs the real job, in a process of its own."""

import os
import shutil
import sqlite3
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest

from resketch.changes import states
from resketch.errors import InputError
from resketch.results.batches import read_batch
from tests.support import DRIVER, RESKETCH, ROOT, run, stamps, sweep_of, write

pytestmark = pytest.mark.usefixtures("here")

PLUGIN = """\
import ctypes, importlib, os, runpy, sqlite3, subprocess, sys
from pathlib import Path
from typing import ClassVar, Literal

from resketch.experiments import Experiment

HERE = Path(__file__).parent
{start}

class Mine(Experiment):
    kind: Literal["{kind}"] = "{kind}"
    metrics: ClassVar = {{"value": "value"}}

    def facts(self):
        return {{}}

    def literal(self, block):
        {inside}
        yield {{"value": float({value})}}
"""
SWEEP = "plugins: [mine.py]\nexperiment: mine\ntrials: 2\nparameters: {}\n"


def plugin(value, start="", inside="pass", kind="mine", file="mine.py"):
    write(file, PLUGIN.format(value=value, start=start, inside=inside, kind=kind))


def value(sweep="s.yaml", **environment):
    """The cell's value after a run."""
    run(DRIVER, sweep, env={**os.environ, **environment})
    return pd.read_csv(f"results/{Path(sweep).stem}/summary.csv")["mean"].item()


def save_everywhere(number):
    for module in ("beside.py", "lib/far.py", "lib/late.py", "lib/script.py", "lib/package/inner.py", "baseline/b.py"):
        write(module, f"X = {number}\n")
    write("lib/package/__init__.py", "from .inner import X\n")
    write("../outside/text.dat", str(number))
    for file in ("in/mine.h5", "../outside/mine.h5", "deep/er/unspelled.hdf5"):
        with h5py.File(write(file, ""), "w") as held:
            held["x"] = number
    write("index.json", "deep/er/unspelled.hdf5")
    pd.DataFrame({"x": [number]}).to_parquet("in/mine.parquet")
    with sqlite3.connect("base") as base:
        base.executescript(f"drop table if exists t; create table t(x); insert into t values ({number})")
    base.close()


@pytest.mark.long
def test_modules_and_files_are_noticed_however_they_are_reached(here):
    ways = {
        "beside.py": "beside.X",
        "lib/far.py": "far.X",
        "lib/late.py": 'importlib.import_module("la" + "te").X',
        "lib/package/inner.py": "package.X",
        "baseline/b.py": "b.X",
        "lib/script.py": 'runpy.run_path("lib/scr" + "ipt.py")["X"]',
        "../outside/text.dat": 'int(Path("..", "out" + "side", "text.d" + "at").read_text())',
        "in/mine.h5": 'h5py.File(Path("in") / f"{self.kind}.h5")["x"][()]',
        "../outside/mine.h5": 'h5py.File(os.path.join(os.environ["MY_DATA"], self.kind + ".h5"))["x"][()]',
        "deep/er/unspelled.hdf5": 'h5py.File(Path("index.json").read_text())["x"][()]',
        "in/mine.parquet": 'pq.read_table(f"in/{self.kind}.parquet")["x"][0].as_py()',
        "base": 'sqlite3.connect("ba" + "se").execute("select x from t").fetchone()[0]',
    }
    start = 'sys.path.insert(0, str(HERE / "lib")); import beside, far, h5py, pyarrow.parquet as pq'
    plugin(" + ".join(ways.values()), start, "import package; from baseline import b; open('log.csv', 'a').close()")
    write("s.yaml", SWEEP)
    write("unrelated.csv", "1")
    save_everywhere(1)
    assert value(MY_DATA=str(here.parent / "outside")) == len(ways)
    (batch,) = stamps("results/s/batches/*")
    noticed = read_batch(Path(batch)).header.files
    seen = [name for name in ways if not name.endswith((".h5", ".hdf5", ".parquet"))]  # verification finds those
    assert {*seen, "import h5py", "import pyarrow"} <= set(noticed)
    assert not {"unrelated.csv", "log.csv", "s.yaml"} & set(noticed)
    assert states.unchanged(noticed)
    save_everywhere(2)  # of the same size, and perhaps within the same second
    assert not any(states.unchanged({name: noticed[name]}) for name in seen)
    assert value(MY_DATA=str(here.parent / "outside")) == 2 * len(ways)


@pytest.mark.skipif(not shutil.which("cc") or sys.platform != "linux", reason="needs a C compiler, and Linux's list")
@pytest.mark.long
def test_a_rebuilt_native_library_is_noticed_even_behind_another():
    def build(number):
        write("inner.c", f"int inner(void) {{ return {number}; }}")
        subprocess.run(["cc", "-shared", "-fPIC", "-o", "libinner.so.1", "inner.c"], check=True)

    build(1)
    write("outer.c", "int inner(void); int outer(void) { return 10 * inner(); }")
    link = ["-L.", "-l:libinner.so.1", "-Wl,-rpath,$ORIGIN"]
    subprocess.run(["cc", "-shared", "-fPIC", "-o", "outer.so", "outer.c", *link], check=True)
    plugin('ctypes.CDLL(str(HERE / "outer.so")).outer()')
    write("s.yaml", SWEEP)
    assert value() == 10
    build(2)
    assert value() == 20


@pytest.mark.long
def test_another_copy_of_a_library_is_noticed(here):
    """Installed again under the same version, taken from another folder, or copied along with the project."""
    plugin("library.X", "import library")
    write("s.yaml", SWEEP)
    for number, folder in enumerate(("one", "two", "env/site-packages", "env/site-packages")):
        write(f"../{folder}/library/__init__.py", f"X = {number}  {'#' * number}\n")
        assert value(PYTHONPATH=str(here.parent / folder)) == number
    before = stamps("results/s/batches/*")
    assert value(PYTHONPATH=str(here.parent / "one")) == 0 and stamps("results/s/batches/*") == before

    os.chdir(write("first/work/s.yaml", SWEEP).parent)
    plugin("library.X", 'sys.path.append(str(HERE.parent / "lib")); import library')
    write("../lib/library.py", "X = 5")
    assert value() == 5
    os.chdir(shutil.copytree(here / "first", here / "second") / "work")
    write("../lib/library.py", "X = 6")
    assert value() == 6


@pytest.mark.long
def test_the_packages_of_ours_that_a_plugin_loads_are_noticed(here):
    shutil.copytree(ROOT / "src", "src", ignore=shutil.ignore_patterns("__pycache__"))
    (here / "config").symlink_to(ROOT / "config")
    plugin("1", "import resketch.fitting.solves")
    write("s.yaml", SWEEP)
    counts = []
    for edited in ("plots/style.py", "plots/style.py", "fitting/solves.py"):
        with open(f"src/resketch/{edited}", "a", encoding="utf-8") as file:
            file.write("# no value changes, so only a sign can show this edit\n")
        value(PYTHONPATH=str(here / "src"))
        counts.append(len(stamps("results/s/batches/*")))
    assert counts == [1, 1, 2]


@pytest.mark.long
def test_the_same_file_in_another_folder_is_another_plugin():
    for number in (1, 2):
        plugin("helper.X", "import helper", file=f"v{number}/mine.py")
        write(f"v{number}/helper.py", f"X = {number}")
        write("s.yaml", SWEEP.replace("mine.py", f"v{number}/mine.py"))
        assert value() == number


TWO = """
import sys, pathlib
from resketch.experiments import Experiment, simulate
from resketch.plugins import loading
for folder in "abc":
    loading.load_file(pathlib.Path(folder, "mine.py"))
print([int(simulate(Experiment.of(kind), 1)["value"][0]) for kind in "abcab"])
"""


def test_plugins_in_one_process_each_have_their_own_modules():
    write("shared/common.py", "from resketch.sketches import Gaussian\nclass G(Gaussian):\n    kind: str = 'g'\n")
    for number, folder in enumerate("abc", 1):
        start = 'sys.path[:0] = [str(HERE / "lib"), str(HERE.parent / "shared")]; import helper, far, common'
        plugin("helper.X + far.X + late.X + helper.f()", start, "from pack import late", folder, f"{folder}/mine.py")
        write(f"{folder}/helper.py", f"X = {number}\ndef f():\n    import deeper\n    return deeper.X\n")
        for size, module in ((10, "lib/far.py"), (100, "pack/late.py"), (1000, "deeper.py")):
            write(f"{folder}/{module}", f"X = {size * number}")
    assert run([sys.executable, "-P", "-c", TWO]) == "[1111, 2222, 3333, 1111, 2222]\n"


@pytest.mark.long
def test_an_edit_while_the_job_runs_is_not_taken_for_what_it_ran():
    edit = "subprocess.run(['sh', '-c', 'echo X = 2 > helper.py'])"
    plugin("helper.X", "import helper", edit)
    write("helper.py", "X = 1\n")
    write("s.yaml", SWEEP)
    assert [value(), value()] == [1, 2]


@pytest.mark.long
def test_check_recomputes_what_no_fingerprint_sees_and_depends_on_names_it():
    plugin('subprocess.check_output("cat hid*/n", shell=True)')
    write("hidden/n", "1")
    write("s.yaml", SWEEP)
    run(RESKETCH, "run", "s.yaml")
    run(RESKETCH, "check")
    write("hidden/n", "2")
    for flags in ([], ["--accept"]):
        said = run(RESKETCH, "check", *flags, status=1)
        assert "s [the one cell]: value of trial 0 is stored as 1, and today's code gives 2. Run again" in said
    write("s.yaml", SWEEP + "depends_on: [hidden]")
    assert value() == 2
    write("hidden/n", "3")
    assert "s: stale" in run(RESKETCH, "check", status=1)
    assert value() == 3


def test_a_wrong_path_under_depends_on_is_named_with_its_line():
    with pytest.raises(InputError, match=r"mine.yaml, line 3: depends_on: no file or folder lost\. The path"):
        sweep_of("experiment: injectivity\nparameters: {subspace: random, sketch: srtt, k: 9}\ndepends_on: [lost]")


def test_a_folders_state_follows_its_files_but_not_a_runs_outputs():
    seen = []
    for file, text in (("a/x", "1"), ("a/x", "2"), ("a/b/y", ""), ("results/r", ""), (".git/g", ""), ("figures/f", "")):
        write(file, text)
        seen.append(states.state_of("."))
    assert [seen.index(state) for state in seen] == [0, 1, 2, 2, 2, 2]


@pytest.mark.long
def test_a_subclass_of_a_source_reads_by_its_own_code():
    source = """
        from typing import Literal
        from resketch.datasets import File
        from resketch.datasets.store import Design

        class Scaled(File):
            kind: Literal["scaled"] = "scaled"

            def read(self):
                made = super().read()
                return Design(made.A[:, :%d], made.b, made.treatment)
    """
    np.savetxt("t.csv", np.random.default_rng(0).random((40, 9)), delimiter=",")
    problem = "{kind: scaled, path: t.csv, target: 0}"
    write(
        "s.yaml",
        f"plugins: [mine.py]\nexperiment: least_squares\nparameters: {{problem: {problem}, sketch: srtt, k: 12}}",
    )
    ratios = []
    for columns in (1, 8):
        write("mine.py", source % columns)
        ratios.append(value())
    assert ratios[0] < 1.1 < 1.3 < ratios[1]


@pytest.mark.usefixtures("quick_jobs")
@pytest.mark.long
def test_a_plugins_job_has_the_jobs_environment_and_ends_in_good_order(here):
    start = "import atexit, tempfile; LOG = open('trace.txt', 'a'); atexit.register(lambda: LOG.write('at exit\\n'))"
    inside = "LOG.write(f'{tempfile.gettempdir()} {os.environ[\"OMP_NUM_THREADS\"]} {sys.gettrace()}\\n')"
    plugin(1, start, inside)
    write("s.yaml", SWEEP)
    Path("scratch").mkdir()
    flags = "results/s/summary.csv --set-threads trials=2 --set-resources trials:tmpdir=scratch"
    run(RESKETCH, "run", "s.yaml", "--cores", "2", "--snakemake", flags)
    lines = Path("trace.txt").read_text().splitlines()
    assert f"{here / 'scratch'} 2 None" in lines and lines.count("at exit") == 2  # the planner's, and the job's
