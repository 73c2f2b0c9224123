"""Do the tests bite? `make test-mutants` plants a seeded sample of small bugs, and lists those that pass.

The bugs are Cosmic Ray's. Each place in the code is as likely as any other, however many ways there are to change it.
"""

import argparse
import difflib
import functools
import os
import queue
import random
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from cosmic_ray import plugins
from cosmic_ray.ast import ast_nodes, get_ast_from_path
from cosmic_ray.mutating import mutate_code
from tqdm import tqdm

ROOT = Path(__file__).resolve().parents[1]
SCHEMAS = "sweeps/test_sweep_files.py::test_the_committed_schemas_are_current_and_accept_every_shipped_file"
TESTS = {
    "inference": ["recorded/test_inference.py", "recorded/test_claims.py", "inference", "recorded/test_check.py"],
    "claims": ["recorded/test_claims.py", "papers/test_rows.py", "claims"],
    "tolerance": ["recorded/test_check.py", "tolerance"],
    "sketches": [
        "recorded/test_sketches.py",
        SCHEMAS,
        "components/test_shortcuts.py",
        "sketches",
        "plugins/test_functions.py",
    ],
}
"""Each folder of the package, and the tests that are given the chance to catch its mutants."""


def is_annotation(node):
    while parent := node.parent:
        before = node.get_previous_sibling()
        if before is not None and (before == "->" or (before == ":" and parent.type in ("tfpdef", "annassign"))):
            return True
        node = parent
    return False


def places():
    """For each place, the operators that apply there, each with the number of that occurrence in its file."""
    operators = [kind() for kind in map(plugins.get_operator, sorted(plugins.operator_names())) if not kind.arguments()]
    found = {}
    for file in sorted(file for folder in TESTS for file in (ROOT / "src/resketch" / folder).glob("*.py")):
        nodes = list(ast_nodes(get_ast_from_path(file)))
        for operator in operators:
            positions = [(node, start) for node in nodes for start, _ in operator.mutation_positions(node)]
            for occurrence, (node, start) in enumerate(positions):
                if not is_annotation(node):
                    found.setdefault((file.relative_to(ROOT), start), []).append((operator, occurrence))
    return sorted(found.items(), key=lambda item: item[0])


def passes(copy, folder):
    tests = [f"tests/{name}" for name in TESTS[folder]]
    command = [sys.executable, "-B", "-m", "pytest", "-x", "-q", "-p", "no:cacheprovider", *tests]
    environment = {**os.environ, "PYTHONPATH": str(copy / "src"), "PYTHONDONTWRITEBYTECODE": "1"}
    try:
        return not subprocess.run(command, cwd=copy, env=environment, capture_output=True, timeout=240).returncode
    except subprocess.TimeoutExpired:
        return False


def survival(copies, file, line, operator, occurrence):
    """The change, if the tests pass with it."""
    copy = copies.get()
    original = (copy / file).read_text("utf-8")
    (copy / file).write_text(mutant := mutate_code(original, operator, occurrence), "utf-8")
    survives = passes(copy, file.parent.name)
    (copy / file).write_text(original, "utf-8")
    copies.put(copy)
    changes = difflib.ndiff(original.splitlines(), mutant.splitlines())
    return survives and "\n".join([f"{file}:{line}", *(change for change in changes if change[0] in "+-")])


def main(seed, count, only):
    rng, cores, copies, missed = random.Random(seed), os.cpu_count(), queue.Queue(), 0
    sample = [(file, line, *rng.choice(ways)) for (file, (line, _)), ways in rng.sample(places(), count)]
    numbers = only or range(count)
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(cores) as pool:
        for number in range(cores):
            ignored = shutil.ignore_patterns(".*", "__pycache__")
            copies.put(copy := Path(shutil.copytree(ROOT, Path(scratch, str(number)), ignore=ignored)))
        if not all(list(pool.map(functools.partial(passes, copy), TESTS))):
            sys.exit("The tests fail with no mutant.")
        found = pool.map(lambda number: survival(copies, *sample[number]), numbers)
        for number, change in zip(numbers, tqdm(found, total=len(numbers), mininterval=60), strict=True):
            if change:
                missed += 1
                print(f"Mutant {number}, {change}", flush=True)
    print(f"{len(numbers) - missed} of {len(numbers)} mutants were caught.")
    sys.exit(missed > 0.1 * count)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--count", type=int, default=100)
    parser.add_argument("--only", type=int, nargs="+", help="try just these again, by their numbers")
    main(**vars(parser.parse_args()))
