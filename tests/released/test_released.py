"""What a release offered keeps working.

The interface.json, sweeps/ and Snakefile in this folder were taken from the latest release, by record.py. Those in
earlier/ were taken from an earlier one, whose sweep files have another form. Both are held.
"""

import functools
import importlib
import json
import pkgutil
import re
import shutil
from pathlib import Path

import pytest

from resketch.claims.table import Row
from resketch.cli.commands import command
from resketch.components import Component, is_plugin
from resketch.experiments import Experiment, simulate
from resketch.language.claim import Claim
from resketch.paper import Outline, Paper
from resketch.plots import draw_figure
from resketch.results import Results, required_k
from resketch.sweeps import Project, load_sweep
from resketch.sweeps.models import Plot, Reference, Requirement, SearchSettings, SweepFile
from resketch.sweeps.project import Settings
from tests.released.record import parameters
from tests.support import BASELINE, SNAKEMAKE, make_project, results_of, run

HERE = Path(__file__).parent
FOLDERS = {"latest": HERE, "earlier": HERE / "earlier"}
RELEASED = {
    release: json.loads((folder / "interface.json").read_text(encoding="utf-8")) for release, folder in FOLDERS.items()
}
LATEST = RELEASED["latest"]
MODELS = {
    "SweepFile": SweepFile,
    "Plot": Plot,
    "Reference": Reference,
    "Requirement": Requirement,
    "Search": SearchSettings,
    "SearchSettings": SearchSettings,
    "Claim": Claim,
    "Settings": Settings,
}
"""The models of a file's keys, by the names that they have in interface.json."""

each_release = pytest.mark.parametrize("release", RELEASED)


@each_release
def test_every_public_name_can_be_imported(release):
    for module, names in RELEASED[release]["names"].items():
        assert [name for name in names if not hasattr(importlib.import_module(module), name)] == []


def test_every_documented_function_and_method_keeps_its_parameters():
    for path, then in LATEST["signatures"].items():
        now = parameters(pkgutil.resolve_name(path))
        assert now["positional"][: len(then["positional"])] == then["positional"], path
        assert set(then["keyword"]) <= {*now["positional"], *now["keyword"]}, path


def test_every_documented_attribute_is_still_there():
    for path, names in LATEST["attributes"].items():
        assert [name for name in names if not hasattr(pkgutil.resolve_name(path), name)] == [], path


@each_release
def test_every_command_keeps_its_flags(release):
    for name, flags in RELEASED[release]["commands"].items():
        assert set(flags) <= {flag for parameter in command.commands[name].params for flag in parameter.opts}


@each_release
def test_every_kind_and_key_is_still_read_and_parameters_keep_their_order(release):
    Paper.known()  # which loads the papers, so that they are among the kinds
    members = {member.__name__: member for member in Component.members() if not is_plugin(member)}
    for name, (kind, *fields) in RELEASED[release]["kinds"].items():
        assert members[name].model_fields["kind"].default == kind
        shown = [field for field in fields if field not in {*members[name].internal, "label"}]  # it was internal
        assert [field for field in members[name].model_fields if field in shown] == shown
    for name, keys in RELEASED[release]["keys"].items():
        assert set(keys) <= set(MODELS[name].model_fields)


def test_every_experiment_keeps_its_metrics():
    for kind, metrics in LATEST["metrics"].items():
        experiment = Experiment.kinds()[kind]
        assert set(metrics) <= {*experiment.metrics, *experiment.optional_metrics}, kind


@pytest.mark.usefixtures("here")
@pytest.mark.parametrize(
    ("release", "name"), [(release, name) for release in RELEASED for name in RELEASED[release]["sweeps"]]
)
def test_a_released_sweep_file_gives_the_same_cells_columns_and_trials(release, name):
    then = RELEASED[release]["sweeps"][name]
    sweep = load_sweep(FOLDERS[release] / "sweeps" / f"{name}.yaml", Project(Path.cwd()))
    assert (len(sweep.cells), sweep.columns) == (then["cells"], then["columns"])
    cell = sweep.cells[then["cell"]]
    now = simulate(cell, min(2, sweep.spec.trials), sweep.seed, record=sweep.spec.record)
    # Under the fixed design W is drawn on the singular vectors of X, whose signs are LAPACK's choice.
    for metric in ["pols"] if getattr(cell, "protocol", "") == "fixed_design" else then["trials"]:
        assert now[metric] == pytest.approx(then["trials"][metric], rel=1e-6, abs=1e-12)


@pytest.mark.usefixtures("here")
def test_a_released_sweep_file_still_draws_its_bounds():
    for name in ("osi_proposition_2_1", "osi_proposition_3_5", "osi_proposition_4_3", "osi_lp_regression"):
        text = (FOLDERS["earlier"] / "sweeps" / f"{name}.yaml").read_text(encoding="utf-8")
        results = results_of(re.sub(r"trials: \d+", "trials: 200", text), name)
        legends = draw_figure([results]).legends
        labels = [label.get_text() for legend in legends for label in legend.texts]
        assert sum(label.startswith("bound of") for label in labels) == len(results.sweep["plot"]["bound"])


@functools.cache
def columns_today(path):
    """Return the columns that today's code gives the table at `path` under results/, from the baseline."""
    name = Path(path).stem
    if name == "claims":
        return list(Row._fields)
    if name == "required_k":
        return list(required_k.table(Results(BASELINE / Path(path).parent)).columns)
    stored = {record.parent.name: Results(record.parent) for record in BASELINE.glob("*/provenance.json")}
    table = Paper.every_table(list(map(Outline.of, stored.values())))[name]
    return list(table.make([stored[sweep] for sweep in table.sweeps]).columns)


@each_release
def test_every_table_keeps_its_columns_in_their_places(release):
    for path, columns in RELEASED[release]["tables"].items():
        assert columns_today(path)[: len(columns)] == columns, path


@each_release
@pytest.mark.long
@pytest.mark.usefixtures("quick_jobs")
def test_a_released_snakefile_makes_a_figure_and_the_report(release, here):
    sweep = "{experiment: least_squares, trials: 20, parameters: {problem: toy, sketch: gaussian, k: [2, 4]}}"
    make_project(here, {"a": sweep})
    shutil.copy(FOLDERS[release] / "Snakefile", here)
    run(SNAKEMAKE, "--cores", "1")
    assert Path("figures/a.png").exists() and Path("results/report.html").exists()
