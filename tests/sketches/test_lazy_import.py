"""A run that draws nothing does not wait for scipy's linear algebra to be imported."""

import sys

import pytest

from resketch import sketches
from resketch.changes import fingerprints
from tests.support import run

SLOW_TO_IMPORT = {"scipy.sparse", "scipy.linalg"}


def modules_after(script):
    """Return the names of the modules that a new process has loaded once it has run `script`."""
    return set(run([sys.executable, "-c", f"{script}\nimport sys; print(*sys.modules)"]).split())


def test_what_plans_a_run_loads_none_of_scipys_linear_algebra():
    script = "import resketch.pipeline.run, resketch.sweeps, resketch.experiments, resketch.functions"
    assert not modules_after(script) & SLOW_TO_IMPORT


def test_the_advice_loads_scipys_blas_before_it_limits_the_threads():
    assert modules_after("import resketch.advice.timing") >= SLOW_TO_IMPORT


def test_the_operators_are_names_of_the_package():
    from resketch.sketches import operators

    for name in ("MatrixOperator", "Operator", "SparseRows"):
        assert getattr(sketches, name) is getattr(operators, name)
    assert set(sketches.__all__) <= set(dir(sketches))
    assert not hasattr(sketches, "Operators")


@pytest.mark.parametrize("stage", ["trials", "search"])
def test_an_edit_to_an_operator_reaches_the_fingerprint(stage):
    files, _ = fingerprints.code_of(stage)
    assert {"sketches/operators.py", "sketches/orthogonal.py", "sketches/foreign.py"} <= set(files)
