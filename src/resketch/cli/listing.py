"""The text of `resketch list`: every key, kind and parameter, generated from the models that validate the files."""

import inspect
import textwrap
import typing
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, Literal

from pydantic.fields import FieldInfo

from resketch.components import Component, Model, families
from resketch.datasets import Source
from resketch.experiments import Experiment
from resketch.experiments.algorithms import NO_SKETCH
from resketch.experiments.least_squares import LeastSquaresAlgorithm
from resketch.experiments.randomized_svd import LowRankAlgorithm
from resketch.language.claim import Claim
from resketch.language.parsing import FUNCTIONS, STATISTICS
from resketch.paper import Paper
from resketch.plugins import loading
from resketch.problems import Dataset, Features, Matrix, Problem, Subspace, Target
from resketch.sketches import Sketch
from resketch.sweeps import Project
from resketch.sweeps.axes import resolve_name
from resketch.sweeps.docstrings import summary
from resketch.sweeps.document import Document
from resketch.sweeps.models import Plot, Requirement, SearchSettings, SweepFile

_FAMILY_OF_TOPIC: dict[str, type[Component]] = {
    "experiments": Experiment,
    "sketches": Sketch,
    "least_squares_algorithms": LeastSquaresAlgorithm,
    "randomized_svd_algorithms": LowRankAlgorithm,
    "problems": Problem,
    "matrices": Matrix,
    "subspaces": Subspace,
    "designs": Dataset,
    "data": Source,
    "features": Features,
    "targets": Target,
    "papers": Paper,
}
"""Each topic but `sweep`, with the family of components that it lists."""
_TOPIC_OF_FAMILY = {family: topic for topic, family in _FAMILY_OF_TOPIC.items()}
_LIMIT_SIGNS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}
"""The sign for each of pydantic's limits on a number."""
_LINE_WIDTH = 110
_OUTER_INDENT = 2
"""The indent of a kind, or of a top-level key of a sweep file."""
_INNER_INDENT = 6
"""The indent of what is listed under one of those."""
_HOW_AXES_ARE_WRITTEN = """\
Under `parameters`, any list or range is an axis, at any depth, and the cells are the product of the axes.
A range is {from: 10, to: 50, step: 10} or {from: 1, to: 100, points: 5, scale: log}; both ends are included.
A bare name is short for {kind: name} with its defaults. Any data below can stand for a problem, matrix,
subspace or dataset."""


def listing(topic: str | None, files: Sequence[Path]) -> Iterator[str]:
    """Yield the lines of `resketch list` for one topic, or for all if it is None.

    `files` are plug-ins to load first, so that what they define is listed too.
    """
    project = Project(Path.cwd())
    for file in files:
        loading.load_file(file)
    topics = ["sweep", *_FAMILY_OF_TOPIC]
    if topic:
        # The empty document only gives an error its opening, "resketch list:".
        topics = [resolve_name(Document("resketch list"), place=(), name=topic, valid=topics, what="topic")]
    for name in topics:
        yield name.upper()
        if name == "sweep":
            yield from _sweep_file_lines()
        elif _FAMILY_OF_TOPIC[name] is Source:
            yield from _data_lines(project)
        else:
            yield from _family_lines(_FAMILY_OF_TOPIC[name])
        yield ""


def _sweep_file_lines() -> Iterator[str]:
    """Yield the lines on a sweep file: its keys, what a claim's check may use, and how axes are written."""
    yield from _field_lines(SweepFile, _OUTER_INDENT)
    for key, model in (("plot", Plot), ("require", Requirement), ("claims", Claim), ("search", SearchSettings)):
        yield f"  under {key}:"
        yield from _field_lines(model, _INNER_INDENT)
    about_checks = (
        f"A check uses the statistics {', '.join(STATISTICS)}; the functions {', '.join(FUNCTIONS)}; and the "
        "names of metrics, parameters and facts. sigma(j), tail(j, p) and coherence are of the cell's matrix."
    )
    yield _wrapped(about_checks, _OUTER_INDENT, hanging_indent=0)
    yield textwrap.indent(_HOW_AXES_ARE_WRITTEN, " " * _OUTER_INDENT)


def _data_lines(project: Project) -> Iterator[str]:
    """Yield the lines on real data: each kind of source, the options that they share, and the project's data sets."""
    for kind, source in Source.kinds().items():
        yield from _kind_lines(kind, source, hidden=frozenset(Source.model_fields))
    yield "  options of them all:"
    yield from _field_lines(Source, _INNER_INDENT, hidden=Source.internal | {"kind"})
    yield _wrapped(f"named data sets (datasets.yaml): {', '.join(project.datasets)}", _OUTER_INDENT)


