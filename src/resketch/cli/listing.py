"""`resketch list`, generated from the models that validate the files."""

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
from resketch.sweeps.document import Document
from resketch.sweeps.models import Plot, Requirement, Search, SweepFile

_TOPICS: dict[str, type[Component]] = {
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
_LIMITS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}
_AXES = """\
Under `parameters`, any list or range is an axis, at any depth, and the cells are the product of the axes.
A range is {from: 10, to: 50, step: 10} or {from: 1, to: 100, points: 5, scale: log}; both ends are included.
A bare name is short for {kind: name} with its defaults. Any data below can stand for a problem, matrix,
subspace or dataset."""


def _wrapped(text: str, indent: int, hang: int = 4) -> str:
    return textwrap.fill(text, 110, initial_indent=" " * indent, subsequent_indent=" " * (indent + hang))


def _choices(annotation: Any) -> list[str]:
    if typing.get_origin(annotation) is Literal:
        return list(map(str, typing.get_args(annotation)))
    return [choice for part in typing.get_args(annotation) for choice in _choices(part)]


def _field(name: str, field: FieldInfo, topic: str | None) -> str:
    default = None if field.default is NO_SKETCH else field.default
    default = default.kind if isinstance(default, Component) else default
    if field.is_required():
        head = f"{name} (required)"
    elif default in (None, (), "", {}) or isinstance(default, Model):
        head = name
    else:
        head = f"{name} = {str(default).lower() if isinstance(default, bool) else default}"
    notes = [
        f"{sign} {getattr(limit, key):g}"
        for limit in field.metadata
        for key, sign in _LIMITS.items()
        if hasattr(limit, key)
    ]
    notes += [" | ".join(choices)] if (choices := _choices(field.annotation)) else []
    notes += [f"see {topic}"] if topic else []
    return f"{head}: {field.description or ''}" + (f" [{', '.join(notes)}]" if notes else "")


def _fields(model: type[Model], indent: int, hidden: frozenset[str] = frozenset()) -> Iterator[str]:
    topics = {family: topic for topic, family in _TOPICS.items()}
    for name, field in model.model_fields.items():
        if name not in hidden:
            yield _wrapped(_field(name, field, topics.get(families(model).get(name, Component))), indent)


def _family(family: type[Component], project: Project) -> Iterator[str]:
    common = frozenset(Source.model_fields) if family is Source else frozenset()
    for kind, member in family.kinds().items():
        if family is Source or not issubclass(member, Source):
            about = " ".join((inspect.getdoc(member) or "").split("\n\n")[0].split())
            yield _wrapped(f"{kind}: {about}" + (" Needs no k." if getattr(member, "fixed_width", False) else ""), 2, 6)
            yield from _fields(member, 6, member.internal | common | {"kind"})
            if issubclass(member, Experiment):
                optional = f"; with `record`: {', '.join(member.optional_metrics)}" if member.optional_metrics else ""
                yield _wrapped(f"metrics: {', '.join(member.metrics)}{optional}", 6)
                facts = [f"{name} ({about})" for name, about in (member.fact_names or {}).items()]
                yield from [_wrapped(f"facts: {'; '.join(facts)}", 6)] * bool(facts)
            if issubclass(member, Paper) and member.bounds:
                yield _wrapped(f"bounds: {', '.join(member.bounds)}", 6)
    if family is Source:
        yield "  options of them all:"
        yield from _fields(Source, 6, Source.internal | {"kind"})
        yield _wrapped(f"named data sets (datasets.yaml): {', '.join(project.datasets)}", 2)


def listing(topic: str | None, files: Sequence[Path]) -> Iterator[str]:
    project, topics = Project(Path.cwd()), ["sweep", *_TOPICS]
    for file in files:
        loading.load_file(file)
    for name in [resolve_name(Document("resketch list"), (), topic, topics, "topic")] if topic else topics:
        yield name.upper()
        if name == "sweep":
            yield from _fields(SweepFile, 2)
            for key, model in (("plot", Plot), ("require", Requirement), ("claims", Claim), ("search", Search)):
                yield f"  under {key}:"
                yield from _fields(model, 6)
            yield _wrapped(
                f"A check uses the statistics {', '.join(STATISTICS)}; the functions {', '.join(FUNCTIONS)}; and the "
                "names of metrics, parameters and facts. sigma(j), tail(j, p) and coherence are of the cell's matrix.",
                2,
                0,
            )
            yield textwrap.indent(_AXES, "  ")
        else:
            yield from _family(_TOPICS[name], project)
        yield ""
