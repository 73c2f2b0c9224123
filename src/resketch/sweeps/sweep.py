"""A sweep file, validated and expanded into its cells."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from resketch.changes.states import state_of
from resketch.datasets import File
from resketch.datasets.sources import Source
from resketch.errors import InputError
from resketch.experiments import Experiment
from resketch.experiments.procedures import Procedural
from resketch.experiments.spectra import obstacle
from resketch.language.singular import COHERENCE
from resketch.machine.files import shown
from resketch.paper import Outline, Paper
from resketch.plugins.loading import apart_from, blaming_user_code, code_behind
from resketch.sweeps.axes import Expander, resolve_name
from resketch.sweeps.captions import TEXT_KEYS, CaptionWriter, build_passages
from resketch.sweeps.claim_reading import ClaimReader, build_claims
from resketch.sweeps.document import Document, read_document
from resketch.sweeps.models import Plot, Requirement, SearchSettings, SweepFile
from resketch.sweeps.picking import PickReader
from resketch.sweeps.plot_choice import choose_plot, without_absent_columns
from resketch.sweeps.plot_looks import check_looks, read_references
from resketch.sweeps.project import Project, Settings, display_name, load_plugins
from resketch.sweeps.vocabulary import Vocabulary
from resketch.values import Scalar

_RESERVED = ("tables", "claims.csv", "report.html", "readme.md")
_LAST = ("algorithm", "sketch", "oversampling", "k", "step")
"""What is varied most reads best last."""


@dataclass(frozen=True)
class Sweep:
    """A sweep file once it is read: its keys in `spec`, and its `cells`."""

    name: str
    file: str
    text: str
    spec: SweepFile
    """With the seed, the plot and the captions filled in."""
    cells: list[Experiment]
    parameters: list[dict[str, Scalar]]
    """Each cell's value in every parameter column that it has."""
    columns: list[str]
    """The parameter columns of the outputs."""
    depends_on: dict[str, str] = field(default_factory=dict)
    """The state of each file and folder that its key `depends_on` names."""
    notes: tuple[str, ...] = ()
    """What its author should know, although it runs: a claim may name a sketch that the cells no longer have."""

    @property
    def seed(self) -> int:
        assert self.spec.seed is not None
        return self.spec.seed

    def metrics(self) -> dict[str, str]:
        cell = self.cells[0]
        return {**cell.metrics, **{name: cell.optional_metrics[name] for name in self.spec.record}}

    def outline(self) -> Outline:
        varying = [column for column in self.columns if len({row.get(column) for row in self.parameters}) > 1]
        return Outline(self.name, self.spec.paper, self.spec.experiment, varying)

    def is_searched(self) -> bool:
        return any(claim.for_all for claim in self.spec.claims)

    def has_claims(self) -> bool:
        return bool(self.spec.claims or Paper.statements_on(self.name, self.spec.paper))

    def asked_of_the_matrix(self) -> list[str]:
        """The costly facts that its claims use. A `coherence` of the experiment's own goes first."""
        asked = {name for claim in self.spec.claims for name in claim.asks_of_the_matrix()}
        own = {*self.metrics(), *(self.cells[0].fact_names or ()), *type(self.cells[0]).model_fields}
        return sorted(asked - (own & {COHERENCE})) if asked and not any(map(obstacle, self.cells)) else []

    def paper_plugins(self) -> dict[str, str]:
        """The users' code behind its paper and its bounds."""
        papers = [
            p for name, p in Paper.known().items() if name == self.spec.paper or {*p.bounds} & {*self.spec.plot.bound}
        ]
        return {origin: code for paper in papers for origin, code in code_behind(paper.named()).items()}


