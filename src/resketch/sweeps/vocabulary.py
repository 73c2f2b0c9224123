"""Every parameter and value that an experiment could be given, whether or not a sweep uses it.

Claims, captions and plots name parameters and values. This tells one that was edited out of the sweep, which is no
fault, from a mistake in spelling, which is.
"""

import functools
import typing
from collections.abc import Iterable, Iterator
from typing import Annotated, Any, Literal

from pydantic import TypeAdapter, ValidationError
from pydantic.fields import FieldInfo

from resketch.components import Component, admits, families
from resketch.datasets.sources import Source

_Parameter = tuple[FieldInfo, type[Component] | None]
"""A field, and the family of components that it holds, if it holds one."""


def _parameters_of(
    model: type[Component], prefix: str = "", enclosing: tuple[type, ...] = ()
) -> Iterator[tuple[str, _Parameter]]:
    """Yield (column, (field, family)) for each parameter of a model, and of every kind that could stand inside it.

    `family` is the base class of the components that the field holds, such as `Sketch`, or None for a plain value.
    `prefix` begins the columns' names, as "sketch." does. `enclosing` are the families that the model stands inside.
    """
    for name, field in model.model_fields.items():
        if name == "kind" or name in model.internal:  # resketch fills in the internal fields itself
            continue
        family = families(model).get(name)
        yield prefix + name, (field, family)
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


def _accepts(field: FieldInfo, value: Any) -> bool:
    """Return whether a field that holds no component could have this value in its column of the outputs."""
    if admits(field.annotation, tuple):  # a list is shown as text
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
        annotations = [field.annotation for field, _ in self._parameters.get(column, ())]
        return any(admits(annotation, int) or admits(annotation, float) for annotation in annotations)

    def words(self, column: str) -> list[str]:
        """Return the names that the column can hold: kinds, named data sets, and choices such as `holdout`."""
        found: list[str] = []
        for field, family in self._parameters.get(column, ()):
            if family is None:  # the field holds a plain value, and no component
                found += _literals(field.annotation)
                continue
            found += family.kinds()
            family_includes_real_data = issubclass(Source, family)  # `Source` inherits from `Problem` and others
            if family_includes_real_data:
                found += self._named_data
        return list(dict.fromkeys(found))

    def allows(self, column: str, value: Any) -> bool:
        """Return whether some cell could have this value in this column."""
        if value in self.words(column):
            return True
        plain_fields = [field for field, family in self._parameters.get(column, ()) if family is None]
        return any(_accepts(field, value) for field in plain_fields)
