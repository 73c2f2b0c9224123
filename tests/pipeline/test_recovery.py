"""Real runs are interrupted, killed and starved. The same command must then give the undisturbed numbers."""

import contextlib
import os
import shutil
import signal
import subprocess
import time
from pathlib import Path

import pytest

from tests.support import RESKETCH, SNAKEMAKE, make_project, results_of, run, stamps

SWEEP = "experiment: least_squares\ntrials: 3500\nparameters: {problem: geometric, sketch: gaussian, k: [200, 256]}\n"
COMMAND = [*SNAKEMAKE, "results/a/summary.csv", "--cores", "2"]
BATCHES = "results/a/batches/*.npz"


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    with contextlib.chdir(tmp_path_factory.mktemp("undisturbed")):
        results_of(SWEEP, "a")
        return Path("results/a/summary.csv").read_bytes()


def hear_ctrl_c():
    """A shell starts its background jobs with SIGINT ignored, and their children inherit that."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


@pytest.fixture
def start(here):
    """Starts the command in a process group of its own, which is ended with the test."""
    make_project(here, {"a": SWEEP})
    started = []

    def launch(command=COMMAND):
        pipe = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        started.append(subprocess.Popen(command, start_new_session=True, preexec_fn=hear_ctrl_c, **pipe))
        return started[-1]

    yield launch
    for process in started:
        if process.returncode is None:
            os.killpg(process.pid, signal.SIGKILL)
        process.stdout.close()
        process.wait()


def wait_for_a_batch(process):
    deadline = time.monotonic() + 120
    while not stamps(BATCHES):
        assert process.poll() is None and time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.parametrize(
    ("how", "program"),
    [
        ("ctrl-c", "resketch"),
        ("kill -9 the parent", "resketch"),
        ("kill -9 and delete .snakemake", "snakemake"),
        pytest.param("kill -9 all", "resketch", marks=pytest.mark.slow),
        pytest.param("ctrl-c", "snakemake", marks=pytest.mark.slow),
        pytest.param("kill -9 the parent", "snakemake", marks=pytest.mark.slow),
    ],
)
@pytest.mark.long
def test_an_interrupted_run_goes_on_and_keeps_its_batches(how, program, start, undisturbed):
    command = COMMAND if program == "snakemake" else [*RESKETCH, "run", "-c2", "--snakemake", "results/a/summary.csv"]
    process = start(command)
    wait_for_a_batch(process)
    time.sleep(0.4)  # into the next batch
    finished = stamps(BATCHES)
    if how == "kill -9 the parent":
        process.kill()
    else:
        os.killpg(process.pid, signal.SIGINT if how == "ctrl-c" else signal.SIGKILL)
    assert process.wait() != 0
    assert not Path("results/a/summary.csv").exists()
    if "delete" in how:
        shutil.rmtree(".snakemake")
    run(command)
    assert Path("results/a/summary.csv").read_bytes() == undisturbed
    assert finished.items() < stamps(BATCHES).items()


@pytest.mark.usefixtures("quick_jobs")
@pytest.mark.long
def test_two_runs_at_once_take_turns(start, undisturbed):
    processes = start(), start()
    outputs = [process.communicate(timeout=300)[0] for process in processes]
    assert [process.returncode for process in processes] == [0, 0]
    assert sorted("Nothing to be done" in output and "Waiting for another run" in output for output in outputs) == [
        False,
        True,
    ]
    assert Path("results/a/summary.csv").read_bytes() == undisturbed


def can_mount():
    return (
        bool(shutil.which("unshare")) and not subprocess.run(["unshare", "-rm", "true"], capture_output=True).returncode
    )


@pytest.mark.skipif(not can_mount(), reason="needs a mount namespace, for a small file system of its own")
@pytest.mark.long
def test_a_full_disk(here, undisturbed):
    make_project(here, {"a": SWEEP})
    script = """
        mkdir results && mount -t tmpfs -o size=36k tmpfs results || exit 9
        "$@" && exit 8
        cp -a results starved && mount -o remount,size=10m results && "$@" && cp -a results finished
    """
    output = run(["unshare", "-rm", "sh", "-c", script, "sh", *COMMAND])
    assert "Free some disk space and run the same command again" in output
    assert Path("finished/a/summary.csv").read_bytes() == undisturbed
    kept, final = (
        {Path(path).name: at for path, at in stamps(f"{name}/a/batches/*").items()} for name in ("starved", "finished")
    )
    assert kept and kept.items() < final.items()
