"""Search for counterexamples to true theorems under many seeds, and count the contradictions. There must be none.

    python -m tests.search.true_theorems [--seeds 0 1 2] [--only nystrom search_osi] [--inputs 300]

The theorems are those of config/search, those of the examples on small inputs, and those in `true/`.
"""

import argparse
import collections
import contextlib
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import threadpoolctl
import yaml

from resketch.sweeps.generated import as_inline_yaml
from tests.support import ROOT, results_of, verdicts

EXAMPLES = ROOT / "examples"
DEFAULT_INPUTS = 400
"""For a sweep that does not set its own number: enough for the hard inputs and a few runs of the optimiser."""


def read(file: Path, **changes: Any) -> dict[str, Any]:
    """Return the content of a sweep file with some keys changed, in a form that can be run from any folder."""
    content = yaml.safe_load(file.read_text(encoding="utf-8")) | changes
    content["plugins"] = [str(file.parent / name) for name in content.get("plugins", [])]
    return content


def searched_example(name: str, for_all: Any, **parameters: Any) -> dict[str, Any]:
    """Return an example's sweep with these parameters, in which each claim is about every input."""
    content = read(EXAMPLES / f"{name}.yaml", parameters=parameters, plot={})
    content["claims"] = [claim | {"for_all": for_all} for claim in content["claims"]]
    return content


def sweeps() -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield the name and the content of each sweep."""
    for folder in (Path(__file__).with_name("true"), ROOT / "config" / "search"):
        for file in sorted(folder.glob("*.yaml")):
            yield file.stem, read(file)
    small = {"kind": "polynomial_tail", "rows": 12, "columns": 12, "head": 2}
    psd = {"kind": "spectrum", "rows": 4, "columns": 4, "values": [1, [3, 0.5]], "psd": True}
    yield "hmt", searched_example("literature/hmt", "matrix", matrix=small, rank=2, sketch="gaussian", k=7)
    scikit_learn = {"kind": "scikit_learn", "p": 5}
    yield "library", searched_example("literature/library", "matrix", matrix=small, rank=2, algorithm=scikit_learn)
    yield "generalized_nystrom", searched_example("nystrom", "matrix", matrix=small, sketch="gaussian", k=2, ell=10)
    yield "pivoted_cholesky", read(EXAMPLES / "pivoted_cholesky.yaml")
    at_any_k = {"matrix": "psd", "k": {"from": 1, "to": 3}}
    yield "sampled_cholesky", searched_example("pivoted_cholesky", at_any_k, matrix=psd, k=1) | {"method": "fast"}


def verdicts_at(seed: int, name: str, content: dict[str, Any]) -> Iterator[str]:
    """Run a sweep's true claims at one seed, in a folder of their own. Print each row, and yield its verdict."""
    claims = [claim for claim in content["claims"] if claim.get("expect") != "contradicted"]
    if not claims:
        return
    text = "\n".join(f"{key}: {as_inline_yaml(value)}" for key, value in (content | {"claims": claims}).items())
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        began = time.process_time()
        rows = verdicts(results_of(f"{text}\nseed: {seed}\n", name))
        print(f"seed {seed}, {name}: {time.process_time() - began:.0f} s")
    for claim in claims:
        row = rows[claim["name"]]
        print(f"    {row.claim}: {row.verdict}, slack {row.slack}, {row.inputs_searched} inputs", flush=True)
        if row.verdict != "supported":
            print(f"        {row.measured}", flush=True)
        yield row.verdict


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seeds", type=int, nargs="+", default=range(20))
    parser.add_argument("--only", nargs="+", default=[""], help="run the sweeps whose names begin with one of these")
    parser.add_argument("--inputs", type=int, default=DEFAULT_INPUTS, help="for a sweep that does not set its own")
    options = parser.parse_args()
    chosen = {name: content for name, content in sweeps() if name.startswith(tuple(options.only))}
    if not chosen:
        parser.error("no sweep's name begins so")

    counts: collections.Counter[str] = collections.Counter()
    with threadpoolctl.threadpool_limits(1):
        for seed in options.seeds:
            for name, content in chosen.items():
                counts.update(verdicts_at(seed, name, {"search": {"inputs": options.inputs}} | content))
            print(f"After seed {seed}: {counts['contradicted']} of {counts.total()} contradicted. {dict(counts)}")
    sys.exit(1 if counts["contradicted"] else 0)


if __name__ == "__main__":
    main()
