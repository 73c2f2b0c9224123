"""A sweep file, validated and expanded into its cells."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from resketch.changes.states import state_of
from resketch.errors import InputError
from resketch.experiments import Experiment
from resketch.experiments.procedures import gives_own_metrics
from resketch.experiments.spectra import obstacle
from resketch.language.cases import Row
from resketch.language.singular import COHERENCE
from resketch.machine.files import relative_name
from resketch.paper import Outline, Paper
from resketch.plugins.loading import blaming_user_code, ignoring_other_plugins, plugin_digests
from resketch.sweeps.axes import Expander, resolve_name
from resketch.sweeps.captions import TEXT_KEYS, CaptionWriter, build_passages
from resketch.sweeps.cells import expand_cells, parameter_table, refuse_equal_labels
from resketch.sweeps.claim_reading import ClaimReader, build_claims
from resketch.sweeps.document import Document, read_document
from resketch.sweeps.models import Plot, Requirement, SearchSettings, SweepFile
from resketch.sweeps.picking import PickReader
from resketch.sweeps.plot_choice import choose_plot, without_absent_columns
from resketch.sweeps.plot_looks import check_looks, read_references
from resketch.sweeps.project import YAML_SUFFIXES, Project, display_name, load_plugins
from resketch.sweeps.vocabulary import Vocabulary
from resketch.values import Scalar

_RESERVED_NAMES = ("tables", "claims.csv", "report.html", "readme.md")
"""resketch writes these beside the sweeps' own results and figures."""
_UNFIT_FOR_A_FOLDER = re.compile(r"^[.\s]|\s$|[{}\\\x00-\x1f]")
"""A leading dot, a space at either end, a brace (a wildcard to Snakemake), a backslash or a control character."""
_EXPERIMENTS_WITH_RATIO_AT_LEAST_ONE = ("least_squares", "lp_regression")
"""The experiments whose ratio compares a residual with the least possible one."""


