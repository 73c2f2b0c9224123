"""From a notebook the jobs give what the function gives there, or the run says that they do not."""

import importlib
import sys

import pytest

from resketch.plugins.module_values import pickled
from tests.support import RESKETCH, run, write

pytestmark = [pytest.mark.usefixtures("here"), pytest.mark.long]
HELPER = """
import numpy as np
import deeper

RIDGE = 0.0

def solve(S, y):
    return deeper.SETTINGS["scale"] * np.linalg.solve(S.T @ S + RIDGE * np.eye(S.shape[1]), S.T @ y)
"""
NOTEBOOK = """
import functools
import numpy as np
import resketch
import deeper, helper
from helper import solve
from resketch.experiments import LeastSquares

@functools.cache
def power(n):
    return 1.0 if n == 0 else 0.9 * power(n - 1)

@resketch.algorithm("least_squares")
def mine(A, b, omega):
    return power(2) * solve(omega.T @ A, omega.T @ b)

cell = {"problem": {"kind": "geometric", "n": 200, "d": 5}, "sketch": "gaussian", "k": 20, "algorithm": "mine"}

def both():
    here = resketch.simulate(LeastSquares(**cell), 8, seed=2026)["ratio"]
    jobs = resketch.run({"experiment": "least_squares", "trials": 8, "parameters": cell}).trials().ratio
    np.testing.assert_allclose(jobs, here, rtol=1e-9)
    return here.mean()

plain = both()
helper.RIDGE = 10.0
deeper.SETTINGS["scale"] = 2.0
assert both() > 2 * plain

deeper.SETTINGS = type("Settings", (dict,), {})(scale=3.0)  # no copy can be made of this
try:
    both()
except resketch.InputError as error:
    print(error)
"""


def test_values_set_on_modules_and_cached_helpers_travel_and_what_cannot_is_reported():
    write("helper.py", HELPER)
    write("deeper.py", "SETTINGS = {'scale': 1.0}\n")
    said = run([sys.executable, str(write("notebook.py", NOTEBOOK))])
    assert "notebook.py, line 13: algorithm 'mine': the jobs did not give what it gives here." in said

    write("helper.py", HELPER.replace("0.0", "5.0"))  # the saved value must not hide this edit
    assert "which had another helper.RIDGE" in run(RESKETCH, "run", "sweep.yaml", status=1)


def test_a_value_that_a_fresh_import_gives_is_not_carried(here, monkeypatch):
    write("chosen.py", "SIZE = 1")
    write("user_of_it.py", "from chosen import SIZE\nSTEP = 1\ndef size():\n    return SIZE * STEP")
    monkeypatch.syspath_prepend(here)
    module = importlib.import_module("user_of_it")
    assert pickled(module.size)[1] == {}
    module.STEP = 2
    assert pickled(module.size)[1]["user_of_it"][1] == {"STEP": 2}
