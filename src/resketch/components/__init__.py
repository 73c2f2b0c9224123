"""The base of everything that a sweep file names by `kind`.

This module holds `Model`, the base of all validated parameters, and `Component`, a model with a `kind`. A family is a
base class such as `Sketch`, and its members are the kinds. A subclass that gives `kind` a default is registered by
being defined, in this package or in a user's file. `calling` runs the components that are written as plain functions,
and `shortcuts` takes a fast path away from a subclass that has replaced a method on which it relies.
"""

import contextlib
import functools
import types
import typing
from collections.abc import Collection, Iterator
from contextvars import ContextVar
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from resketch import supplied
from resketch.components.shortcuts import is_users
from resketch.errors import suggest
from resketch.values import Scalar

_REGISTERED: list[type["Component"]] = []
"""Every class that gives `kind` a default, in order of definition."""
_LOWEST_PRIORITY: ContextVar[Collection[type]] = ContextVar("lowest_priority", default=())
"""The classes that come last when a `kind` is looked up, such as plug-ins that only another sweep asked for."""


@contextlib.contextmanager
def at_lowest_priority(members: Collection[type]) -> Iterator[None]:
    """Within the `with` block, give these classes the lowest priority when a `kind` is looked up.

    A name then means one of them only if no other class has that name. This is for classes that stay registered in the
    process but must not change what a name means now, such as the plug-ins of other sweeps.
    """
    token = _LOWEST_PRIORITY.set(members)
    try:
        yield
    finally:
        _LOWEST_PRIORITY.reset(token)


def option(default: Any, description: str, **limits: Any) -> Any:
    """Declare a seldom used parameter of a component. It becomes an output column only in sweeps that change it.

    Parameters
    ----------
    default : object
        The value that the parameter has unless a sweep sets it.
    description : str
        What `resketch list` says about it.
    **limits
        Limits on its value, as for `pydantic.Field`, such as ``ge=0``.

    Returns
    -------
    pydantic.fields.FieldInfo
        The field, to be assigned in the body of the class.
    """
    return Field(default, description=description, json_schema_extra={"x-option": True}, **limits)


def admits(annotation: Any, kind: Any) -> bool:
    """Return whether the type `kind` is one of those that an annotation allows, as `int` is for `int | None`."""
    origin = typing.get_origin(annotation)
    if annotation is kind or origin is kind:
        return True
    if origin is tuple:  # its arguments are the types of its items, and not alternatives
        return False
    return any(admits(argument, kind) for argument in typing.get_args(annotation))


def _lines_for_a_notebook(model_name: str, invalid: ValidationError) -> list[str]:
    """Return one line for each fault that pydantic found: the model's name, the field and the message."""
    lines = []
    for fault in invalid.errors():
        text = " ".join([*map(str, fault["loc"]), fault["msg"]])
        lines.append(f"{model_name}: {text.replace('Value error, ', '')}")
    return lines


class Model(BaseModel):
    """Frozen, typed parameters. Unknown keys, wrong types, NaN and infinity are refused."""

    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False, defer_build=True)

    if not typing.TYPE_CHECKING:  # a type checker that saw this would lose each model's own signature

        def __init__(self, /, **values):
            """Validate the values. In a notebook, a fault is shown in a line, with no traceback."""
            try:
                super().__init__(**values)
            except ValidationError as invalid:
                lines = _lines_for_a_notebook(type(self).__name__, invalid)
                invalid._render_traceback_ = lambda: lines  # IPython shows these in place of the traceback
                raise

    @model_validator(mode="before")
    @classmethod
    def _read_plain_values(cls, given: Any) -> Any:
        """Return the given values converted to their fields' types. An unknown key is refused with a suggestion."""
        if not isinstance(given, dict):
            return given
        valid = [field.alias or name for name, field in cls.model_fields.items()]
        unknown = [name for name in given if name not in valid]
        allows_any_key = cls.model_config.get("extra") == "allow"
        if unknown and not allows_any_key:
            hidden = {"kind", *getattr(cls, "internal", ())}  # resketch fills in the internal fields itself
            offered = [name for name in valid if name not in hidden]
            raise ValueError(f"unknown key '{unknown[0]}'. {suggest(unknown[0], offered)}")
        return {name: _convert(cls, name, value) for name, value in given.items()}


