"""Do the tests bite? `make test-mutants` plants a seeded sample of small bugs, and lists those that pass.

The bugs are Cosmic Ray's. Each place in the code is as likely as any other, however many ways there are to change it.
"""

import argparse
import difflib
import os
import random
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from cosmic_ray import plugins
from cosmic_ray.ast import ast_nodes, get_ast_from_path
from cosmic_ray.mutating import mutate_code
from tqdm import tqdm

ROOT = Path(__file__).resolve().parents[1]
TESTS = {
    "inference": ["inference", "claims", "tolerance/test_folder.py"],
    "claims": ["claims", "papers/test_rows.py", "report"],
    "tolerance": ["tolerance"],
    "sketches": ["sketches", "test_shortcuts.py", "experiments/test_sparse.py", "experiments/test_algorithms.py"],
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
        return not subprocess.run(command, cwd=copy, env=environment, capture_output=True, timeout=300).returncode
    except subprocess.TimeoutExpired:
        return False


def main(seed, count):
    rng, caught = random.Random(seed), 0
    sample = [(place, rng.choice(ways)) for place, ways in rng.sample(places(), count)]
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(shutil.copytree(ROOT, Path(scratch, "copy"), ignore=shutil.ignore_patterns(".*", "__pycache__")))
        if failing := [folder for folder in TESTS if not passes(copy, folder)]:
            sys.exit(f"The tests of {', '.join(failing)} fail with no mutant.")
        for (file, (line, _)), (operator, occurrence) in tqdm(sample, mininterval=60):
            original = (copy / file).read_text("utf-8")
            (copy / file).write_text(mutant := mutate_code(original, operator, occurrence), "utf-8")
            if passes(copy, file.parent.name):
                changes = difflib.ndiff(original.splitlines(), mutant.splitlines())
                print(f"{file}:{line}", *(change for change in changes if change[0] in "+-"), sep="\n", flush=True)
            else:
                caught += 1
            (copy / file).write_text(original, "utf-8")
    print(f"{caught} of {count} mutants were caught.")
    sys.exit(caught < 0.9 * count)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--count", type=int, default=100)
    main(**vars(parser.parse_args()))