def _family_lines(family: type[Component]) -> Iterator[str]:
    """Yield the lines on each kind of a family. Sources of data belong to several families, and are listed apart."""
    for kind, member in family.kinds().items():
        if not issubclass(member, Source):
            yield from _kind_lines(kind, member)


def _kind_lines(kind: str, member: type[Component], hidden: frozenset[str] = frozenset()) -> Iterator[str]:
    """Yield the lines on one kind: what it is, its parameters but those in `hidden`, and what else it offers."""
    heading = f"{kind}: {summary(inspect.getdoc(member))}"
    if getattr(member, "fixed_width", False):  # a sketch that sets its own number of columns
        heading += " Needs no k."
    yield _wrapped(heading, _OUTER_INDENT, hanging_indent=_INNER_INDENT)
    yield from _field_lines(member, _INNER_INDENT, hidden=member.internal | hidden | {"kind"})
    if issubclass(member, Experiment):
        yield from _metric_and_fact_lines(member)
    if issubclass(member, Paper) and member.bounds:
        yield _wrapped(f"bounds: {', '.join(member.bounds)}", _INNER_INDENT)


def _metric_and_fact_lines(experiment: type[Experiment]) -> Iterator[str]:
    """Yield a line that names an experiment's metrics, and one that explains its facts if it has any."""
    metrics = f"metrics: {', '.join(experiment.metrics)}"
    if experiment.optional_metrics:
        metrics += f"; with `record`: {', '.join(experiment.optional_metrics)}"
    yield _wrapped(metrics, _INNER_INDENT)
    if experiment.fact_names:
        facts = [f"{name} ({meaning})" for name, meaning in experiment.fact_names.items()]
        yield _wrapped(f"facts: {'; '.join(facts)}", _INNER_INDENT)


def _field_lines(model: type[Model], indent: int, hidden: frozenset[str] = frozenset()) -> Iterator[str]:
    """Yield a line such as "k = 8: sketch size [≥ 1]" for each field of a model that is not in `hidden`."""
    for name, field in model.model_fields.items():
        if name in hidden:
            continue
        line = f"{_name_with_default(name, field)}: {field.description or ''}"
        notes = _allowed_values(field, families(model).get(name))
        if notes:
            line += f" [{', '.join(notes)}]"
        yield _wrapped(line, indent)


def _name_with_default(name: str, field: FieldInfo) -> str:
    """Return "name = default" or "name (required)". A default that is empty, or a whole mapping, is not shown."""
    if field.is_required():
        return f"{name} (required)"
    default = field.default
    if default is NO_SKETCH:  # it only marks that no sketch was given, and is no kind that a user could name
        return name
    if isinstance(default, Component):
        return f"{name} = {default.kind}"
    if default in (None, (), "", {}) or isinstance(default, Model):
        return name
    if isinstance(default, bool):
        return f"{name} = {str(default).lower()}"  # as YAML spells it
    return f"{name} = {default}"


def _allowed_values(field: FieldInfo, family: type[Component] | None) -> list[str]:
    """Return notes on what a field accepts: its limits, its choices, and the topic that lists its `family`, if any."""
    notes = []
    for limit in field.metadata:
        for attribute, sign in _LIMIT_SIGNS.items():
            if hasattr(limit, attribute):
                notes.append(f"{sign} {getattr(limit, attribute):g}")
    choices = _literal_choices(field.annotation)
    if choices:
        notes.append(" | ".join(choices))
    if family in _TOPIC_OF_FAMILY:
        notes.append(f"see {_TOPIC_OF_FAMILY[family]}")
    return notes


def _literal_choices(annotation: Any) -> list[str]:
    """Return the values of every `Literal` in a type annotation, at any depth, as text."""
    if typing.get_origin(annotation) is Literal:
        return [str(value) for value in typing.get_args(annotation)]
    choices = []
    for part in typing.get_args(annotation):
        choices += _literal_choices(part)
    return choices


def _wrapped(text: str, indent: int, hanging_indent: int = 4) -> str:
    """Return the text broken into indented lines. Lines after the first are indented by `hanging_indent` more."""
    return textwrap.fill(
        text, _LINE_WIDTH, initial_indent=" " * indent, subsequent_indent=" " * (indent + hanging_indent)
    )
