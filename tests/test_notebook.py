"""The Python interface, as a notebook uses it."""

import re
import runpy
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from matplotlib.figure import Figure

import resketch
from resketch import Arrays, InputError, simulate
from resketch.experiments import LeastSquares, RandomizedSVD
from resketch.notebook.sweep_file import write_sweep
from resketch.sweeps import Project, load_sweep
from tests.support import ROOT, run, write

pytestmark = pytest.mark.usefixtures("here")
RNG = np.random.default_rng(0)
A, B = RNG.standard_normal((60, 3)), RNG.standard_normal(60)


@pytest.mark.long
@pytest.mark.usefixtures("quick_jobs")
def test_the_manuals_example_gives_frames_a_figure_and_the_trials_of_simulate():
    code = re.search(r"```python\n(.*?)```", (ROOT / "docs" / "python.md").read_text("utf-8"), re.DOTALL)[1]
    made = runpy.run_path(str(write("example.py", code)))
    results, cell = made["results"], LeastSquares(problem=made["data"], sketch="srtt", k=80)
    stored = results.trials().query("sketch == 'srtt' and k == 80").ratio
    np.testing.assert_allclose(stored, simulate(cell, 100, seed=2026)["ratio"], rtol=1e-10)
    pd.testing.assert_frame_equal(results.summary(), pd.read_csv("results/mine/summary.csv"), check_dtype=False)
    assert isinstance(figure := results.figure(), Figure) and figure._repr_png_().startswith(b"\x89PNG")

    edited = write("mine.yaml", Path("mine.yaml").read_text("utf-8") + "trials: 7\n").read_bytes()
    with pytest.raises(InputError, match="edited by hand"):
        resketch.run({"experiment": "least_squares"}, name="mine")
    assert Path("mine.yaml").read_bytes() == edited


def test_a_file_works_in_a_fresh_interpreter_and_is_read_again_when_it_changes():
    script = """
    import numpy as np
    from resketch.experiments import LeastSquares, simulate
    for width in (2, 9):
        np.save("t.npy", np.random.default_rng(0).random((50, width)))
        print(LeastSquares(problem={"kind": "file", "path": "t.npy", "target": 0}, sketch="SRTT", k=20).facts()["rank"])
    """
    assert run([sys.executable, str(write("script.py", script))]).split() == ["1", "8"]


def test_arrays_may_be_frames_lists_or_sparse_and_are_copied():
    def ratios(problem):
        return simulate(LeastSquares(problem=problem, sketch="countsketch", k=np.int64(20)), 5)["ratio"]

    expected, changing = ratios(Arrays(A, B)), A.copy()
    for matrix in (pd.DataFrame(A), A.tolist(), sp.csc_matrix(A)):
        np.testing.assert_allclose(ratios(Arrays(matrix, pd.Series(B))), expected)
    cell = LeastSquares(problem=Arrays(changing, B), sketch="countsketch", k=20)
    changing[:, 0] = B**3
    np.testing.assert_allclose(simulate(cell, 5)["ratio"], expected)
    assert not np.allclose(ratios(Arrays(changing, B)), expected)
    assert simulate(RandomizedSVD(matrix=Arrays(A), rank=1, sketch="gaussian", k=3), 1)["ratio"] < 1e-9


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"sketch": "gausian"}, "unknown sketch 'gausian'. Did you mean 'gaussian'"),
        ({"sketch": {"kind": "sparse_stack", "zetta": 2}}, "unknown key 'zetta'. Did you mean 'zeta'"),
        ({"problem": "amess"}, "Did you mean 'ames'"),
        ({"problem": {"kind": "file", "pth": "t.csv"}}, "Did you mean 'path'"),
        ({"skech": "srtt"}, "unknown key 'skech'. Did you mean 'sketch'"),
        ({"problem": A}, r"`Arrays\(A, b\)`"),
        ({"problem": Arrays(A, B[1:])}, "b of length n"),
    ],
)
def test_a_mistake_gets_the_message_that_a_sweep_file_would(given, message):
    with pytest.raises((InputError, ValueError), match=message):
        LeastSquares(**{"problem": "toy", "sketch": "gaussian", "k": 4, **given})


def test_run_raises_the_commands_message_and_keeps_paths_when_it_renames_a_file():
    Path("in").mkdir()
    np.save("in/t.npy", A)
    write(
        "in/a.yaml",
        "experiment: least_squares\nparameters: {problem: {kind: file, path: t.npy, target: 0}, sketch: srt}",
    )
    with pytest.raises(InputError, match=r"b.yaml, line \d: .*Did you mean 'srtt'"):
        resketch.run("in/a.yaml", name="b")
    assert '"in/t.npy"' in Path("b.yaml").read_text("utf-8")


def test_arrays_are_labelled_by_their_names_and_a_table_is_taken_where_it_needs_no_target(here):
    def labels(*matrices):
        parameters = {"matrix": list(matrices), "rank": 1, "sketch": "gaussian", "k": 2}
        write_sweep(file := Path("mine.yaml"), {"experiment": "randomized_svd", "parameters": parameters}, Path())
        return [row["matrix"] for row in load_sweep(file, Project(here)).parameters]

    assert labels(Arrays(A, name="survey"), pd.DataFrame(2 * A), 3 * A) == ["survey", "data 1", "data 2"]
    with pytest.raises(InputError, match="two inputs have the label 'same'"):
        labels(Arrays(A, name="same"), Arrays(2 * A, name="same"))
