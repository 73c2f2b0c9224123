"""The command and the function, as a user gives them, and the lines that they end with."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import resketch
from resketch.advice.regression import Regression
from resketch.errors import InputError
from tests.support import RESKETCH, invoke, run, write

pytestmark = pytest.mark.usefixtures("here")


def followed(output, **variables):
    """Run the lines at the end of the advice. Which they are depends on the timings, and they have no seed."""
    code = Path("results/advice/advice.py").read_text("utf-8")
    assert output.endswith(f"\n\n{code}")
    exec(code, variables)
    return variables


@pytest.mark.usefixtures("quick_jobs")
@pytest.mark.long
def test_the_command_leaves_a_table_a_figure_a_program_and_a_sweep_that_it_will_not_overwrite():
    rng, file = np.random.default_rng(0), "my: 'data\\.csv"
    table = pd.DataFrame(rng.standard_normal((600, 20))).add_prefix("x").assign(rare=np.eye(600)[0])
    table.assign(y=table.sum(axis=1) + 500 * table.rare + rng.standard_normal(600)).to_csv(file, index=False)
    command = ("advise", file, "--target", "y", "--ratio", "1.2", "--probability", "0.9", "--every-sketch")
    output = run(RESKETCH, *command)
    assert len(output.splitlines()) < 70
    assert output.index("The direct method takes") < output.index("round 1: ") < output.index("speed-up")
    made, A = followed(output), ((table - table.mean()) / table.std(ddof=0)).to_numpy()
    np.testing.assert_allclose(made["A"], A, atol=1e-12)
    assert made["coefficients"].index.tolist() == [*table.columns, "intercept"]
    squares = (np.sum((A @ followed(output)["x"] - made["b"]) ** 2) for _ in range(8))
    assert any(value <= 1.2**2 * np.linalg.lstsq(A, made["b"])[1] for value in squares)

    advice, answers = (pd.read_csv(f"results/advice/{f}.csv").set_index("sketch") for f in ("advice", "required_k"))
    assert advice.index.tolist() == [*Regression.sketches, "sketch_and_precondition", "direct"]
    assert advice.k[:6].equals(answers.k) and advice.advised.sum() == 1
    assert 1 <= advice.k["gaussian"] / answers.k_exact["gaussian"] <= 1.25
    assert advice.loc["uniform_sampling", ["k", "seconds", "speedup"]].isna().all()
    timed = advice.dropna(subset="k")
    assert ((timed.seconds_low <= timed.seconds) & (timed.seconds <= timed.seconds_high) & (timed.runs >= 3)).all()
    np.testing.assert_allclose(timed.speedup, timed.direct_seconds / timed.seconds)
    assert Path("figures/advice_time.png").stat().st_size

    run(RESKETCH, "check", "--accept")
    assert not {"advice.csv", "advice.py", "advice_time.png"} & {path.name for path in Path("baseline").rglob("*")}
    edited = write("advice.yaml", Path("advice.yaml").read_text("utf-8") + "title: Mine\n").read_bytes()
    assert "Choose another --name" in run(RESKETCH, *command, status=1)
    assert Path("advice.yaml").read_bytes() == edited


@pytest.mark.usefixtures("quick_jobs")
@pytest.mark.long
def test_the_function_gives_the_table_for_a_low_rank_approximation(capsys):
    A = scipy.sparse.diags_array(0.8 ** np.arange(40.0))
    table = resketch.advise(A, rank=3, ratio=1.05, probability=0.8, every_sketch=True).set_index("sketch")
    assert table.index.tolist() == ["gaussian", "srtt", "sparse_stack", "countsketch", "scikit_learn", "direct"]
    assert table.power_iterations["gaussian"] >= 0 and 1 <= table.median_ratio["gaussian"] <= 1.05
    output, best = capsys.readouterr().out, np.linalg.norm(A.diagonal()[3:])
    runs = (followed(output, A=A) for _ in range(10))
    assert any(np.linalg.norm(A - made["U"] * made["s"] @ made["Vt"]) <= 1.05 * best for made in runs)
    with pytest.raises(InputError, match=r"^--ratio: it must lie"):
        resketch.advise(A, rank=3, ratio=0.5)


@pytest.mark.usefixtures("quick_jobs")
@pytest.mark.long
def test_the_function_takes_a_dataframe_and_ends_with_lines_on_the_callers_own(capsys):
    rng = np.random.default_rng(0)
    houses = pd.DataFrame({"area": rng.uniform(30, 250, 500), "side": rng.choice(["N", "S"], 500), "note": 1.0})
    houses["price"] = 3 * houses.area + 40 * (houses.side == "S") + rng.standard_normal(500)
    table = resketch.advise(houses, target="price", drop=["note"], ratio=1.2, probability=0.8)
    output = capsys.readouterr().out
    assert table.advised.sum() == 1 and "data/arrays" not in output
    assert output.index("one-hot encoded: side") < output.index("The direct method takes") < output.index("speed-up")
    made = followed(output, houses=houses)
    assert made["coefficients"]["area"] == pytest.approx(3, abs=0.05)
    assert made["predict"](pd.DataFrame({"side": ["S"], "area": [100]})) == pytest.approx([340], abs=3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "give `b` or `target`"),
        ({"drop": ["a"]}, "give `b` or `target`"),
        ({"b": "y"}, "write target='y'"),
        ({"b": np.ones(4), "target": "y"}, "`b` beside `target`"),
        ({"targt": "y"}, "resketch.advise.*Did you mean 'target'"),
        ({"target": "z"}, "'z'"),
    ],
)
def test_the_function_refuses_arguments_that_ask_no_clear_question(arguments, message):
    with pytest.raises(InputError, match=message):
        resketch.advise(pd.DataFrame({"a": [1.5, 3, 4, 2], "y": [2.5, 5, 4, 1]}), **arguments)


def test_a_bare_matrix_is_pointed_to_rank(monkeypatch):
    monkeypatch.setattr("resketch.cli.advising.lock_for_run", lambda: None)
    np.save("A.npy", np.eye(5))
    with pytest.raises(InputError, match="give --rank") as fault:
        invoke("advise", "A.npy", "--ratio", "1.1")
    assert "--draw-target" not in str(fault.value)


def test_read_gives_arrays_that_are_the_callers_own_and_follows_the_file():
    write("t.csv", "a,y\n1,2\n3,5\n4,4\n")
    A, _ = resketch.read("t.csv", target="y", standardize=False)
    A[:] = 0
    assert resketch.read(Path("t.csv"), target="y", standardize=False)[0].tolist() == [[1], [3], [4]]
    write("t.csv", "a,y\n1,2\n3,5\n9,4\n")
    assert resketch.read("t.csv", target="y", standardize=False)[0].tolist() == [[1], [3], [9]]
    with pytest.raises(InputError, match="Did you mean 'target'"):
        resketch.read("t.csv", targt="y")
    with pytest.raises(InputError, match="missing"):
        resketch.read("t.csv", missing="sometimes")
