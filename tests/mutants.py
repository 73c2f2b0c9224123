"""Do the tests bite? `make test-mutants` plants a seeded sample of small bugs, and lists those that pass.

The bugs are Cosmic Ray's. Each place in the code is as likely as any other, however many ways there are to change it.
"""

import argparse
import difflib
import math
import os
import queue
import random
import shutil
import subprocess
import sys
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cosmic_ray import plugins
from cosmic_ray.ast import ast_nodes, get_ast_from_path
from cosmic_ray.mutating import mutate_code
from tqdm import tqdm

ROOT = Path(__file__).resolve().parents[1]
PACKAGE = Path("src", "resketch")
SCHEMAS = "sweeps/test_sweep_files.py::test_the_committed_schemas_are_current_and_accept_every_shipped_file"
"""The test that notices a changed default or limit of a parameter."""
TESTS = {
    "inference": ["recorded/test_inference.py", "recorded/test_claims.py", "inference", "recorded/test_check.py"],
    "claims": ["recorded/test_claims.py", "papers/test_rows.py", "claims"],
    "tolerance": ["recorded/test_check.py", "tolerance"],
    "sketches": ["recorded/test_sketches.py", SCHEMAS, "components", "sketches", "plugins/test_functions.py"],
    "experiments": [SCHEMAS, "components", "plugins/test_functions.py", "experiments", "theory", "released"],
    "fitting": ["fitting"],
    "plugins": ["plugins", "experiments/test_algorithms.py", "test_notebook.py"],
    "search": ["search"],
    "advice": ["advice"],
}
"""Each folder of the package, and the tests that are given the chance to catch its mutants, the quickest first."""
MARKERS = "not slow and not slurm"
"""The long tests are run too: they alone reach some code, such as that which carries a notebook's functions."""
PATIENCE = 3
"""A mutant is taken to loop for ever, and so is caught, once a process has used this many times the processor time of
the tests without it. The clock would not do: on a busy machine it would count harmless mutants as caught."""
LONGEST_WAIT = 3600
"""The seconds after which a mutant that uses no processor, as in a deadlock, is taken to be caught."""
MOST_SURVIVORS = 0.1
"""The share of the mutants that may pass. Some of them change nothing that can be observed."""


@dataclass(frozen=True)
class Mutant:
    """One small bug: a Cosmic Ray operator, applied at its `occurrence`-th place in a file."""

    file: Path
    line: int
    operator: Any
    occurrence: int

    @property
    def folder(self):
        """The folder of the package that holds the file, which is a key of `TESTS`."""
        return self.file.relative_to(PACKAGE).parts[0]


def is_annotation(node):
    """Return whether a node is part of a type annotation, where a change would do nothing."""
    while node.parent:
        before = node.get_previous_sibling()
        if before == "->" or (before == ":" and node.parent.type in ("tfpdef", "annassign")):
            return True
        node = node.parent
    return False


def mutants_by_place(folders):
    """Return a list of the possible mutants for each place in these folders, in the order of the files."""
    kinds = [plugins.get_operator(name) for name in sorted(plugins.operator_names())]
    operators = [kind() for kind in kinds if not kind.arguments()]
    files = [path.relative_to(ROOT) for folder in folders for path in (ROOT / PACKAGE / folder).rglob("*.py")]
    found = {}
    for file in files:
        nodes = list(ast_nodes(get_ast_from_path(ROOT / file)))
        for operator in operators:
            positions = [(node, start) for node in nodes for start, _ in operator.mutation_positions(node)]
            for occurrence, (node, (line, column)) in enumerate(positions):
                if not is_annotation(node):
                    found.setdefault((file, line, column), []).append(Mutant(file, line, operator, occurrence))
    return [found[place] for place in sorted(found)]


def run_tests(copy, folder, time_limit=None):
    """Return whether a folder's tests pass in a copy of the repository, and the processor time that they took.

    No process of theirs may use more than `time_limit` seconds of processor time.
    """
    tests = [f"tests/{name}" for name in TESTS[folder]]
    command = [sys.executable, "-B", "-m", "pytest", "-x", "-q", "-p", "no:cacheprovider", "-m", MARKERS, *tests]
    if time_limit:
        command = ["sh", "-c", f'ulimit -t {math.ceil(time_limit)} && exec "$@"', "sh", *command]
    environment = {**os.environ, "PYTHONPATH": str(copy / "src"), "PYTHONDONTWRITEBYTECODE": "1"}
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, cwd=copy, env=environment, **quiet) as process:
        alarm = threading.Timer(LONGEST_WAIT, process.kill)
        alarm.start()
        _, status, usage = os.wait4(process.pid, 0)
        alarm.cancel()
    return status == 0, usage.ru_utime + usage.ru_stime


def time_limit_for(copies, folder):
    """Return the processor time that a folder's tests may take with a mutant. Exit if they fail even without one."""
    copy = copies.get()
    passed, seconds = run_tests(copy, folder)
    copies.put(copy)
    if not passed:
        sys.exit(f"The tests of {folder} fail with no mutant.")
    return PATIENCE * seconds


def change_if_it_survives(copies, mutant, time_limit):
    """Plant a mutant in a free copy of the repository. Return the changed lines if the tests pass, and else None."""
    copy = copies.get()
    file = copy / mutant.file
    original = file.read_text("utf-8")
    mutated = mutate_code(original, mutant.operator, mutant.occurrence)
    file.write_text(mutated, "utf-8")
    survives, _ = run_tests(copy, mutant.folder, time_limit)
    file.write_text(original, "utf-8")
    copies.put(copy)
    if not survives:
        return None
    changed = [line for line in difflib.ndiff(original.splitlines(), mutated.splitlines()) if line[0] in "+-"]
    return "\n".join([f"{mutant.file}:{mutant.line}", *changed])


def main(seed, count, only, folders):
    """Try `count` random mutants of the folders, or `only` those with these numbers, and print those that survive."""
    rng = random.Random(seed)
    sample = [rng.choice(mutants) for mutants in rng.sample(mutants_by_place(folders), count)]
    chosen = {number: sample[number] for number in only or range(count)}
    mutated_folders = sorted({mutant.folder for mutant in chosen.values()})
    cores = os.cpu_count()
    survivors = 0
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(cores) as pool:
        copies = queue.Queue()  # those copies of the repository that no thread is using
        ignored = shutil.ignore_patterns(".*", "__pycache__")
        for number in range(cores):
            copies.put(Path(shutil.copytree(ROOT, Path(scratch, str(number)), ignore=ignored)))
        limits = pool.map(lambda folder: time_limit_for(copies, folder), mutated_folders)
        limit_of = dict(zip(mutated_folders, limits, strict=True))
        changes = pool.map(lambda one: change_if_it_survives(copies, one, limit_of[one.folder]), chosen.values())
        for number, change in zip(chosen, tqdm(changes, total=len(chosen), mininterval=60), strict=True):
            if change:
                survivors += 1
                print(f"Mutant {number}, {change}", flush=True)
    print(f"{len(chosen) - survivors} of {len(chosen)} mutants were caught.")
    if survivors > MOST_SURVIVORS * count:
        sys.exit(1)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--count", type=int, default=100)
    parser.add_argument("--only", type=int, nargs="+", help="try just these again, by their numbers")
    parser.add_argument("--folders", nargs="+", choices=TESTS, default=list(TESTS), help="plant bugs only in these")
    main(**vars(parser.parse_args()))
