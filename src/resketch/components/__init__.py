"""The base of everything that a sweep file names by `kind`.

A subclass that gives `kind` a default is registered by being defined, in this package or in a user's file.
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
_UNASKED: ContextVar[Collection[type]] = ContextVar("unasked", default=())


@contextlib.contextmanager
def yielding(members: Collection[type]) -> Iterator[None]:
    """Within it these classes, which are other sweeps' plug-ins, take no name from any other."""
    token = _UNASKED.set(members)
    try:
        yield
    finally:
        _UNASKED.reset(token)


def option(default: Any, description: str, **limits: Any) -> Any:
    """A seldom used parameter: it becomes an output column only in sweeps that change it."""
    return Field(default, description=description, json_schema_extra={"x-option": True}, **limits)


def admits(annotation: Any, kind: Any) -> bool:
    """Whether `kind` is one of the types that an annotation allows."""
    if annotation is kind or typing.get_origin(annotation) is kind:
        return True
    return typing.get_origin(annotation) is not tuple and any(
        admits(part, kind) for part in typing.get_args(annotation)
    )


class Model(BaseModel):
    """Frozen, typed parameters. Unknown keys, wrong types, NaN and infinity are refused."""

    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False, defer_build=True)

    if not typing.TYPE_CHECKING:  # which would lose each model's own signature

        def __init__(self, /, **values):
            try:
                super().__init__(**values)
            except ValidationError as invalid:
                faults = (" ".join([*map(str, fault["loc"]), fault["msg"]]) for fault in invalid.errors())
                lines = [f"{type(self).__name__}: {fault.replace('Value error, ', '')}" for fault in faults]
                invalid._render_traceback_ = lambda: lines  # what a notebook shows
                raise

    @model_validator(mode="before")
    @classmethod
    def _read_plain_values(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        valid = [field.alias or name for name, field in cls.model_fields.items()]
        wrong = next((name for name in given if name not in valid), None)
        if wrong is not None and cls.model_config.get("extra") != "allow":
            hidden = {"kind", *getattr(cls, "internal", ())}
            raise ValueError(f"unknown key '{wrong}'. {suggest(wrong, (name for name in valid if name not in hidden))}")
        return {name: _convert(cls, name, value) for name, value in given.items()}


@functools.cache
def families(model: type[Model]) -> dict[str, type["Component"]]:
    """The fields of `model` that hold a component, with the family that each accepts."""
    found = {}
    for name, field in model.model_fields.items():
        is_union = typing.get_origin(field.annotation) in (types.UnionType, typing.Union)
        kinds = set(typing.get_args(field.annotation)) - {type(None)} if is_union else {field.annotation}
        if len(kinds) == 1 and isinstance(kind := kinds.pop(), type) and issubclass(kind, Component):
            found[name] = kind
    return found


@functools.cache
def _admitted_types(model: type[Model]) -> dict[str, set[type]]:
    """Return, for each field of `model`, which it admits of the types that `_convert` can convert to."""
    admitted: dict[str, set[type]] = {}
    for name, field in model.model_fields.items():
        admitted[name] = {kind for kind in (type(None), int, tuple) if admits(field.annotation, kind)}
    return admitted


def _convert(model: type[Model], name: str, value: Any) -> Any:
    """Read 1e3 as a whole number, a list as a tuple and a name as a component, where those are wanted."""
    admitted = _admitted_types(model).get(name)
    if admitted is None:
        return value
    if name in families(model) and not isinstance(value, Component):
        if value is None and type(None) in admitted:
            return None
        return families(model)[name].of(value)
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and value.is_integer() and int in admitted:
        return int(value)
    if isinstance(value, list | str) and tuple in admitted:
        return tuple(value) if isinstance(value, list) else (value,)
    return value


class Component(Model):
    """A sketch, problem, experiment or the like: a `kind` and its parameters."""

    kind: str
    internal: ClassVar[frozenset[str]] = frozenset()
    """Fields that resketch fills in, and a sweep file may not."""

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        super().__pydantic_init_subclass__(**kwargs)
        if "kind" in cls.__annotations__ and isinstance(cls.model_fields["kind"].default, str):
            _REGISTERED.append(cls)

    @classmethod
    def lacking(cls) -> str | None:
        """What a user's class has still to define, such as 'the method draw'."""
        return f"the method {', '.join(sorted(cls.__abstractmethods__))}" if cls.__abstractmethods__ else None

    @classmethod
    def noun(cls) -> str:
        """What messages call a member of this family."""
        return cls.__name__.lower()

    @classmethod
    def members(cls) -> list[type[Self]]:
        """Every registered class of this family, in order of definition."""
        return [member for member in _REGISTERED if issubclass(member, cls)]

    @classmethod
    def kinds(cls) -> dict[str, type[Self]]:
        """The registered classes of this family, by name. A plug-in's name wins over one of ours."""
        ours, asked_for, others = dict[str, type[Self]](), dict[str, type[Self]](), dict[str, list[type[Self]]]()
        for member in cls.members():
            kind = member.model_fields["kind"].default
            if member in _UNASKED.get():
                others.setdefault(kind, []).append(member)
            else:
                (asked_for if is_foreign(member) else ours)[kind] = member
        unambiguous = {kind: found[0] for kind, found in others.items() if len(found) == 1 and kind not in ours}
        return ours | unambiguous | asked_for

    @classmethod
    def of(cls, description: Any) -> Self:
        """The member that a name, a dict as in a sweep file, or the output of `describe` stands for."""
        fields = {"kind": description} if isinstance(description, str) else description
        member = cls.kinds().get(str(fields.get("kind"))) if isinstance(fields, dict) else None
        if member and member.internal <= fields.keys():
            return member(**fields)
        found: Self = supplied.read_component(cls, description)  # files, named data, other spellings and mistakes
        return found

    def field_values(self) -> dict[str, Any]:
        """The fields by name, `kind` included."""
        return {name: vars(self)[name] for name in type(self).model_fields}

    def describe(self) -> dict[str, Any]:
        """Plain data from which `of` rebuilds this component."""
        fields = type(self).model_fields
        return {
            name: value.describe() if isinstance(value, Component) else value
            for name, value in self.field_values().items()
            if not isinstance(value, Component) or value != fields[name].default  # a plug-in may have its name
        }

    def content(self) -> dict[str, Any]:
        """All that the computed numbers depend on."""
        return {k: v.content() if isinstance(v, Component) else v for k, v in self.field_values().items()}

    def identity(self) -> dict[str, Any]:
        """What keys the random stream. Defaults are left out, so a new parameter moves no old stream."""
        fields = type(self).model_fields
        return {
            name: value.identity() if isinstance(value, Component) else value
            for name, value in self.field_values().items()
            if name == "kind" or value != fields[name].default
        }

    def takes_one_of_our_names(self) -> bool:
        """Whether it holds a plug-in that has the name of a built-in kind. What is known of that kind is not for it."""
        ours = {member.model_fields["kind"].default for member in _REGISTERED if not is_foreign(member)}
        return any(is_foreign(type(part)) and part.kind in ours for part in self.parts())

    def parts(self) -> Iterator["Component"]:
        """This component and all those inside it."""
        yield self
        for name in families(type(self)):
            if part := vars(self)[name]:
                yield from part.parts()

    def parameter_columns(self, name: str = "") -> Iterator[tuple[str, Scalar, bool]]:
        """Each parameter column's name and value, and whether the value is worth a column."""
        if name:
            yield name, self.kind, True
        for key, field in type(self).model_fields.items():
            if key == "kind" or key in self.internal:
                continue
            value, column = vars(self)[key], f"{name}.{key}" if name else key
            untouched = bool(field.json_schema_extra) and value == field.default
            if isinstance(value, Component):
                yield from ((c, v, shown and not untouched) for c, v, shown in value.parameter_columns(column))
            else:
                yield column, ", ".join(map(str, value)) if isinstance(value, tuple) else value, not untouched


def is_foreign(member: type) -> bool:
    """Whether a class is a plug-in's component, and not one of this package's."""
    return issubclass(member, Component) and is_users(member)
