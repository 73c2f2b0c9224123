"""Make a component's class from a function's signature."""

import inspect
import types
import typing
import warnings
import weakref
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, Literal

import pydantic

from resketch.components import Component
from resketch.components.calling import Procedure
from resketch.errors import InputError, suggest

_ANY_SCALAR = int | float | str | bool
_COLUMNS = ("kind", "trial", "metric")

CLASSES: "weakref.WeakKeyDictionary[Callable[..., Any], type[Component]]" = weakref.WeakKeyDictionary()
"""The class that each decorated function has become."""


class _Inherited:
    """It keeps a base's method in reach, where a parameter has its name. The parameter is still in `vars`."""

    def __init__(self, attribute: Any) -> None:
        self.attribute = attribute

    def __get__(self, instance: Any, owner: type) -> Any:
        return self.attribute.__get__(instance, owner)

    def __set__(self, instance: Any, value: Any) -> None:
        vars(instance)[self.attribute.__name__] = value


def procedure_of(function: Any, role: str, offers: Sequence[str]) -> Procedure:
    """Raises `InputError` unless each argument is one that we offer, or a keyword-only parameter."""
    if not inspect.isfunction(function):
        raise InputError(f"resketch.{role} decorates a function, and was given a {type(function).__name__}.")
    parameters = inspect.signature(function).parameters.values()
    procedure = Procedure(function, role, tuple(p.name for p in parameters if p.name in offers))
    if not function.__name__.isidentifier():
        raise procedure.fault("its name is its `kind`, so write it with `def`.")
    for parameter in parameters:
        if parameter.kind not in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY):
            raise procedure.fault(f"its arguments are filled by name, so it cannot take `{parameter}`.")
        if parameter.kind != parameter.KEYWORD_ONLY and parameter.name not in offers:
            mend = f"{suggest(parameter.name, offers)} A parameter of your own goes after `*`."
            raise procedure.fault(f"there is no argument '{parameter.name}'. {mend}")
    return procedure


def _annotation(parameter: inspect.Parameter, hints: Mapping[str, Any]) -> Any:
    if parameter.name in hints:
        return hints[parameter.name] | None if parameter.default is None else hints[parameter.name]
    if isinstance(parameter.default, bool | float | str):
        return type(parameter.default)
    return _ANY_SCALAR | None if parameter.default is None else _ANY_SCALAR


def parameters_of(procedure: Procedure) -> dict[str, tuple[Any, Any]]:
    """Each parameter's type and default."""
    function, fields = procedure.function, {}
    own = [p for p in inspect.signature(function).parameters.values() if p.name not in procedure.takes]
    written = {p.name: p.annotation for p in own if p.annotation is not p.empty}
    try:  # those of the other arguments are never needed, and may name what is not imported
        namespace = inspect.unwrap(function).__globals__
        hints = typing.get_type_hints(types.SimpleNamespace(__annotations__=written), namespace, include_extras=True)
    except Exception as error:
        raise procedure.fault(f"an annotation cannot be read: {error}.") from None
    for parameter in own:
        default = ... if parameter.default is parameter.empty else parameter.default
        fields[parameter.name] = _annotation(parameter, hints), default
    return fields


def make_class(
    base: type[Component], procedure: Procedure, more: Mapping[str, tuple[Any, Any]] | None = None
) -> type[Component]:
    """`more` are the fields that it has besides the function's parameters."""
    own, function, more = parameters_of(procedure), procedure.function, more or {}
    for name in own:
        is_method = callable(inspect.getattr_static(base, name, None)) and not name.startswith("model_")
        is_taken = name in (*_COLUMNS, *more, *base.__class_vars__) or (hasattr(base, name) and not is_method)
        if is_taken or name.startswith("_"):
            raise procedure.fault(f"the name '{name}' is taken. Give that parameter another.")
    fields = {"kind": (Literal[procedure.name], procedure.name), **more, **own}
    namespace = {
        "__module__": function.__module__,
        "__doc__": inspect.getdoc(function) or f"A user's {procedure.role}.",
        "__annotations__": {**{name: kind for name, (kind, _) in fields.items()}, "procedure": ClassVar[Procedure]},
        "procedure": procedure,
        **{name: default for name, (_, default) in fields.items()},
    }
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # that a field has a method's name
            made: type[Component] = type(base)(procedure.name, (base,), namespace)  # type: ignore[misc]
        made.model_rebuild(force=True)
    except (pydantic.PydanticUserError, TypeError):
        raise procedure.fault("a parameter must be a number, a bool or text. Mend its annotation.") from None
    for name in (name for name in own if hasattr(base, name)):
        setattr(made, name, _Inherited(inspect.getattr_static(base, name)))
    CLASSES[function] = made
    return made
