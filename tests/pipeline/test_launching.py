"""How `resketch run` starts Snakemake, and Snakemake its jobs."""

import contextlib
import itertools
import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

from resketch.pipeline import clock
from resketch.pipeline.forkserver import client, server
from resketch.pipeline.launch import launch
from resketch.pipeline.plan import plan_sweeps
from resketch.pipeline.rules import job_command
from resketch.pipeline.run import start
from resketch.pipeline.settings import SWEEPS_VARIABLE
from tests.support import SNAKEMAKE, make_project, missing_batches, run, stamps, sweep_of, tasks_of, write

pytestmark = pytest.mark.usefixtures("here")

SWEEP = "experiment: least_squares\ntrials: 5\nparameters: {problem: toy, sketch: gaussian, k: 4}\n"


@pytest.mark.parametrize(
    ("flags", "variable", "limit"),
    [
        ([], None, (6000, 60)),
        (["--max-jobs-per-timespan", "7/1s"], None, (7, 1)),
        (["--executor", "touch"], None, (100, 1)),
        (["--profile", "site"], None, (3, 1)),
        ([], "site", (3, 1)),
    ],
    ids=["local", "the user's own", "another executor", "another profile", "a profile in the environment"],
)
def test_only_a_plain_local_run_counts_its_rate_limit_by_the_minute(flags, variable, limit, monkeypatch):
    write("site/config.yaml", "max-jobs-per-timespan: 3/1s\n")
    seen = []
    monkeypatch.setenv(SWEEPS_VARIABLE, "[]")
    monkeypatch.delenv("SNAKEMAKE_PROFILE", raising=False)
    if variable:
        monkeypatch.setenv("SNAKEMAKE_PROFILE", variable)
    monkeypatch.setattr(sys, "argv", ["resketch", "run", "--snakemake", *flags])
    monkeypatch.setattr("snakemake.cli.args_to_api", lambda arguments, _: seen.append(arguments.max_jobs_per_timespan))
    launch([], extra=flags)
    assert [(rate.max_jobs, rate.timespan) for rate in seen] == [limit]


@pytest.mark.usefixtures("quick_jobs")
@pytest.mark.long
def test_the_schedulers_timers_do_not_hold_up_the_exit(here):
    """If they did, this would wait for a day, and `run` would give up."""
    make_project(here, {"a": SWEEP})
    run(SNAKEMAKE, "results/a/summary.csv", "--cores", "1", "--max-jobs-per-timespan", "100/1d")
    assert Path("results/a/summary.csv").exists()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has the fork server")
@pytest.mark.usefixtures("quick_jobs")
@pytest.mark.parametrize("helper", ["there", "gone"])
def test_a_relayed_job_does_its_work_and_reports_its_status(helper, monkeypatch):
    if helper == "gone":
        monkeypatch.setenv(server.VARIABLE, "no such socket")
    (batch,) = missing_batches(tasks_of(sweep_of(SWEEP)), "mine")
    run(["sh", "-c", f"{job_command(batch.instructions)} 'é b.log'"])
    assert len(stamps("results/mine/batches/*.npz")) == 1 and Path("é b.log").read_text().startswith("done")
    assert "lost.json" in run(["sh", "-c", f"{job_command('lost.json')} job.log"], status=1)