def _family_in(annotation: Any) -> type["Component"] | None:
    """Return the component class that an annotation names, as in `Sketch` or `Sketch | None`. Otherwise None."""
    if typing.get_origin(annotation) in (types.UnionType, typing.Union):
        alternatives = set(typing.get_args(annotation)) - {type(None)}
    else:
        alternatives = {annotation}
    if len(alternatives) != 1:
        return None
    (only,) = alternatives
    if isinstance(only, type) and issubclass(only, Component):
        return only
    return None


@functools.cache
def families(model: type[Model]) -> dict[str, type["Component"]]:
    """Return the fields of `model` that hold a component, each with the base class that it accepts."""
    found = {}
    for name, field in model.model_fields.items():
        family = _family_in(field.annotation)
        if family is not None:
            found[name] = family
    return found


@functools.cache
def _admitted_types(model: type[Model]) -> dict[str, set[type]]:
    """Return, for each field of `model`, which of None, `int` and `tuple` it admits. `_convert` asks very often."""
    admitted: dict[str, set[type]] = {}
    for name, field in model.model_fields.items():
        admitted[name] = {kind for kind in (type(None), int, tuple) if admits(field.annotation, kind)}
    return admitted


def _convert(model: type[Model], name: str, value: Any) -> Any:
    """Return a value in the type that the field `name` wants, where strict validation would refuse it as written.

    So 1e3 becomes a whole number, a list or a single word becomes a tuple, and a kind's name becomes a component.
    """
    admitted = _admitted_types(model).get(name)  # which of None, int and tuple the field allows
    if admitted is None:  # it is not a field
        return value
    wants_a_component = name in families(model)
    if wants_a_component and not isinstance(value, Component):
        if value is None and type(None) in admitted:
            return None
        family = families(model)[name]  # a base class, such as `Sketch`
        return family.of(value)
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and value.is_integer() and int in admitted:
        return int(value)
    if isinstance(value, list) and tuple in admitted:
        return tuple(value)
    if isinstance(value, str) and tuple in admitted:
        return (value,)
    return value