def _read_spec(document: Document) -> SweepFile:
    values = dict(document.mapping((), document.data, list(SweepFile.model_fields)))
    if isinstance(values.get("plot"), str):
        values["plot"] = {"kind": values["plot"]}
    if isinstance(plot := values.get("plot"), dict) and "reference" in plot:
        values["plot"] = {**plot, "reference": read_references(document, plot["reference"], plot.get("kind"))}
    for key, model in (("plot", Plot), ("require", Requirement), ("search", SearchSettings)):
        if values.get(key) is None:
            values.pop(key, None)
        else:
            valid = None if model is Requirement else list(model.model_fields)  # its metric is known only later
            values[key] = document.mapping((key,), values[key], valid)
            values[key] = document.build(model, values[key], (key,))
    for key in TEXT_KEYS:
        if key in values:
            values[key] = build_passages(document, key, values[key])
    values["claims"] = () if values.get("claims") is None else build_claims(document, values["claims"])
    return document.build(SweepFile, values, ())


def _too_large(cell: Experiment) -> tuple[str, str, str]:
    """What needs the memory, where, and the mend."""
    what = "GiB of memory would be needed by one cell"
    for file in (part for part in cell.parts() if isinstance(part, File)):
        what += " on {}, which is about {:,} × {:,}".format(file.path, *file.shape())
        return what, "parameters", "Use a part of the file (`first_rows`, `drop`) or a smaller k"
    return what, "parameters", "Make it smaller"


def _expand(document: Document, spec: SweepFile, expander: Expander, limits: Settings) -> list[Experiment]:
    def refuse_above(size: float, key: str, what: str, place: str, mend: str = "Make it smaller") -> None:
        if size > getattr(limits, key):
            amount = f"{size:,.0f}" if size < 1e15 else f"about 10^{len(str(int(size))) - 1}"
            limit = f"{getattr(limits, key):,.0f}"
            raise document.error(
                (place,),
                f"{amount} {what}, and the limit is {limit}. {mend}, or raise `{key}` in config.yaml.",
            )

    axis = expander.blocks(Experiment.kinds()[spec.experiment], spec.parameters, ("parameters",))
    refuse_above(axis.size, "max_cells", "cells", "parameters")
    refuse_above(spec.trials, "max_trials", "trials", "trials")
    refuse_above(axis.size * spec.trials, "max_rows", f"rows ({axis.size:,} cells × {spec.trials:,} trials)", "trials")
    cells: dict[Experiment, None] = {}
    for cell, _ in axis.make():
        try:
            memory = cell.cost(spec.method == "literal").memory / 2**30
        except OverflowError:
            memory = 1e300
        if memory > limits.max_memory_gib:
            refuse_above(memory, "max_memory_gib", *_too_large(cell))
        cells[cell] = None
    return list(cells)


def _columns(cells: list[Experiment]) -> tuple[list[dict[str, Scalar]], list[str]]:
    listed = [list(cell.parameter_columns()) for cell in cells]
    wanted = dict.fromkeys(
        name for row in listed for name, value, worth in row if worth and (value is not None or name == "k")
    )
    tops = list(type(cells[0]).model_fields)
    is_procedural = any(isinstance(cell, Procedural) and cell.work() for cell in cells)
    tops.sort(key=lambda name: _LAST.index(name) if name in _LAST and (name in _LAST[1:4] or is_procedural) else -1)
    columns = sorted(wanted, key=lambda name: tops.index(name.partition(".")[0]))
    return [{name: value for name, value, _ in row} for row in listed], columns


def _refuse_equal_labels(document: Document, cells: list[Experiment], parameters: list[dict[str, Scalar]]) -> None:
    seen: set[tuple[Any, ...]] = set()
    for cell, row in zip(cells, parameters, strict=True):
        if (key := tuple(row.items())) in seen:
            for label in (part.label for part in cell.parts() if isinstance(part, Source) and part.label):
                raise document.error(("parameters",), f"two inputs have the label '{label}'. Give each its own.")
        seen.add(key)


