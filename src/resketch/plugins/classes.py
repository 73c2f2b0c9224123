"""Make a component's class from a function's signature.

Some of the function's arguments, such as `rng`, are filled in by resketch. The others are keyword-only, and are the
function's own parameters. Each of those becomes a field of the class, which a sweep file can set.
"""

import inspect
import types
import typing
import warnings
import weakref
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, ClassVar, Literal, NamedTuple

import pydantic

from resketch.components import Component
from resketch.components.calling import Procedure
from resketch.errors import InputError, suggest

_ANY_SCALAR = int | float | str | bool
_RESERVED_NAMES = ("kind", "trial", "metric")
"""A parameter may not have one of these names, which the results use for something else."""

CLASSES: "weakref.WeakKeyDictionary[Callable[..., Any], type[Component]]" = weakref.WeakKeyDictionary()
"""The class that each decorated function has become."""


class FieldDefinition(NamedTuple):
    """What a class's body would say of one pydantic field."""

    annotation: Any
    default: Any
    """A value, a `pydantic.Field`, or `...` if the field is required."""


class _MethodOverField:
    """A descriptor that keeps an inherited method in reach, where a user's parameter has the same name.

    For a sketch with a parameter `width`, `sketch.width` is still the method, and `vars(sketch)["width"]` is the value.
    """

    def __init__(self, method: Any) -> None:
        self.method = method

    def __get__(self, instance: Any, owner: type) -> Any:
        """Return the inherited method, bound as usual."""
        return self.method.__get__(instance, owner)

    def __set__(self, instance: Any, value: Any) -> None:
        """Store the parameter's value. Only a descriptor that has `__set__` takes precedence over that value."""
        vars(instance)[self.method.__name__] = value


def procedure_of(function: Any, role: str, offered: Sequence[str]) -> Procedure:
    """Return a user's function as a `Procedure`, once its signature has been checked.

    `role` is "sketch", "algorithm" or "experiment", and `offered` names the arguments that resketch can fill in. It
    raises `InputError` unless each argument is one of those, or is keyword-only.
    """
    if not inspect.isfunction(function):
        raise InputError(f"resketch.{role} decorates a function, and was given a {type(function).__name__}.")
    arguments = inspect.signature(function).parameters.values()
    filled_in = tuple(argument.name for argument in arguments if argument.name in offered)
    procedure = Procedure(function, role, filled_in)
    if not function.__name__.isidentifier():  # a lambda
        raise procedure.fault("its name is its `kind`, so write it with `def`.")
    for argument in arguments:
        if argument.kind not in (argument.POSITIONAL_OR_KEYWORD, argument.KEYWORD_ONLY):
            raise procedure.fault(f"its arguments are filled by name, so it cannot take `{argument}`.")
        if argument.kind != argument.KEYWORD_ONLY and argument.name not in offered:
            mend = f"{suggest(argument.name, offered)} A parameter of your own goes after `*`."
            raise procedure.fault(f"there is no argument '{argument.name}'. {mend}")
    return procedure


def _type_of(parameter: inspect.Parameter, annotations: Mapping[str, Any]) -> Any:
    """Return the type of a function's parameter: its annotation, or else the type of its default, or else any scalar.

    A whole number as the default gives any scalar, since `scale=1` may well stand for a real number. If the default is
    None, then None is added to the type.
    """
    if parameter.name in annotations:
        allowed = annotations[parameter.name]
    elif isinstance(parameter.default, bool | float | str):
        allowed = type(parameter.default)
    else:
        allowed = _ANY_SCALAR
    if parameter.default is None:
        return allowed | None
    return allowed


