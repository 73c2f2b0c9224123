"""What a release offered keeps working. interface.json and sweeps/ were taken from the release itself."""

import importlib
import json
import re
from pathlib import Path

import pytest

from resketch.claims.table import Row
from resketch.cli.commands import command
from resketch.components import Component
from resketch.experiments import simulate
from resketch.paper import Outline, Paper
from resketch.plots import draw_figure
from resketch.results import Results, required_k
from resketch.sweeps import Project, load_sweep
from resketch.sweeps.models import Plot, Requirement, SweepFile
from resketch.sweeps.project import Settings
from tests.support import BASELINE, results_of

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "interface.json").read_text(encoding="utf-8"))


def test_every_public_name_can_be_imported():
    for module, names in RELEASED["names"].items():
        assert [name for name in names if not hasattr(importlib.import_module(module), name)] == []


def test_every_command_keeps_its_flags():
    for name, flags in RELEASED["commands"].items():
        assert set(flags) <= {flag for parameter in command.commands[name].params for flag in parameter.opts}


def test_every_kind_and_key_is_still_read_and_parameters_keep_their_order():
    members = {member.__name__: member for member in Component.members()}
    for name, (kind, *fields) in RELEASED["kinds"].items():
        assert members[name].model_fields["kind"].default == kind
        shown = [field for field in fields if field not in {*members[name].internal, "label"}]  # it was internal
        assert [field for field in members[name].model_fields if field in shown] == shown
    for model in (SweepFile, Plot, Requirement, Settings):
        assert set(RELEASED["keys"][model.__name__]) <= set(model.model_fields)


@pytest.mark.usefixtures("here")
@pytest.mark.parametrize("name", RELEASED["sweeps"])
def test_a_released_sweep_file_gives_the_same_cells_columns_and_trials(name):
    sweep, then = load_sweep(HERE / "sweeps" / f"{name}.yaml", Project(Path.cwd())), RELEASED["sweeps"][name]
    assert (len(sweep.cells), sweep.columns) == (then["cells"], then["columns"])
    cell = sweep.cells[then["cell"]]
    now = simulate(cell, min(2, sweep.spec.trials), sweep.seed, record=sweep.spec.record)
    # Under the fixed design W is drawn on the singular vectors of X, whose signs are LAPACK's choice.
    for metric in ["pols"] if getattr(cell, "protocol", "") == "fixed_design" else then["trials"]:
        assert now[metric] == pytest.approx(then["trials"][metric], rel=1e-6, abs=1e-12)


def test_a_released_sweep_file_still_draws_its_bounds(here):
    for name in ("osi_proposition_2_1", "osi_proposition_3_5", "osi_proposition_4_3", "osi_lp_regression"):
        text = (HERE / "sweeps" / f"{name}.yaml").read_text(encoding="utf-8")
        results = results_of(re.sub(r"trials: \d+", "trials: 200", text), name)
        legends = draw_figure([results]).legends
        labels = [label.get_text() for legend in legends for label in legend.texts]
        assert sum(label.startswith("bound of") for label in labels) == len(results.sweep["plot"]["bound"])


def test_every_table_keeps_its_columns_in_their_places():
    for path, columns in RELEASED["tables"].items():
        name = Path(path).stem
        if name == "claims":
            now = Row._fields
        elif name == "required_k":
            now = required_k.table(Results(BASELINE / Path(path).parent)).columns
        else:
            stored = {record.parent.name: Results(record.parent) for record in BASELINE.glob("*/provenance.json")}
            table = Paper.every_table(list(map(Outline.of, stored.values())))[name]
            now = table.make([stored[sweep] for sweep in table.sweeps]).columns
        assert list(now[: len(columns)]) == columns, path