def _check_requirement(
    document: Document, spec: SweepFile, cell: Experiment, parameters: list[dict[str, Scalar]], metrics: list[str]
) -> None:
    assert spec.require
    goals = spec.require.goals()
    if not any(row.get("k") or row.get("oversampling") or row.get("step") is not None for row in parameters):
        raise document.error(("require",), "this needs a sweep over `k` or `step`. Remove it.")
    for name in (name for name in goals if name in cell.optional_metrics and name not in metrics):
        raise document.error(("require", name), f"'{name}' is not kept. Add `record: [{name}]` to the sweep.")
    document.mapping(("require",), goals, [*metrics, "probability", "confidence"])
    if len(goals) != 1:
        raise document.error(
            ("require",), f"name one metric and its limit, as in {{{metrics[0]}: 1.05, probability: 0.95}}."
        )
    if goals.get("ratio", 1) < 1 and spec.experiment in ("least_squares", "lp_regression"):
        raise document.error(("require", "ratio"), "this ratio is never below 1. For 5% above the optimum, write 1.05.")


def _declared(document: Document, folder: Path, names: tuple[str, ...]) -> dict[str, str]:
    paths = [folder / Path(name).expanduser() for name in names]
    for i, path in enumerate(paths):
        if not (path.is_file() or path.is_dir()):
            raise document.error(
                ("depends_on", i), f"no file or folder {shown(path)}. The path is relative to this file."
            )
    return {shown(path): state_of(shown(path)) for path in paths}


def check_name(path: Path) -> None:
    if path.suffix.lower() not in (".yaml", ".yml"):
        raise InputError(f"{shown(path)}: a sweep is a .yaml file. Name the data inside one; see `resketch list`.")
    if path.stem.casefold() in (*_RESERVED, *Paper.every_joined_figure()) or re.search(
        r"^[.\s]|\s$|[{}\\\x00-\x1f]", path.stem
    ):
        raise InputError(f"{shown(path)}: '{path.stem}' cannot name a folder of results. Rename the file.")


def load_sweep(path: Path, project: Project) -> Sweep:
    """Read and validate a sweep file. Raises `InputError` for the first fault, with its line."""
    check_name(path)
    document = read_document(path, display_name(path))
    spec, folder = _read_spec(document), Path(shown(path.parent))
    with apart_from(load_plugins(document, folder, spec.plugins, project.plugins)):
        return _complete(path, document, spec, project)


def _complete(path: Path, document: Document, spec: SweepFile, project: Project) -> Sweep:
    folder = Path(shown(path.parent))
    experiment = resolve_name(document, ("experiment",), spec.experiment, list(Experiment.kinds()), "experiment")
    optional = list(Experiment.kinds()[experiment].optional_metrics)
    record = sorted({resolve_name(document, ("record",), name, optional, "optional metric") for name in spec.record})
    seed = project.settings.seed if spec.seed is None else spec.seed
    spec = spec.model_copy(update={"experiment": experiment, "seed": seed, "record": tuple(record)})
    with blaming_user_code():
        cells = _expand(document, spec, Expander(document, folder, project.datasets), project.settings)
        metrics = [*cells[0].metrics, *record]
    parameters, columns = _columns(cells)
    _refuse_equal_labels(document, cells, parameters)
    if spec.require:
        _check_requirement(document, spec, cells[0], parameters, metrics)
    picks = PickReader(document, parameters, Vocabulary(type(cells[0]), project.datasets))
    plot, plot_notes = without_absent_columns(spec.plot, picks, columns)
    plot = choose_plot(document, spec.model_copy(update={"plot": plot}), parameters, columns, metrics)
    plot = check_looks(picks, folder, plot)
    reader = ClaimReader(picks, cells, metrics)
    claims = tuple(reader.read(claim, ("claims", i)) for i, claim in enumerate(spec.claims))
    captions = CaptionWriter(picks)
    spec = spec.model_copy(update={"plot": plot, "claims": claims, **captions.texts_of(spec)})

    declared = _declared(document, folder, spec.depends_on)
    notes = (*plot_notes, *reader.notes, *captions.notes)
    return Sweep(path.stem, document.name, document.text, spec, cells, parameters, columns, declared, notes)
