"""Expand a block of parameters into components: any list or range, at any depth, is an axis."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from resketch.components import Component, Model, admits, families
from resketch.datasets.sources import File, Source, checksum_of
from resketch.errors import InputError, suggest
from resketch.problems import Dataset, Problem
from resketch.sweeps.document import Document, Place


class Range(Model):
    """Values from one end to the other, both included."""

    start: float = Field(alias="from")
    to: float
    step: float | None = Field(default=None, gt=0)
    points: int | None = Field(default=None, ge=2)
    scale: Literal["linear", "log"] = "linear"

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        if (self.step is None) == (self.points is None):
            raise ValueError("a range takes either `step` or `points`")
        if self.to < self.start:
            raise ValueError(f"`to` ({self.to:g}) must not be less than `from` ({self.start:g})")
        if self.scale == "log" and (self.step or self.start <= 0):
            raise ValueError("a range with `scale: log` takes `points`, and a positive `from`")
        return self

    def count(self) -> int:
        return self.points or math.ceil((_exact(self.to) - _exact(self.start)) / _exact(self.step or 1)) + 1

    def numbers(self, whole: bool) -> list[float]:
        """Steps are exact decimals, so 0.1 + 0.2 gives the cell 0.3. `points` are rounded where k is whole."""
        steps, start = range(self.count() - 1), _exact(self.start)
        if self.step:
            return [*(float(start + i * _exact(self.step)) for i in steps), self.to]
        if self.scale == "log":
            inner = [self.start * (self.to / self.start) ** (i / len(steps)) for i in steps]
        else:
            inner = [self.start + (self.to - self.start) * i / len(steps) for i in steps]
        return [round(x) if whole else float(f"{x:.12g}") for x in (*inner, self.to)]


def _exact(number: float) -> Fraction:
    return Fraction(repr(number))


@dataclass(frozen=True)
class Axis:
    """Alternatives, counted before any is made. Each comes with the place where it was written."""

    size: int
    make: Callable[[], Iterator[tuple[Any, Place]]]


def _single(value: Any, place: Place) -> Axis:
    return Axis(1, lambda: iter([(value, place)]))


def _either(axes: list[Axis]) -> Axis:
    return Axis(sum(axis.size for axis in axes), lambda: (item for axis in axes for item in axis.make()))


def spelling_of(name: Any, valid: Sequence[str]) -> str | None:
    """Return the valid name that `name` spells, in any letter case and with or without separators. Else None."""

    def bare(text: str) -> str:
        return "".join(filter(str.isalnum, text.casefold()))

    if not isinstance(name, str):
        return None
    if name in valid:
        return name
    return next((candidate for candidate in valid if bare(candidate) == bare(name)), None)


def resolve_name(document: Document, place: Place, name: Any, valid: list[str], what: str) -> str:
    """Return the valid name that `name` spells. Raises `InputError`, with the nearest one, if there is none."""
    spelt = spelling_of(name, valid)
    if spelt is None:
        raise document.error(place, f"unknown {what} '{name}'. {suggest(name, valid)}")
    return spelt


class Expander:
    """Reads components out of one document. `folder` is what its file paths are relative to."""

    def __init__(self, document: Document, folder: Path, datasets: Mapping[str, Callable[[], Source]]) -> None:
        self.document, self.folder, self.datasets = document, folder, datasets
        self._checksums: dict[tuple[Path, ...], str] = {}

    def blocks(self, model: type[Component], value: Any, place: Place) -> Axis:
        """The cells of one block of parameters, or of a list of blocks."""
        if isinstance(value, list) and value:
            return _either([self._product(model, block, (*place, i)) for i, block in enumerate(value)])
        return self._product(model, value, place)

    def component(self, family: type[Component], value: Any, place: Place) -> Axis:
        if isinstance(value, list):
            return self._list(value, place, lambda item, at: self.component(family, item, at))
        what, kinds = family.noun(), family.kinds()
        named = self.datasets if issubclass(Source, family) else {}
        fields = dict(value) if isinstance(value, dict) else {"kind": value}
        if any(":" in key for key in fields):
            raise self.document.error(place, "a key holds a colon. Put a space after each colon.")
        if named and isinstance(value, str) and Path(value).suffix and value not in named:
            raise self.document.error(place, f"a file is written {{kind: file, path: {value}, target: COLUMN}}.")
        if "kind" not in fields:
            raise self.document.error(place, f"`kind` is missing. Add it. {suggest('', [*kinds, *named])}")
        written = fields.pop("kind")
        if isinstance(written, list):
            return self._list(written, place, lambda kind, _: self.component(family, {**fields, "kind": kind}, place))
        at = (*place, "kind") if isinstance(value, dict) else place
        kind = resolve_name(self.document, at, written, [*kinds, *named], what)
        if kind in kinds and (fields or kind not in named):  # the user's name wins
            return self._product(kinds[kind], fields, place)
        if fields:
            raise self.document.error(place, f"'{kind}' takes its options from datasets.yaml. Set them there.")
        return _single(named[kind](), place)

    def _list(self, items: list[Any], place: Place, read: Callable[[Any, Place], Axis]) -> Axis:
        if not items:
            raise self.document.error(place, "the list is empty, so the sweep would have no cells. Add a value.")
        return _either([read(item, (*place, i)) for i, item in enumerate(items)])

    def _scalars(self, annotation: Any, value: Any, place: Place) -> Axis:
        if admits(annotation, tuple):  # a list of column names is one value
            return _single(value, place)
        if isinstance(value, list):
            return self._list(value, place, lambda item, at: self._scalars(annotation, item, at))
        if not isinstance(value, dict):
            return _single(value, place)
        self.document.mapping(place, value, ["from", "to", "step", "points", "scale"])
        if "from" not in value:
            raise self.document.error(place, "`from` is missing from the range. Add it.")
        span, whole = self.document.build(Range, value, place), not admits(annotation, float)
        return Axis(span.count(), lambda: ((number, place) for number in span.numbers(whole)))

    def _product(self, model: type[Component], fields: Any, place: Place) -> Axis:
        if absent := model.lacking():
            raise self.document.error(place, f"the class {model.__name__} lacks {absent}. Add it.")
        valid = [name for name in model.model_fields if name != "kind" and name not in model.internal]
        axes = {
            name: self.component(families(model)[name], value, (*place, name))
            if name in families(model)
            else self._scalars(model.model_fields[name].annotation, value, (*place, name))
            for name, value in self.document.mapping(place, fields, valid).items()
        }

        def make() -> Iterator[tuple[Any, Place]]:
            for choice in itertools.product(*(axis.make() for axis in axes.values())):
                values = {name: value for name, (value, _) in zip(axes, choice, strict=True)}
                places = {name: at for name, (_, at) in zip(axes, choice, strict=True)}
                made = self.document.build(model, values, place, places)
                self._require_targets(made, places)
                yield self._located(made, places["path"]) if isinstance(made, File) else made, place

        return Axis(math.prod(axis.size for axis in axes.values()), make)

    def _require_targets(self, made: Component, places: dict[str, Place]) -> None:
        for name, family in families(type(made)).items():
            source = vars(made)[name]
            if family in (Problem, Dataset) and isinstance(source, Source) and not source.has_target():
                raise self.document.error(
                    places[name],
                    f"'{source.title()}' has no `target`. Name the column to predict, or set `draw_target`.",
                )

    def _located(self, source: File, place: Place) -> File:
        source = source.model_copy(update={"folder": str(self.folder)})
        paths = tuple(source.locations())
        if paths not in self._checksums:
            try:
                self._checksums[paths] = checksum_of(source)
            except InputError as error:
                raise self.document.error(place, str(error)) from None
        return source.model_copy(update={"checksum": self._checksums[paths]})
