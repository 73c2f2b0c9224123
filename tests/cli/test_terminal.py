"""The README's commands, and what a run prints with and without a terminal."""

import contextlib
import fcntl
import os
import pty
import re
import shlex
import struct
import subprocess
import termios
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.support import RESKETCH, ROOT, SNAKEMAKE, run, write

pytestmark = pytest.mark.usefixtures("here")
TINY = "experiment: least_squares\nparameters: {problem: geometric, sketch: [srtt, gaussian], k: %s}\ntrials: 3\n"


@pytest.mark.usefixtures("quick_jobs")
@pytest.mark.long
def test_the_readmes_examples_run(monkeypatch):
    text, rng = (ROOT / "README.md").read_text(encoding="utf-8"), np.random.default_rng(0)
    table = pd.DataFrame(rng.standard_normal((900, 16))).add_prefix("x")
    sweep, claims = re.findall(r"```yaml\n(.*?)```", text, re.DOTALL)
    said, file = {}, Path("config/sweeps/example.yaml")
    for line in re.findall(r"(?m)^\$ ((?:resketch|snakemake|cd) .*)", text):
        program, *words = shlex.split(line, comments=True)
        if program == "cd":
            monkeypatch.chdir(*words)
            assert list(Path("config").rglob("*/*.yaml")) == [file] and file.read_text("utf-8").endswith(sweep)
            table.assign(price=table.sum(axis=1) + rng.standard_normal(900)).to_csv("table.csv", index=False)
            continue
        said[words[0]] = run(RESKETCH if program == "resketch" else SNAKEMAKE, *words)
        if program == "snakemake":
            assert int(re.search(r"total +(\d+)", said["--cores"])[1]) < 10 and Path("figures/example.png").exists()
            write(file, sweep + claims)
    assert list(said) == ["init", "--cores", "run", "check", "advise"]
    assert "speed-up" in said["advise"] and "My theorem: supported" in said["run"]
    assert re.search(r"(?m)^  sketch +k +exact k\n  gaussian +400 +\d+", said["run"])
    assert len(said["run"].splitlines()) <= 40 and said["run"].endswith("report.html\n") and "jobs" not in said["run"]


@pytest.mark.usefixtures("quick_jobs")
@pytest.mark.long
def test_without_a_terminal_there_are_at_most_40_lines_however_much_there_is_to_say():
    claims = "".join(f"  - {{name: c{i}, check: min(ratio) >= {1 if i < 25 else 9}}}\n" for i in range(50))
    write("a.yaml", TINY % "{from: 1025, to: 1040, step: 1}" + f"claims:\n{claims}")
    write("b.yaml", TINY % [2000, 2001, 2002])
    output = run(RESKETCH, "run", "a.yaml", "b.yaml")
    assert len(output.splitlines()) <= 40 and "\r" not in output and "\x1b" not in output
    assert "skipped srtt" in output and "c25: contradicted" in output and "25 of 50 are supported" in output
    assert Path(".resketch/messages.log").read_text("utf-8").count("skipped srtt") == 13


@pytest.mark.long
def test_a_terminal_gets_one_bar_and_an_error_once_and_verbose_gets_snakemake():
    write("t.csv", "x,y\n1,2\n2,oops\n3,5\n4,1\n")
    write("a.yaml", TINY.replace("geometric", "{kind: file, path: t.csv, target: y}") % 2)
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 24, 100, 0, 0))
    with subprocess.Popen([*RESKETCH, "run", "a.yaml"], stdout=theirs, stderr=theirs) as process:
        os.close(theirs)
        shown = b""
        with contextlib.suppress(OSError), open(ours, "rb", buffering=0) as terminal:
            while part := terminal.read(4096):
                shown += part
    shown = shown.decode()
    assert process.returncode == 1 and re.search(r"\d+% \|.*\| .* left", shown)
    assert shown.count("t.csv, line 3") == 1 and shown.count("\n") == 2, shown
    assert "Error in rule prepare" in run(RESKETCH, "run", "a.yaml", "--verbose", status=1)


@pytest.mark.long
def test_a_job_that_dies_without_a_word_is_reported():
    code = (ROOT / "examples" / "my_sketch.py").read_text(encoding="utf-8")
    write("mine.py", re.sub(r"(    def draw\(.*\n)", r"\1        __import__('os')._exit(9)\n", code))
    write("a.yaml", TINY.replace("[srtt, gaussian]", "balanced") % 100 + "plugins: [mine.py]")
    assert "trials was ended from outside" in run(RESKETCH, "run", "a.yaml", status=1)
