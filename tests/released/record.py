"""Record what a release offers: write interface.json, and copy its sweep files and its Snakefile to this folder.

The values must come from the release's own code, so unpack the release and put its source first on the path:

    PYTHONPATH=RELEASE/src python tests/released/record.py RELEASE

If the diff shows that something has left the record, add it to the record in earlier/, so that it stays held.
"""

import contextlib
import importlib
import inspect
import json
import re
import shutil
import sys
import tempfile
from pathlib import Path

import resketch
from resketch.claims.table import Row
from resketch.cli.commands import command
from resketch.components import Component
from resketch.errors import Skip
from resketch.experiments import Experiment, simulate
from resketch.language.claim import Claim
from resketch.paper import Outline, Paper
from resketch.results import Results, required_k
from resketch.sweeps import Project, load_sweep
from resketch.sweeps.models import Plot, Reference, Requirement, SweepFile
from resketch.sweeps.project import Settings

HERE = Path(__file__).resolve().parent
SEARCH_MODEL = SweepFile.model_fields["search"].annotation
"""Found through its key, since releases differ in what they call it."""
TRIALS = 2
DIGITS = 10
ENTRY = re.compile(r"(?:### |\*\*)`(\w+)")
"""A public name in docs/python.md: a heading, or in some releases bold text."""
METHOD = re.compile(r"(?:#### `\w+\.|- `(?=.*`:$))(\w+)\(")
"""A method there: a lesser heading, or in some releases an item that is only its signature."""

NAMES_OUTSIDE_THE_REFERENCE = {
    "resketch.errors": ["Skip", "InputError"],
    "resketch.components": ["option"],
    "resketch.functions": ["algorithm", "experiment", "sketch"],
    "resketch.papers": ["LanYang", "MaillardMunos", "TownsendWang"],
    "resketch.pipeline.run": ["RULES", "start"],
}
"""What the Snakefile, the examples and the other pages of the manual import."""

ATTRIBUTES = {
    "resketch.sketches.Sketch": ["guarantee", "fixed_width"],
    "resketch.experiments.LeastSquares": ["metrics", "fact_names", "unbounded", "example"],
    "resketch.SketchedRegression": ["fit", "predict"],
    "resketch.paper.Paper": [
        *("about", "point", "in_words", "untested", "order"),
        *("bounds", "statements", "joined", "grid", "tables"),
    ],
}
"""What a user's subclass may set or call, as docs/plugins.md says."""

MADE_ONLY_BY_RESKETCH = ("Block", "Cell", "Sweep")
"""Classes that users are handed and never construct, so that their constructors are free to change."""


def parameters(function):
    """Return the names of a function's parameters: those that may be given by position, and those that may not."""
    found = [one for one in inspect.signature(function).parameters.values() if one.name not in ("self", "cls")]
    return {
        "positional": [one.name for one in found if one.kind is one.POSITIONAL_OR_KEYWORD],
        "keyword": [one.name for one in found if one.kind is one.KEYWORD_ONLY],
    }


def documented(release):
    """Return the names in the release's docs/python.md, by module, and the parameters of each function and method."""
    names, signatures = {}, {}
    for line in (release / "docs" / "python.md").read_text(encoding="utf-8").splitlines():
        if heading := re.match(r"## `(.*)`", line):
            module = importlib.import_module(heading[1])
        elif entry := ENTRY.match(line):
            names.setdefault(module.__name__, []).append(entry[1])
            thing = getattr(module, entry[1])
            path = f"{module.__name__}.{entry[1]}"
            if has_a_signature_to_hold(thing):
                signatures[path] = parameters(thing)
        elif method := METHOD.match(line):
            signatures[f"{path}.{method[1]}"] = parameters(getattr(thing, method[1]))
    return names, signatures


def has_a_signature_to_hold(thing):
    """Return whether `thing` is a function, or a class that users construct. Components are held as kinds."""
    if not inspect.isclass(thing):
        return inspect.isfunction(inspect.unwrap(thing))
    if issubclass(thing, Component) or thing.__name__ in MADE_ONLY_BY_RESKETCH:
        return False
    return "__init__" in vars(thing) or "_fields" in vars(thing)


def tables(release):
    """Return the columns of each table that is made from the release's baseline."""
    stored = {file.parent.name: Results(file.parent) for file in sorted(release.glob("baseline/*/provenance.json"))}
    columns = {"claims.csv": list(Row._fields)}
    for name, results in stored.items():
        if results.sweep.get("require"):
            columns[f"{name}/required_k.csv"] = list(required_k.table(results).columns)
    for name, table in Paper.every_table([Outline.of(results) for results in stored.values()]).items():
        columns[f"tables/{name}.csv"] = list(table.make([stored[sweep] for sweep in table.sweeps]).columns)
    return columns


def cells_and_trials(file):
    """Return a sweep's size and columns, and the first trials of one cell: the middle one, or the next that runs."""
    sweep = load_sweep(file, Project(Path.cwd()))
    for index in range(len(sweep.cells) // 2, len(sweep.cells)):
        with contextlib.suppress(Skip):
            trials = simulate(sweep.cells[index], min(TRIALS, sweep.spec.trials), sweep.seed, record=sweep.spec.record)
            rounded = {metric: [float(f"{value:.{DIGITS}g}") for value in trials[metric]] for metric in trials}
            return {"cells": len(sweep.cells), "columns": sweep.columns, "cell": index, "trials": rounded}
    raise SystemExit(f"No cell in the second half of {file.name} can be run.")


def interface(release):
    """Return all that is held of the release, by section."""
    names, signatures = documented(release)
    Paper.known()  # which loads the papers, so that they are among the kinds
    return {
        "names": names | NAMES_OUTSIDE_THE_REFERENCE,
        "signatures": signatures,
        "attributes": ATTRIBUTES,
        "commands": {
            name: [flag for parameter in one.params for flag in parameter.opts if flag.startswith("-")]
            for name, one in command.commands.items()
        },
        "kinds": {
            member.__name__: [
                member.model_fields["kind"].default,
                *(field for field in member.model_fields if field != "kind"),
            ]
            for member in Component.members()
        },
        "metrics": {kind: [*member.metrics, *member.optional_metrics] for kind, member in Experiment.kinds().items()},
        "keys": {
            model.__name__: list(model.model_fields)
            for model in (SweepFile, Plot, Reference, Requirement, SEARCH_MODEL, Claim, Settings)
        },
        "tables": tables(release),
        "sweeps": {file.stem: cells_and_trials(file) for file in sorted(HERE.glob("sweeps/*.yaml"))},
    }


def as_json(sections):
    """Return the sections as JSON with one entry to a line, so that a change is easy to read."""
    blocks = []
    for section, entries in sections.items():
        lines = ",\n".join(f"  {json.dumps(name)}: {json.dumps(value)}" for name, value in entries.items())
        blocks.append(f' "{section}": {{\n{lines}\n }}')
    return "{\n" + ",\n".join(blocks) + "\n}\n"


def main(release):
    if not Path(resketch.__file__).is_relative_to(release):
        raise SystemExit(f"resketch was imported from {resketch.__file__}. Set PYTHONPATH={release / 'src'}.")
    shutil.copy(release / "Snakefile", HERE)
    for folder in ("sweeps", "search"):
        shutil.copytree(release / "config" / folder, HERE / "sweeps", dirs_exist_ok=True)
    with tempfile.TemporaryDirectory() as empty, contextlib.chdir(empty):
        text = as_json(interface(release))
    (HERE / "interface.json").write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
