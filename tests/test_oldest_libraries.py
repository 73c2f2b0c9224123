"""The lowest versions that pyproject.toml allows are enough."""

import os
import re
import sys
from importlib.metadata import version

import pytest

from tests.support import ROOT, run
from tests.test_repository import PROJECT

UV = [sys.executable, "-m", "uv", "--quiet"]
# These hold pictures to the pinned matplotlib's, and generated files to the pinned pydantic's.
PINNED_ONLY = "not (in_the_drawing or schemas_are_current)"


@pytest.mark.slow
def test_the_tests_pass_with_the_lowest_versions_allowed(tmp_path):
    run([sys.executable, "-m", "venv", "--without-pip", str(tmp_path / "env")])
    python = str(tmp_path / "env" / "bin" / "python")
    tools = [f"{name}=={version(name)}" for name in ("pytest", "pytest-xdist", "hypothesis", "jsonschema")]
    run(UV, "pip", "install", "--python", python, "--resolution", "lowest-direct", "--editable", str(ROOT), *tools)
    listed = run(UV[:-1], "pip", "freeze", "--python", python).lower()
    for name, floor in (re.match(r"([\w-]+)>=([\d.]+)", wanted).groups() for wanted in PROJECT["dependencies"]):
        assert f"\n{name}=={floor}" in listed, f"{name} {floor} cannot be installed with the rest: raise its bound"
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PYTEST")}
    run([python, "-m", "pytest", "-n", "auto", "-q", "--tb=line", "-k", PINNED_ONLY], cwd=ROOT, env=environment)
