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
    def _check_keys_agree(self) -> Self:
        """Refuse a range that runs backwards, or whose `step`, `points` and `scale` do not go together."""
        if (self.step is None) == (self.points is None):
            raise ValueError("a range takes either `step` or `points`")
        if self.to < self.start:
            raise ValueError(f"`to` ({self.to:g}) must not be less than `from` ({self.start:g})")
        if self.scale == "log" and (self.step or self.start <= 0):
            raise ValueError("a range with `scale: log` takes `points`, and a positive `from`")
        return self

    def count(self) -> int:
        """Return how many values the range has, without making them."""
        if self.points is not None:
            return self.points
        assert self.step is not None
        length = _as_exact_decimal(self.to) - _as_exact_decimal(self.start)
        return math.ceil(length / _as_exact_decimal(self.step)) + 1  # `to` is included, even after a shorter last step

    def numbers(self, whole: bool) -> list[float]:
        """Return the values of the range. With `whole`, those that come from `points` are rounded to whole numbers.

        Steps are added as exact decimals, so 0.1 + 0.2 gives the cell 0.3. The last step may be a shorter one.
        """
        intervals = self.count() - 1
        if self.step:
            start = _as_exact_decimal(self.start)
            step = _as_exact_decimal(self.step)
            values = [float(start + i * step) for i in range(intervals)]
            return [*values, self.to]

        if self.scale == "log":
            values = [self.start * (self.to / self.start) ** (i / intervals) for i in range(intervals)]
        else:
            values = [self.start + (self.to - self.start) * i / intervals for i in range(intervals)]
        values.append(self.to)
        if whole:
            return [round(value) for value in values]
        return [float(f"{value:.12g}") for value in values]  # twelve digits drop the noise of rounding


def _as_exact_decimal(number: float) -> Fraction:
    """Return a float as the exact decimal that it is written as: 0.1 gives 1/10."""
    return Fraction(repr(number))


@dataclass(frozen=True)
class Axis:
    """The values that one part of a sweep file stands for. They are counted before any is made."""

    size: int
    make: Callable[[], Iterator[tuple[Any, Place]]]
    """Yields each value, with the place where it was written."""

    def first_value(self) -> Any:
        """Make the first value, and return it."""
        value, _ = next(self.make())
        return value


def _single(value: Any, place: Place) -> Axis:
    """Return an axis that has just this value."""
    return Axis(1, lambda: iter([(value, place)]))


def _concatenated(axes: list[Axis]) -> Axis:
    """Return an axis that has the values of all these, one after another."""

    def make() -> Iterator[tuple[Any, Place]]:
        for axis in axes:
            yield from axis.make()

    return Axis(sum(axis.size for axis in axes), make)


def _letters_and_digits(text: str) -> str:
    """Return the text in lower case, without any character but letters and digits."""
    return "".join(filter(str.isalnum, text.casefold()))


def spelling_of(name: Any, valid: Sequence[str]) -> str | None:
    """Return the valid name that `name` spells, in any letter case and with or without separators. Else None."""
    if not isinstance(name, str):
        return None
    if name in valid:
        return name
    wanted = _letters_and_digits(name)
    for candidate in valid:
        if _letters_and_digits(candidate) == wanted:
            return candidate
    return None


def resolve_name(document: Document, place: Place, name: Any, valid: list[str], what: str) -> str:
    """Return the valid name that `name` spells. Raises `InputError` at `place`, with the nearest one, if there is none.

    `what` is the sort of thing that is named, such as "metric", for the message.
    """
    spelt = spelling_of(name, valid)
    if spelt is None:
        raise document.error(place, f"unknown {what} '{name}'. {suggest(name, valid)}")
    return spelt