@dataclass(frozen=True)
class Sweep:
    """A sweep file once it is read: its keys in `spec`, and its `cells`. `load_sweep` makes one.

    Parameters
    ----------
    name : str
        The file's name without its extension. It names the results and the figure.
    file : str
        The file's path, as messages give it.
    text : str
        The file's content.
    spec : SweepFile
        The file's keys, with the seed, the plot and the captions filled in.
    cells : list of Experiment
        An experiment for each combination of the parameters.
    parameters : list of dict
        Each cell's value in every parameter column that it has.
    columns : list of str
        The parameter columns of the outputs.
    depends_on : dict of str to str, optional
        The state of each file and folder that the key `depends_on` names.
    notes : tuple of str, optional
        What the author should know, although the sweep runs: a claim may name a sketch that the cells no longer have.
    place_of_the_method : str, optional
        The file and the line of the key `method`, as a message opens with them.
    plotted_by_name : tuple of str, optional
        The metrics of the plot, if the file chose them, by naming them, a bound on them, or a probability plot.
    """

    name: str
    file: str
    text: str
    spec: SweepFile
    cells: list[Experiment]
    parameters: list[dict[str, Scalar]]
    columns: list[str]
    depends_on: dict[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    place_of_the_method: str = ""
    plotted_by_name: tuple[str, ...] = ()

    @property
    def seed(self) -> int:
        """The seed of the sweep's trials: its own, or else that of config.yaml."""
        assert self.spec.seed is not None
        return self.spec.seed

    def metrics(self) -> dict[str, str]:
        """Return the metrics that each trial records: the experiment's usual ones, and those asked for by `record`.

        Returns
        -------
        dict of str to str
            Each metric's label on an axis, by its name.
        """
        cell = self.cells[0]
        recorded = {name: cell.optional_metrics[name] for name in self.spec.record}
        return {**cell.metrics, **recorded}

    def needed_metrics(self) -> list[str]:
        """Return the metrics without which a cell is of no use: those that the file names, or all if a paper reads it.

        Returns
        -------
        list of str
            Some of `metrics`.
        """
        if Paper.statements_on(self.name, self.spec.paper):
            return list(self.metrics())
        named = {*self.spec.record, *self.plotted_by_name}
        if self.spec.require:
            named.update(self.spec.require.goals())
        for claim in self.spec.claims:
            named.update(claim.names())
        return [metric for metric in self.metrics() if metric in named]

    def probed_metrics(self) -> list[str]:
        """Return the metrics whose extreme trials are probed for rounding: those of a user's function that claims use.

        Returns
        -------
        list of str
            Some of `metrics`. There are none under `method: exact`, where every outcome is probed.
        """
        if self.spec.method == "exact" or not gives_own_metrics(self.cells[0]):
            return []
        named = {name for claim in self.spec.claims for name in claim.names()}
        return [metric for metric in self.metrics() if metric in named]

    def outline(self) -> Outline:
        """Return what a paper is told of the sweep before it has run: its names, and the columns that vary."""
        varying = []
        for column in self.columns:
            values = {row.get(column) for row in self.parameters}
            if len(values) > 1:
                varying.append(column)
        return Outline(self.name, self.spec.paper, self.spec.experiment, varying)

    def is_searched(self) -> bool:
        """Return whether any claim has `for_all`, and so asks for a search for its worst input."""
        return any(claim.for_all for claim in self.spec.claims)

    def has_claims(self) -> bool:
        """Return whether anything is to be checked against the trials: the file's claims, or a paper's statements."""
        return bool(self.spec.claims or Paper.statements_on(self.name, self.spec.paper))

    def matrix_facts_needed(self) -> list[str]:
        """Return the costly facts about the cells' matrices, such as singular values, that the claims need computed.

        There are none if they cannot be had for some cell. If the experiment has a `coherence` of its own, a claim
        means that one.
        """
        asked: set[str] = set()
        for claim in self.spec.claims:
            asked |= claim.matrix_facts_needed()
        if not asked:
            return []
        if any(obstacle(cell) for cell in self.cells):  # a reason why some cell's matrix cannot give them
            return []
        cell = self.cells[0]
        names_in_the_experiment = {*self.metrics(), *(cell.fact_names or ()), *type(cell).model_fields}
        if COHERENCE in names_in_the_experiment:
            asked.discard(COHERENCE)
        return sorted(asked)

    def paper_plugins(self) -> dict[str, str]:
        """Return the users' code that defines the sweep's paper or a bound on its plot, with its digests."""
        code: dict[str, str] = {}
        for name, paper in Paper.known().items():
            gives_a_bound = any(bound in paper.bounds for bound in self.spec.plot.bound)
            if name == self.spec.paper or gives_a_bound:
                instance = paper.named()
                code.update(plugin_digests(instance))  # nothing, for a built-in paper
        return code


def load_sweep(path: Path, project: Project) -> Sweep:
    """Read a sweep file, validate it, and expand it into cells. No trial is run.

    Parameters
    ----------
    path : pathlib.Path
        The sweep's YAML file.
    project : Project
        The project whose settings, plug-ins and named data sets apply.

    Returns
    -------
    Sweep
        The file's keys and its cells.

    Raises
    ------
    InputError
        For the first fault in the file, with its line.
    """
    check_name(path)
    document = read_document(path, display_name(path))
    spec = _read_spec(document)
    folder = Path(relative_name(path.parent))
    plugins = load_plugins(document, folder, spec.plugins, beside=project.plugins)
    with ignoring_other_plugins(plugins):  # those that other sweeps have loaded must not change what this one means
        return _build_sweep(path.stem, folder, document, spec, project)


def check_name(path: Path) -> None:
    """Raise `InputError` unless this is the path of a YAML file whose name can also name a folder of results."""
    if path.suffix.lower() not in YAML_SUFFIXES:
        raise InputError(
            f"{relative_name(path)}: a sweep is a .yaml file. Name the data inside one; see `resketch list`."
        )
    # resketch uses these names for other outputs, such as the report, or a paper's figure made from several sweeps.
    names_of_other_outputs = (*_RESERVED_NAMES, *Paper.every_joined_figure())
    is_taken = path.stem.casefold() in names_of_other_outputs
    if is_taken or _UNFIT_FOR_A_FOLDER.search(path.stem):
        raise InputError(f"{relative_name(path)}: '{path.stem}' cannot name a folder of results. Rename the file.")


def _read_spec(document: Document) -> SweepFile:
    """Return the keys of a sweep file, with their types checked. The `parameters` are left as they are written."""
    values = dict(document.mapping((), document.data, list(SweepFile.model_fields)))
    for key, read_section in (("plot", _read_plot), ("require", _read_requirement), ("search", _read_search)):
        written = values.pop(key, None)
        if written is not None:  # a key with nothing under it has its default
            values[key] = read_section(document, written)
    for key in TEXT_KEYS:
        if key in values:
            values[key] = build_passages(document, key, values[key])
    written_claims = values.pop("claims", None)
    if written_claims is not None:
        values["claims"] = build_claims(document, written_claims)
    return document.build(SweepFile, values, ())


def _read_plot(document: Document, written: Any) -> Plot:
    """Return what is written under `plot`, with its types checked. A single word is the kind of plot."""
    if isinstance(written, str):
        written = {"kind": written}
    if isinstance(written, dict) and "reference" in written:
        references = read_references(document, written["reference"], written.get("kind"))
        written = written | {"reference": references}
    values = document.mapping(("plot",), written, list(Plot.model_fields))
    return document.build(Plot, values, ("plot",))


def _read_requirement(document: Document, written: Any) -> Requirement:
    """Return what is written under `require`. Any key passes for now, since the metrics are known only later."""
    values = document.mapping(("require",), written)
    return document.build(Requirement, values, ("require",))


def _read_search(document: Document, written: Any) -> SearchSettings:
    """Return what is written under `search`, with its types checked."""
    values = document.mapping(("search",), written, list(SearchSettings.model_fields))
    return document.build(SearchSettings, values, ("search",))


def _build_sweep(name: str, folder: Path, document: Document, spec: SweepFile, project: Project) -> Sweep:
    """Return the sweep for a file whose plug-ins are loaded: make its cells, and check its other keys against them.

    `folder` holds the file, and its paths are relative to that.
    """
    spec = _with_names_and_seed(document, spec, project.settings.seed)
    with blaming_user_code():
        cells = expand_cells(spec, Expander(document, folder, project.datasets), project.settings)
        metrics = [*cells[0].metrics, *spec.record]
    parameters, columns = parameter_table(cells)
    refuse_equal_labels(document, cells, parameters)
    if spec.require:
        _check_requirement(document, spec, cells[0], parameters, metrics)

    # The plot, the claims and the captions all name parameters and values. `picks` checks those against the cells.
    picks = PickReader(document, parameters, Vocabulary(type(cells[0]), project.datasets))
    plot, plot_notes = without_absent_columns(spec.plot, picks, columns)
    plot = choose_plot(document, spec.model_copy(update={"plot": plot}), parameters, columns, metrics)
    plot = check_looks(picks, folder, plot)

    claim_reader = ClaimReader(picks, cells, metrics, is_exact=spec.method == "exact")
    claims = tuple(claim_reader.read(claim, ("claims", i)) for i, claim in enumerate(spec.claims))

    caption_writer = CaptionWriter(picks)
    texts = caption_writer.texts_of(spec)

    return Sweep(
        name=name,
        file=document.name,
        text=document.text,
        spec=spec.model_copy(update={"plot": plot, "claims": claims, **texts}),
        cells=cells,
        parameters=parameters,
        columns=columns,
        depends_on=_states_of_dependencies(document, folder, spec.depends_on),
        notes=(*plot_notes, *claim_reader.notes, *caption_writer.notes),
        place_of_the_method=document.located(("method",), message=""),
        plotted_by_name=plot.metric if spec.plot.metric or spec.plot.bound or plot.kind == "probability" else (),
    )


def _with_names_and_seed(document: Document, spec: SweepFile, default_seed: int) -> SweepFile:
    """Return the keys with `experiment` and `record` in their proper spelling, and with a seed if they had none."""
    experiments = Experiment.kinds()
    experiment = resolve_name(document, ("experiment",), spec.experiment, list(experiments), "experiment")
    optional = list(experiments[experiment].optional_metrics)
    record = {resolve_name(document, ("record",), name, optional, "optional metric") for name in spec.record}
    seed = default_seed if spec.seed is None else spec.seed
    return spec.model_copy(update={"experiment": experiment, "seed": seed, "record": tuple(sorted(record))})


def _has_a_size_to_choose(row: Row) -> bool:
    """Return whether a cell has a sketch size or a step, of which `require` can ask for the smallest."""
    return bool(row.get("k") or row.get("oversampling")) or row.get("step") is not None


def _check_requirement(
    document: Document, spec: SweepFile, cell: Experiment, parameters: Sequence[Row], metrics: list[str]
) -> None:
    """Raise `InputError` unless the sweep's `require`, as in {ratio: 1.05, probability: 0.95}, can be answered.

    It asks for the smallest k or step at which a metric stays within a limit. So the cells must have a k or a step, and
    it must name exactly one of the recorded `metrics`, with a limit that can be met. `cell` is any one of the sweep's
    cells, and `parameters` holds the parameters of all.
    """
    assert spec.require
    goals = spec.require.goals()  # the limit on each metric that it names
    if not any(_has_a_size_to_choose(row) for row in parameters):
        raise document.error(("require",), "this needs a sweep over `k` or `step`. Remove it.")
    for name in goals:
        if name in cell.optional_metrics and name not in metrics:
            raise document.error(("require", name), f"'{name}' is not kept. Add `record: [{name}]` to the sweep.")
    document.mapping(("require",), goals, [*metrics, "probability", "confidence"])  # refuses an unknown metric
    if len(goals) != 1:
        example = f"{{{metrics[0]}: 1.05, probability: 0.95}}"
        raise document.error(("require",), f"name one metric and its limit, as in {example}.")
    wants_ratio_below_one = "ratio" in goals and goals["ratio"] < 1
    if wants_ratio_below_one and spec.experiment in _EXPERIMENTS_WITH_RATIO_AT_LEAST_ONE:
        raise document.error(("require", "ratio"), "this ratio is never below 1. For 5% above the optimum, write 1.05.")


def _states_of_dependencies(document: Document, folder: Path, names: tuple[str, ...]) -> dict[str, str]:
    """Return, by path, a text for each file or folder under `depends_on` that changes when it is edited.

    The `names` are relative to `folder`. Raises `InputError` if one does not exist.
    """
    paths = [folder / Path(name).expanduser() for name in names]
    for i, path in enumerate(paths):
        if not (path.is_file() or path.is_dir()):
            message = f"no file or folder {relative_name(path)}. The path is relative to this file."
            raise document.error(("depends_on", i), message)
    return {relative_name(path): state_of(relative_name(path)) for path in paths}
