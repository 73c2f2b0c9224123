"""Replay stored trials as a job would compute them: in a new process for each set of plug-ins, on one BLAS thread.

`replay_apart` starts `python -m resketch.pipeline.replayer FOLDER`, which imports the libraries once. It then makes a
process for each request in that folder, and each leaves its answers beside the request.
"""

import math
import multiprocessing
import multiprocessing.connection
import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from resketch.machine.files import read_json, write_json
from resketch.pipeline.forkserver.server import job_environment
from resketch.pipeline.replaying import Sample, failure, replay
from resketch.plugins import loading

_MOST_PROCESSES = 4
_PROCESS_WAS_ENDED = "its trials could not be computed again: the process was ended"


def _process_count() -> int:
    return min(_MOST_PROCESSES, os.cpu_count() or 1)


def _groups(samples: Sequence[Sample]) -> list[list[int]]:
    """Return the samples' positions, in one list for each process that is to compute them again.

    Each set of plug-ins gets a process of its own. Samples without plug-ins are spread evenly over the cores.
    """
    by_plugins: dict[tuple[str, ...], list[int]] = {}
    for position, sample in enumerate(samples):
        by_plugins.setdefault(sample.plugins, []).append(position)
    without_plugins = by_plugins.pop((), [])
    per_core = max(1, math.ceil(len(without_plugins) / _process_count()))
    by_core = [without_plugins[start : start + per_core] for start in range(0, len(without_plugins), per_core)]
    return [*by_plugins.values(), *by_core]


def replay_apart(samples: Sequence[Sample], forgives_rounding: bool = False) -> list[str | None]:
    """Compute each sample's stored trials again, in new processes, and return how they differ: in words, or None.

    The requests and the answers travel as files. If it `forgives_rounding`, values near zero get an absolute tolerance
    besides the relative one.
    """
    if not samples:
        return []
    groups = _groups(samples)
    differences: list[str | None] = [_PROCESS_WAS_ENDED] * len(samples)  # until an answer replaces it
    with tempfile.TemporaryDirectory() as folder:
        requests = [Path(folder, f"{position}.request") for position in range(len(groups))]
        for request, group in zip(requests, groups, strict=True):
            request.write_bytes(pickle.dumps(([samples[position] for position in group], forgives_rounding)))
        command = [sys.executable, "-P", "-m", "resketch.pipeline.replayer", folder]
        silent: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        subprocess.run(command, env=job_environment(), **silent)
        for request, group in zip(requests, groups, strict=True):
            answers = request.with_suffix(".json")
            if answers.exists():
                for position, answer in zip(group, read_json(answers), strict=True):
                    differences[position] = answer
    return differences


def _answer(request: Path) -> None:
    """Load the plug-ins that a request's samples share, compute their trials again, and write the answers as JSON.

    The file goes beside the request. It holds for each sample its difference in words, or None.
    """
    samples, forgives_rounding = pickle.loads(request.read_bytes())
    try:
        with loading.blaming_user_code():
            for origin in samples[0].plugins:
                loading.load(origin)
        answers = replay(samples, forgives_rounding)
    except Exception as error:
        answers = [failure(error)] * len(samples)
    write_json(request.with_suffix(".json"), answers)


def _serve(folder: Path) -> None:
    """Answer each request file in a folder in a process of its own, a few at a time, and wait for them all."""
    import resketch.sketches.operators  # noqa: F401  # with scipy's linear algebra, which each fork would import anew

    # Linux alone is safe for a fork of a process that has loaded a BLAS.
    context: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    running: list[Any] = []
    for request in sorted(folder.glob("*.request")):
        while len(running) >= _process_count():
            multiprocessing.connection.wait([process.sentinel for process in running])
            running = [process for process in running if process.is_alive()]
        process = context.Process(target=_answer, args=(request,))
        process.start()
        running.append(process)
    for process in running:
        process.join()


if __name__ == "__main__":
    _serve(Path(sys.argv[1]))
    os._exit(0)  # to tear down the imports would take as long as the replay