class Expander:
    """Turns the values in one document into axes of components.

    `folder` is what the document's file paths are relative to. `datasets` holds, for each name in datasets.yaml, a
    function that returns that data. In every method, `place` is where `value` was written.
    """

    def __init__(self, document: Document, folder: Path, datasets: Mapping[str, Callable[[], Source]]) -> None:
        self.document = document
        self.folder = folder
        self.datasets = datasets
        self._checksums: dict[tuple[Path, ...], str] = {}
        """The checksum of each data set's files, so that many cells on one file read it once."""

    def blocks(self, model: type[Component], value: Any, place: Place) -> Axis:
        """Return the cells of the experiment `model` that a block of parameters, or a list of blocks, stands for."""
        if isinstance(value, list) and value:
            return _concatenated([self._product(model, block, (*place, i)) for i, block in enumerate(value)])
        return self._product(model, value, place)

    def component(self, family: type[Component], value: Any, place: Place) -> Axis:
        """Return the components of a family, such as `Sketch`, that the `value` written at `place` stands for.

        The value is a kind's name, a mapping with `kind` and that kind's parameters, or a list of these. Where the
        family takes real data, a name from datasets.yaml will do too. The components are counted, but not yet made.
        """
        if isinstance(value, list):
            return self._list(value, place, lambda item, item_place: self.component(family, item, item_place))
        kinds = family.kinds()
        family_includes_real_data = issubclass(Source, family)  # `Source` inherits from `Problem`, `Matrix` and others
        datasets = self.datasets if family_includes_real_data else {}
        names = [*kinds, *datasets]

        fields = self._as_fields(value, place, valid_kinds=names, dataset_names=list(datasets))
        written_kind = fields.pop("kind")
        if isinstance(written_kind, list):  # several kinds that share their other parameters
            return self._list(written_kind, place, lambda one, _: self.component(family, fields | {"kind": one}, place))
        kind_place = (*place, "kind") if isinstance(value, dict) else place
        kind = resolve_name(self.document, kind_place, written_kind, names, family.noun())
        if kind in datasets and not fields:  # a name from datasets.yaml wins over a kind of that name
            return _single(datasets[kind](), place)
        if kind not in kinds:  # so it names a data set, and was given options
            raise self.document.error(place, f"'{kind}' takes its options from datasets.yaml. Set them there.")
        return self._product(kinds[kind], fields, place)

    def _as_fields(self, value: Any, place: Place, valid_kinds: list[str], dataset_names: list[str]) -> dict[str, Any]:
        """Return a component that was written as a bare name or as a mapping, as a new dict that has the key `kind`.

        So "gaussian" gives {"kind": "gaussian"}. Common slips raise `InputError` at `place`. `valid_kinds` are listed
        in the message if `kind` is missing. `dataset_names` are those of datasets.yaml if real data may stand here, and
        else empty.
        """
        fields = dict(value) if isinstance(value, dict) else {"kind": value}
        if any(":" in key for key in fields):  # YAML reads {kind:gaussian} as one key
            raise self.document.error(place, "a key holds a colon. Put a space after each colon.")
        takes_real_data = bool(dataset_names)
        if takes_real_data and _looks_like_a_file(value) and value not in dataset_names:
            raise self.document.error(place, f"a file is written {{kind: file, path: {value}, target: COLUMN}}.")
        if "kind" not in fields:
            list_of_kinds = suggest("", valid_kinds)  # with no misspelt word to match, it only lists them
            raise self.document.error(place, f"`kind` is missing. Add it. {list_of_kinds}")
        return fields

    def _list(self, items: list[Any], place: Place, read: Callable[[Any, Place], Axis]) -> Axis:
        """Return the values of all the items of a list. `read` turns one item, given with its place, into an axis."""
        if not items:
            raise self.document.error(place, "the list is empty, so the sweep would have no cells. Add a value.")
        return _concatenated([read(item, (*place, i)) for i, item in enumerate(items)])

    def _scalars(self, annotation: Any, value: Any, place: Place) -> Axis:
        """Return the values of a parameter that holds no component, and was written as one value, a list or a range.

        `annotation` is the parameter's type. If that is a tuple, as for a list of column names, a list is a single
        value.
        """
        if admits(annotation, tuple):
            return _single(value, place)
        if isinstance(value, list):
            return self._list(value, place, lambda item, item_place: self._scalars(annotation, item, item_place))
        if isinstance(value, dict):
            return self._range(value, place, whole=not admits(annotation, float))
        return _single(value, place)

    def _range(self, value: dict[str, Any], place: Place, whole: bool) -> Axis:
        """Return the numbers of a range such as {from: 10, to: 50, step: 10}. `whole` asks for whole numbers."""
        self.document.mapping(place, value, valid=["from", "to", "step", "points", "scale"])  # refuses any other key
        if "from" not in value:
            raise self.document.error(place, "`from` is missing from the range. Add it.")
        span = self.document.build(Range, value, place)

        def make() -> Iterator[tuple[Any, Place]]:
            for number in span.numbers(whole):
                yield number, place

        return Axis(span.count(), make)

    def _product(self, model: type[Component], fields: Any, place: Place) -> Axis:
        """Return an axis with an instance of `model` for every combination of the values written for its `fields`.

        So {k: [10, 20], sketch: [gaussian, srtt]} gives four. They are counted now, and made only on demand.
        """
        lacking = model.lacking()  # what a user's class has still to define, such as "the method draw"
        if lacking:
            raise self.document.error(place, f"the class {model.__name__} lacks {lacking}. Add it.")
        valid = [name for name in model.model_fields if name != "kind" and name not in model.internal]
        axes: dict[str, Axis] = {}
        for name, value in self.document.mapping(place, fields, valid).items():
            if name in families(model):  # the field holds a component, such as a sketch
                axes[name] = self.component(families(model)[name], value, (*place, name))
            else:
                axes[name] = self._scalars(model.model_fields[name].annotation, value, (*place, name))

        def make() -> Iterator[tuple[Any, Place]]:
            for combination in itertools.product(*(axis.make() for axis in axes.values())):
                chosen = dict(zip(axes, combination, strict=True))  # for each field, a value and its place
                yield self._instance(model, chosen, place), place

        return Axis(math.prod(axis.size for axis in axes.values()), make)

    def _instance(self, model: type[Component], chosen: dict[str, tuple[Any, Place]], place: Place) -> Component:
        """Return one validated instance of `model`. `chosen` holds each field's value, and where that was written."""
        values = {name: value for name, (value, _) in chosen.items()}
        places = {name: value_place for name, (_, value_place) in chosen.items()}
        instance = self.document.build(model, values, place, places)
        self._require_targets(instance, places)
        if isinstance(instance, File):
            return self._with_folder_and_checksum(instance, places["path"])
        return instance

    def _require_targets(self, component: Component, places: dict[str, Place]) -> None:
        """Raise `InputError` if the component uses data for a regression, and that data has no column to predict.

        A regression's data stands in a field that takes a `Problem` or a `Dataset`. `places` says where each field was
        written.
        """
        for name, family in families(type(component)).items():
            source = vars(component)[name]
            is_for_a_regression = family in (Problem, Dataset)
            if is_for_a_regression and isinstance(source, Source) and not source.has_target():
                message = f"'{source.title()}' has no `target`. Name the column to predict, or set `draw_target`."
                raise self.document.error(places[name], message)

    def _with_folder_and_checksum(self, source: File, place: Place) -> File:
        """Return a data file's source with the folder that its path is relative to, and the checksum of its content.

        If it cannot be read, this raises `InputError` at `place`.
        """
        source = source.model_copy(update={"folder": str(self.folder)})
        paths = tuple(source.locations())
        if paths not in self._checksums:
            try:
                self._checksums[paths] = checksum_of(source)
            except InputError as error:
                raise self.document.error(place, str(error)) from None
        return source.model_copy(update={"checksum": self._checksums[paths]})


def _looks_like_a_file(value: Any) -> bool:
    """Return whether a value is text that ends in an extension, such as "houses.csv"."""
    return isinstance(value, str) and bool(Path(value).suffix)
