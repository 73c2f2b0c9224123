"""After any edits to a plug-in, its libraries or resketch itself, a plain run ends with what a fresh folder gives."""

import contextlib
import fcntl
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from tests.support import DRIVER, RESKETCH, ROOT, make_project, run, stamps, write

PLUGIN = """
import sys
from pathlib import Path
from typing import Literal

sys.path.insert(0, str(Path(__file__).parent / "lib"))
import helper, far
from resketch.sketches import MatrixOperator, Sketch


class Mine(Sketch):
    kind: Literal["mine"] = "mine"

    def draw(self, n, k, rng):
        import late

        scale = %d * helper.X * far.X * late.X * int(Path("scale.dat").read_text())
        return MatrixOperator(scale * rng.standard_normal((n, k)))
"""
SWEEP = """plugins: [../../mine.py]
experiment: injectivity
trials: 4
parameters: {subspace: [random, {kind: file, path: ../../t.csv}], sketch: [mine, rademacher], k: 9}
"""
USERS = {"mine.py": PLUGIN, "helper.py": "X = %d", "lib/far.py": "X = %d", "lib/late.py": "X = %d", "scale.dat": "%d"}
OURS = {
    "sketches/base.py": ("np.copysign(1.0, ", "np.copysign(%d.0, "),
    "randomness.py": ("spawn_key=(number,)", "spawn_key=(number, %d)"),
    "pipeline/computing.py": ("columns.append(values)", "columns.append(%d * values)"),
    "datasets/store.py": ('else {"A": made.A}', 'else {"A": made.A + %d}'),
    "pipeline/aggregate.py": ("= column[span.start", "= %d * column[span.start"),
}
STEPS = st.lists(
    st.just("run") | st.tuples(st.sampled_from([*USERS, *OURS]), st.integers(1, 3)), min_size=2, max_size=6
)


def edit(file, number):
    if file in USERS:
        write(file, USERS[file] % number)
    else:
        text, (old, new) = (ROOT / "src/resketch" / file).read_text("utf-8"), OURS[file]
        assert text.count(old) == 1
        Path("src/resketch", file).write_text(text.replace(old, new % number), "utf-8")


def lay_out(numbers):
    make_project(Path(), {"a": SWEEP}, with_source=True)
    write("t.csv", "x,y\n" + "".join(f"{i % 7},{i * i % 5}\n" for i in range(30)))
    for file, number in numbers.items():
        edit(file, number)


def own_source():
    return {**os.environ, "PYTHONPATH": os.path.abspath("src")}


def summary():
    run(DRIVER, "config/sweeps/a.yaml", env=own_source())
    return Path("results/a/summary.csv").read_bytes()


def ends_as_a_fresh_folder_does(steps):
    numbers = dict.fromkeys([*USERS, *OURS], 1)
    with tempfile.TemporaryDirectory() as used, tempfile.TemporaryDirectory() as fresh:
        with contextlib.chdir(used):
            lay_out(numbers)
            for step in ("run", *steps, "run"):
                if step == "run":
                    ended = summary()
                else:
                    edit(*step)
                    numbers[step[0]] = step[1]
        with contextlib.chdir(fresh):
            lay_out(numbers)
            assert ended == summary()


@pytest.mark.slow
@given(STEPS)
@example([("lib/late.py", 2), "run", ("lib/far.py", 3), ("lib/late.py", 1)])
def test_many_histories_of_edits_end_as_a_fresh_folder_does(steps):
    ends_as_a_fresh_folder_does(steps)


@pytest.mark.long
@pytest.mark.usefixtures("here")
def test_each_edit_alone_reaches_the_summary():
    lay_out(dict.fromkeys([*USERS, *OURS], 1))
    seen = [summary()]
    for file in (*USERS, *OURS):
        edit(file, 2)
        seen.append(summary())
        assert len(set(seen)) == len(seen), file


@pytest.mark.long
@pytest.mark.usefixtures("here")
def test_an_edit_while_a_run_waits_for_the_lock_stores_no_old_trials():
    make_project(Path(), {"a": SWEEP.partition("\n")[2].replace("[mine, rademacher]", "rademacher")}, with_source=True)
    write("t.csv", "x\n1\n2\n")
    command = [*RESKETCH, "run", "--snakemake", "results/a/summary.csv"]
    with write(".resketch/run.lock", "").open() as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        waiting = subprocess.Popen(command, env=own_source(), stderr=subprocess.PIPE, text=True)
        assert any("Waiting for another run" in line for line in waiting.stderr)
        edit("sketches/base.py", 3)
    with waiting:
        assert "sketches/base.py was edited after this command began. Run again" in waiting.stderr.read()
    assert waiting.returncode == 1 and not stamps("results/a/batches/*")
    run(command, env=own_source())
    assert pd.read_csv("results/a/summary.csv").query("metric == 'beta'")["mean"].min() > 5


@pytest.mark.long
@pytest.mark.usefixtures("here")
def test_check_recomputes_the_built_in_cells_too():
    """Here the fingerprints are blinded, as a fault in them would do."""
    make_project(Path(), {"a": "experiment: injectivity\nparameters: {subspace: random, sketch: [srtt, haar], k: 9}"})
    shutil.copytree(ROOT / "src", "src")
    shutil.copytree(ROOT / "workflow", "workflow")
    with open("src/resketch/changes/fingerprints.py", "a", encoding="utf-8") as file:
        file.write("_source_digest = lambda file: ''\n")
    run(RESKETCH, "run", env=own_source())
    edit("sketches/base.py", 2)
    said = run(RESKETCH, "check", env=own_source(), status=1)
    assert "a [srtt]: alpha of trial 97 is stored as" in said and "Delete results/a and run again" in said
    assert "haar" not in said