WORKERS = """
import os, socket, sys, tempfile
from resketch.pipeline.forkserver.worker import Workers

def job(outcome):
    global clean
    print(os.getpid() if outcome != "where" else tempfile.gettempdir())
    clean = outcome != "dirty"
    return int(outcome == "fail")

with socket.socket(fileno=int(sys.argv[1])) as listener:
    workers = Workers(job, lambda: clean, listener.close)
    while True:
        with listener.accept()[0] as relay:
            workers.give(relay, keep=True)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has the fork server")
def test_a_worker_goes_on_until_a_job_fails_or_leaves_a_trace_or_another_run_begins(monkeypatch):
    def worker(outcome="done"):
        return int(run([sys.executable, "-I", "-S", client.__file__, outcome], status=int(outcome == "fail")))

    monkeypatch.setenv(server.VARIABLE, "jobs")
    clock.start()
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind("jobs")
        listener.listen()
        serving = subprocess.Popen(
            [sys.executable, "-c", WORKERS, str(listener.fileno())], pass_fds=[listener.fileno()]
        )
    try:
        first = worker()
        assert worker() == worker("fail") == first
        second = worker()
        assert worker("dirty") == second != first
        third = worker()
        clock.start()
        assert len({first, second, third, worker()}) == 4
        for folder in ("one", "two"):  # a fork takes up each job's environment
            Path(folder).mkdir()
            monkeypatch.setenv("TMPDIR", str(Path(folder).resolve()))
            assert Path(run([sys.executable, "-I", "-S", client.__file__, "where"]).strip()).name == folder
        monkeypatch.setenv("OMP_NUM_THREADS", "2")  # but cannot take up this, so the relay becomes the job
        assert "lost.json" in run([sys.executable, "-I", "-S", client.__file__, "lost.json", "log"], status=1)
    finally:
        serving.kill()
        serving.wait()


def test_a_plug_in_or_a_large_input_leaves_a_trace():
    write("mine.py", "from resketch.sketches import Gaussian\nclass Mine(Gaussian):\n    kind: str = 'mine'\n")
    script = (
        "import pathlib; from resketch.pipeline.jobs import _is_clean; from resketch.plugins import loading\n"
        "print(_is_clean()); %s; print(_is_clean())"
    )
    for trace in ("loading.load_file(pathlib.Path('mine.py'))", "b'x' * (500 << 20)"):
        assert run([sys.executable, "-c", script % trace]).split() == ["True", "False"]


def test_a_sweep_is_cut_less_finely_beside_others_that_fill_the_cores():
    text = "experiment: least_squares\ntrials: 40000\nparameters: {problem: geometric, sketch: gaussian, k: %d}\n"
    sweeps = [sweep_of(text % k, name) for name, k in zip("abc", (200, 201, 202), strict=True)]
    alone, together = (len(plan_sweeps(sweeps[:count], 1, verifies=False)[0].missing) for count in (1, 3))
    assert (alone, together) == (16, 6)


def _ours(mark):
    """The live processes that carry this mark in their environment, with their commands."""
    found = {}
    for folder in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            if mark.encode() in (folder / "environ").read_bytes():
                found[int(folder.name)] = (folder / "cmdline").read_bytes()
    return found


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has the fork server")
@pytest.mark.long
@pytest.mark.parametrize("end", ["well", "fault", signal.SIGINT, signal.SIGKILL])
def test_plain_snakemake_has_the_fork_server_and_leaves_nothing_behind(here, end, tmp_path_factory):
    make_project(here, {"a": SWEEP + "nonsense: 1\n" * (end == "fault")})
    scratch, mark = tmp_path_factory.mktemp("t"), f"mark-{os.getpid()}-{end}"
    os.mkfifo("gate")
    with Path("Snakefile").open("a", encoding="utf-8") as file:  # the run lasts until the test opens the gate
        file.write('\nrule held:\n    input: "results/a/summary.csv"\n    shell: "echo waiting; cat gate"\n')
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True, "start_new_session": True}
    environment = {**os.environ, "MARK": mark, "TMPDIR": str(scratch)}
    with subprocess.Popen([*SNAKEMAKE, "--cores", "2", "held"], env=environment, **options) as process:
        said = list(itertools.takewhile(lambda line: line != "waiting\n", process.stdout))
        if end != "fault":
            assert "Job stats:\n" in said and any(server.SERVE.encode() in line for line in _ours(mark).values())
            with open("gate", "w"):
                if end != "well":
                    process.send_signal(end)
        assert "Traceback" not in process.stdout.read()  # it ends when every process that holds it has gone
    for _ in range(600):
        if not _ours(mark):
            break
        time.sleep(0.1)
    assert not _ours(mark) and not list(scratch.rglob("jobs"))


def test_a_job_of_a_cluster_does_not_hand_its_work_to_the_fork_server(monkeypatch):
    monkeypatch.setenv(server.VARIABLE, "a socket on this very machine")
    start(".", {}, main_process=False)
    assert server.VARIABLE not in os.environ