class Component(Model):
    """A sketch, problem, experiment or the like: a `kind` and its parameters.

    Parameters
    ----------
    kind : str
        The name by which a sweep file asks for the class. A subclass is registered by giving it a default.
    """

    kind: str
    internal: ClassVar[frozenset[str]] = frozenset()
    """Fields that resketch fills in, and a sweep file may not."""

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        """Register a new subclass, if it declares a `kind` of its own."""
        super().__pydantic_init_subclass__(**kwargs)
        if "kind" in cls.__annotations__ and isinstance(cls.model_fields["kind"].default, str):
            _REGISTERED.append(cls)

    @classmethod
    def lacking(cls) -> str | None:
        """Return what a user's class has still to define, such as 'the method draw', or None if it is complete."""
        if not cls.__abstractmethods__:
            return None
        return f"the method {', '.join(sorted(cls.__abstractmethods__))}"

    @classmethod
    def noun(cls) -> str:
        """Return what messages call a member of this family, such as 'sketch'."""
        return cls.__name__.lower()

    @classmethod
    def members(cls) -> list[type[Self]]:
        """Return every registered subclass of this class, in order of definition."""
        return [member for member in _REGISTERED if issubclass(member, cls)]

    @classmethod
    def kinds(cls) -> dict[str, type[Self]]:
        """Return the registered subclasses of this class, by their `kind`.

        A plug-in wins over a built-in class of the same name. But a plug-in that only another sweep asked for is
        included only if no other class has its name.

        Returns
        -------
        dict of str to type
            The class that each name stands for.
        """
        built_in: dict[str, type[Self]] = {}
        plugins: dict[str, type[Self]] = {}
        lowest_priority: dict[str, list[type[Self]]] = {}  # such as the plug-ins of other sweeps
        for member in cls.members():
            kind = member.model_fields["kind"].default
            if member in _LOWEST_PRIORITY.get():
                lowest_priority.setdefault(kind, []).append(member)
            elif is_plugin(member):
                plugins[kind] = member
            else:
                built_in[kind] = member

        by_kind = dict(built_in)
        for kind, candidates in lowest_priority.items():
            is_unambiguous = len(candidates) == 1
            if is_unambiguous and kind not in built_in:
                by_kind[kind] = candidates[0]
        return by_kind | plugins

    @classmethod
    def of(cls, description: Any) -> Self:
        """Return the component of this family that a description stands for.

        Parameters
        ----------
        description : str or dict
            The name of a kind, a dict as in a sweep file, or the output of `describe`.

        Returns
        -------
        Component
            An instance of the subclass that the description names.
        """
        fields = {"kind": description} if isinstance(description, str) else description
        if isinstance(fields, dict):
            member = cls.kinds().get(str(fields.get("kind")))
            # Internal fields, such as a data file's checksum, are filled in by the reader of sweep files. A class that
            # has some can be built here only if the description holds them all already.
            if member is not None and member.internal <= fields.keys():
                return member(**fields)
        # Files, named data sets, other spellings and mistakes are left to the reader of sweep files.
        found: Self = supplied.read_component(cls, description)
        return found

    def field_values(self) -> dict[str, Any]:
        """Return the value of each field by its name, `kind` included."""
        return {name: vars(self)[name] for name in type(self).model_fields}

    def describe(self) -> dict[str, Any]:
        """Return plain data from which `of` rebuilds this component.

        Returns
        -------
        dict
            The fields by name. A component inside this one is a dict too, or is left out if it is the default.
        """
        fields = type(self).model_fields
        described = {}
        for name, value in self.field_values().items():
            if not isinstance(value, Component):
                described[name] = value
            elif value != fields[name].default:
                # The default is left out because a description names a class only by its kind, and when it is read
                # back, a plug-in with the same kind would be taken for the default.
                described[name] = value.describe()
        return described

    def content(self) -> dict[str, Any]:
        """Return, as plain data, all the settings that the computed numbers depend on."""
        return {
            name: value.content() if isinstance(value, Component) else value
            for name, value in self.field_values().items()
        }

    def identity(self) -> dict[str, Any]:
        """Return the plain data that stands for this component in the key of a random stream.

        Fields that have their default are left out, so that adding a parameter to a class changes no draw.
        """
        fields = type(self).model_fields
        identity = {}
        for name, value in self.field_values().items():
            if name == "kind" or value != fields[name].default:
                identity[name] = value.identity() if isinstance(value, Component) else value
        return identity

    def takes_one_of_our_names(self) -> bool:
        """Return whether this component, or one inside it, is a plug-in that has the name of a built-in kind.

        What is known of the built-in kind, such as its exact law, must then not be applied to it.
        """
        built_in_kinds = {member.model_fields["kind"].default for member in _REGISTERED if not is_plugin(member)}
        return any(is_plugin(type(part)) and part.kind in built_in_kinds for part in self.parts())

    def parts(self) -> Iterator["Component"]:
        """Yield this component, and then all those inside it at any depth."""
        yield self
        for name in families(type(self)):
            part = vars(self)[name]
            if part:
                yield from part.parts()

    def parameter_columns(self, name: str = "") -> Iterator[tuple[str, Scalar, bool]]:
        """Yield (column, value, is_shown) for each parameter, those of the components inside this one included.

        `name` is this component's own column, such as "sketch", which gives columns such as "sketch.zeta". It is empty
        for an experiment. `is_shown` is false for an `option` that has its default, which is not worth a column.
        """
        if name:
            yield name, self.kind, True
        for key, field in type(self).model_fields.items():
            if key == "kind" or key in self.internal:
                continue
            value = vars(self)[key]
            column = f"{name}.{key}" if name else key
            is_option = bool(field.json_schema_extra)  # `option` leaves its mark there
            is_shown = not (is_option and value == field.default)
            if isinstance(value, Component):
                for inner_column, inner_value, inner_is_shown in value.parameter_columns(column):
                    yield inner_column, inner_value, inner_is_shown and is_shown
            elif isinstance(value, tuple):
                yield column, ", ".join(map(str, value)), is_shown
            else:
                yield column, value, is_shown


def is_plugin(member: type) -> bool:
    """Return whether a class is a plug-in's component, and not one of this package's."""
    return issubclass(member, Component) and is_users(member)