def _evaluated_annotations(procedure: Procedure, parameters: Sequence[inspect.Parameter]) -> dict[str, Any]:
    """Return the annotations of these parameters of a function, by name, with any that are text made into types.

    Those of its other arguments are left alone. They are never needed, and may name what is not imported.
    """
    written = {
        parameter.name: parameter.annotation for parameter in parameters if parameter.annotation is not parameter.empty
    }
    # `get_type_hints` evaluates every annotation of its argument, so it gets an object that has only these.
    stand_in = types.SimpleNamespace(__annotations__=written)
    try:
        function_globals = inspect.unwrap(procedure.function).__globals__
        return typing.get_type_hints(stand_in, function_globals, include_extras=True)
    except Exception as error:
        raise procedure.fault(f"an annotation cannot be read: {error}.") from None


def _parameter_fields(procedure: Procedure) -> dict[str, FieldDefinition]:
    """Return a field, by name, for each of a function's arguments that resketch does not fill in."""
    arguments = inspect.signature(procedure.function).parameters.values()
    filled_in = procedure.takes  # such as `rng`
    parameters = [argument for argument in arguments if argument.name not in filled_in]
    annotations = _evaluated_annotations(procedure, parameters)
    fields = {}
    for parameter in parameters:
        default = ... if parameter.default is parameter.empty else parameter.default  # `...` means required
        fields[parameter.name] = FieldDefinition(_type_of(parameter, annotations), default)
    return fields


def _is_name_taken(name: str, base: type[Component], other_fields: Collection[str]) -> bool:
    """Return whether a parameter of a user's function cannot become a field of this name, in a subclass of `base`.

    `other_fields` are the further fields that the subclass will have. The name of an attribute of `base` is taken,
    unless that attribute is one of resketch's methods: `_MethodOverField` lets a field share its name with one of
    those.
    """
    is_private = name.startswith("_")  # pydantic makes no field of such a name
    if is_private or name in (*_RESERVED_NAMES, *other_fields, *base.__class_vars__):
        return True
    if not hasattr(base, name):
        return False
    is_method = callable(inspect.getattr_static(base, name, None))
    belongs_to_pydantic = name.startswith("model_")
    return not is_method or belongs_to_pydantic


def _define_subclass(
    base: type[Component], procedure: Procedure, fields: Mapping[str, FieldDefinition]
) -> type[Component]:
    """Return a new subclass of `base` with these fields, as a `class` statement beside the function would define it."""
    annotations = {name: field.annotation for name, field in fields.items()}
    defaults = {name: field.default for name, field in fields.items()}
    class_body = {
        "__module__": procedure.function.__module__,
        "__doc__": inspect.getdoc(procedure.function) or f"A user's {procedure.role}.",
        "__annotations__": {**annotations, "procedure": ClassVar[Procedure]},
        "procedure": procedure,
        **defaults,
    }
    metaclass: Any = type(base)
    try:
        # pydantic would warn of a field that has the name of a method.
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            subclass: type[Component] = metaclass(procedure.name, (base,), class_body)
        subclass.model_rebuild(force=True)  # now and not on first use, so that a bad annotation shows here
    except (pydantic.PydanticUserError, TypeError):
        raise procedure.fault("a parameter must be a number, a bool or text. Mend its annotation.") from None
    return subclass


def make_class(
    base: type[Component], procedure: Procedure, extra_fields: Mapping[str, FieldDefinition] | None = None
) -> type[Component]:
    """Define, register and return the subclass of `base` that runs a user's function.

    Its `kind` is the function's name. Its fields are `extra_fields`, followed by the function's own parameters.
    """
    extra_fields = extra_fields or {}
    parameters = _parameter_fields(procedure)
    for name in parameters:
        if _is_name_taken(name, base, extra_fields):
            raise procedure.fault(f"the name '{name}' is taken. Give that parameter another.")
    kind = FieldDefinition(annotation=Literal[procedure.name], default=procedure.name)
    subclass = _define_subclass(base, procedure, {"kind": kind, **extra_fields, **parameters})
    for name in parameters:
        if hasattr(base, name):  # the parameter has the name of an inherited method, which must stay callable
            setattr(subclass, name, _MethodOverField(inspect.getattr_static(base, name)))
    CLASSES[procedure.function] = subclass
    return subclass
