"""The package as a user installs it: in a new environment, used from an empty folder with a space in its name."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from tests.support import ROOT, run, stamps

PIP = [sys.executable, "-m", "pip", "--quiet"]
UV = [sys.executable, "-m", "uv", "--quiet"]


def installed(folder, requirement):
    """The process environment of a new virtual environment that holds `requirement`, at the pinned versions."""
    run([sys.executable, "-m", "venv", "--without-pip", str(folder)])
    python, pins = ["--python", str(folder / "bin" / "python")], ["--constraint", str(ROOT / "requirements.lock")]
    if subprocess.run(
        [*UV, "pip", "install", *python, *pins[:1], "requirements.lock", requirement], cwd=ROOT
    ).returncode:
        run([*PIP, *python, "install", *pins, requirement])
    environment = {**os.environ, "PATH": f"{folder / 'bin'}{os.pathsep}{os.environ['PATH']}"}
    return {name: value for name, value in environment.items() if name not in ("PYTHONPATH", "PYTHONDONTWRITEBYTECODE")}


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    run(PIP, "wheel", "--no-deps", "--no-build-isolation", "--wheel-dir", str(folder), str(ROOT))
    return str(next(folder.glob("*.whl")))


def tutorial():
    """The tutorial's shell blocks, in order."""
    return re.findall(r"```sh\n(.*?)```", (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.long
def test_the_wheel_runs_the_tutorial_and_makes_a_working_project(wheel, here, tmp_path):
    environment = installed(tmp_path / "new env", wheel)
    where = run(["python", "-c", "import resketch; print(resketch.__file__)"], env=environment)
    assert where.startswith(str(tmp_path))

    output = "".join(run(["sh", "-ec", block], env=environment) for block in tutorial())
    assert "dropped (identifier): id" in output and "Smallest k" in output
    assert "Theorem 1: supported" in output and "CI would fail here" in output and "none fails unexpectedly" in output
    assert "Theorem 10.5: supported" in output
    assert output.count("Four per cent: contradicted") == 2
    assert "Two to the k: supported" in output and "mean(error) is 3.99" in output
    assert Path("figures/houses.png").stat().st_size and "houses" in Path("results/report.html").read_text("utf-8")
    answers = pd.read_csv("results/houses/required_k.csv").set_index("sketch")
    assert answers.status.to_dict() == {"gaussian": "met", "countsketch": "met", "uniform_sampling": "range too small"}
    assert answers.k_exact["gaussian"] <= answers.k["gaussian"] <= 2 * answers.k_exact["gaussian"]

    run(["resketch", "init", "a project"], env=environment)
    assert "exists already" in run(["resketch", "init", "a project"], status=1, env=environment)
    sweeps = sorted(Path("a project/config/sweeps").iterdir())
    assert [sweep.name for sweep in sweeps] == sorted(sweep.name for sweep in (ROOT / "config" / "sweeps").iterdir())
    for sweep in sweeps:  # the whole reproduction is left to the slow test below
        sweep.unlink()
    for name in ("houses.yaml", "houses.csv"):
        shutil.copy(name, "a project/config/sweeps")
    os.chdir("a project")
    run(["snakemake", "--cores", "2"], env=environment)
    assert pd.read_csv("results/houses/summary.csv").equals(pd.read_csv("../results/houses/summary.csv"))

    before = stamps("results/houses/summary.csv")
    with open("config/sweeps/houses.csv", "a") as table:
        table.write("9999,100.0,3,north,1.0\n")
    assert "2001 rows" in run(["snakemake", "--cores", "2", "results/houses/summary.csv"], env=environment)
    assert stamps("results/houses/summary.csv") != before


@pytest.mark.slow
@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_an_installed_package_reproduces_the_papers(origin, wheel, here, tmp_path):
    """From the wheel by `resketch run`; from the git URL, which installs the last commit, in a new project."""
    environment = installed(tmp_path / "new env", wheel if origin == "wheel" else f"git+{ROOT.as_uri()}")
    commands = "resketch run" if origin == "wheel" else f"resketch init {shlex.quote(str(here))} && snakemake --cores 2"
    assert "Within tolerance" in run(["sh", "-ec", f"{commands} && resketch check"], env=environment)
