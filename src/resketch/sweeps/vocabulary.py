"""Every parameter and value that an experiment could be given, whether or not a sweep uses it.

Claims, captions and plots name parameters and values. This tells one that was edited out of the sweep, which is no
fault, from a mistake in spelling, which is.
"""

import functools
import typing
from collections.abc import Iterable, Iterator
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import TypeAdapter, ValidationError
from pydantic.fields import FieldInfo

from resketch.components import Component, admits, families
from resketch.datasets.sources import Source


class _Parameter(NamedTuple):
    """A field of a component, which fills a parameter column."""

    field: FieldInfo
    component_family: type[Component] | None
    """The base class of the components that the field holds, such as `Sketch`. None if it holds a number or text."""


def _parameters_of(
    model: type[Component], prefix: str = "", enclosing: tuple[type, ...] = ()
) -> Iterator[tuple[str, _Parameter]]:
    """Yield (column, parameter) for each field of a model, and of every kind of component that could stand inside it.

    So least squares gives "k", "sketch", "sketch.zeta" and more. `prefix` begins the columns' names, as "sketch." does.
    `enclosing` are the families (base classes, such as `Sketch`) that the recursion has already entered.
    """
    for name, field in model.model_fields.items():
        if name == "kind" or name in model.internal:  # resketch fills in the internal fields itself
            continue
        family = families(model).get(name)  # None unless the field holds a component
        yield prefix + name, _Parameter(field, family)
        if family is None or family in enclosing:  # a plug-in's sketch may hold a sketch, and so on without end
            continue
        for kind in family.kinds().values():
            yield from _parameters_of(kind, f"{prefix}{name}.", (*enclosing, family))


def _literals(annotation: Any) -> list[str]:
    """Return the words that an annotation allows, such as "sqrt" in `int | Literal["sqrt"]`."""
    arguments = typing.get_args(annotation)
    if typing.get_origin(annotation) is Literal:
        return [word for word in arguments if isinstance(word, str)]
    return [word for argument in arguments for word in _literals(argument)]


def _field_accepts(field: FieldInfo, value: Any) -> bool:
    """Return whether a field that holds no component could have this value in its column of the outputs."""
    if admits(field.annotation, tuple):  # a tuple stands in its column as one text, such as "a, b"
        return isinstance(value, str)
    if isinstance(value, float) and value.is_integer():  # a sweep file may write 1000 as 1e3
        value = int(value)
    annotation: Any = field.annotation
    if field.metadata:  # its limits, such as ge=1
        annotation = Annotated[annotation, *field.metadata]
    try:
        TypeAdapter(annotation).validate_python(value, strict=True)
    except ValidationError:
        return False
    return True


class Vocabulary:
    """The parameter columns that one experiment can have, and the values that each can take.

    `named_data` are the names in datasets.yaml.
    """

    def __init__(self, experiment: type[Component], named_data: Iterable[str]) -> None:
        self._experiment = experiment
        self._named_data = list(named_data)

    @functools.cached_property
    def _parameters(self) -> dict[str, list[_Parameter]]:
        """The fields behind each column. Several kinds may each have a field of one name, as with `sketch.alpha`."""
        found: dict[str, list[_Parameter]] = {}
        for column, parameter in _parameters_of(self._experiment):
            found.setdefault(column, []).append(parameter)
        return found

    def columns(self) -> list[str]:
        """Return every possible column, such as `k`, `sketch` and `sketch.zeta`."""
        return list(self._parameters)

    def is_numeric(self, column: str) -> bool:
        """Return whether the column exists, and can hold a number."""
        annotations = [parameter.field.annotation for parameter in self._parameters.get(column, ())]
        return any(admits(annotation, int) or admits(annotation, float) for annotation in annotations)

    def words(self, column: str) -> list[str]:
        """Return the names that the column can hold: kinds, named data sets, and choices such as `holdout`."""
        found: list[str] = []
        for field, family in self._parameters.get(column, ()):
            if family is None:  # the field holds no component, so its only names are those of a `Literal`
                found += _literals(field.annotation)
                continue
            found += family.kinds()
            family_includes_real_data = issubclass(Source, family)  # `Source` inherits from `Problem` and others
            if family_includes_real_data:
                found += self._named_data
        return list(dict.fromkeys(found))

    def allows(self, column: str, value: Any) -> bool:
        """Return whether some cell of the experiment could have this value in this parameter column.

        The value must be a known name, such as "gaussian" for `sketch`, or fit the type and limits of a field that
        holds a number or text, as 64 does for `k`.
        """
        is_known_name = value in self.words(column)
        if is_known_name:
            return True
        # A field that holds a component, such as a sketch, can show only a known name in its column.
        parameters = self._parameters.get(column, ())
        scalar_fields = [parameter.field for parameter in parameters if parameter.component_family is None]
        return any(_field_accepts(field, value) for field in scalar_fields)
