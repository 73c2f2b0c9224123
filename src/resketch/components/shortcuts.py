"""A shortcut may run only for the definitions that it was written for.

A fast path does not call the methods whose result it reproduces. A subclass or mix-in that replaces one of them
would be passed over in silence. So any replaced method loses the shortcut, unless it is known to be harmless. That
holds for this package's own classes as it does for a user's.
"""

import inspect
from collections.abc import Callable, Collection, Iterable
from typing import Any, TypeVar

Method = TypeVar("Method", bound=Callable[..., Any])


def is_users(owner: Callable[..., Any]) -> bool:
    """Return whether a class or a function comes from outside this package."""
    return not (owner.__module__ or "").startswith("resketch.")


def definer(cls: type, name: str) -> type:
    """Return the class that defines the attribute `name` of `cls`: `cls` itself, or the base it is inherited from."""
    return next(base for base in cls.__mro__ if name in vars(base))


def keeps_shortcuts(method: Method) -> Method:
    """Mark a method that replaces its parent's, but for which the parent's shortcuts are still right."""
    method.keeps_shortcuts = True  # type: ignore[attr-defined]
    return method


def replaced_methods(cls: type, shortcut: str, root: type) -> set[str]:
    """Return the names of the methods that `cls` overrides, and that an inherited fast path would therefore get wrong.

    `shortcut` names the fast path: a method that reproduces the results of other methods without calling them, and so
    ignores any override. An override that is marked `keeps_shortcuts` does not count. `root` is the base class of the
    whole family, such as `Sketch`.
    """
    shortcut_class = definer(cls, shortcut)
    replaced = set()
    for name in _names_defined_since(cls, shortcut_class):
        method_class = definer(cls, name)
        if method_class in shortcut_class.__mro__:  # the shortcut was written for this very definition
            continue
        attribute = vars(method_class)[name]
        if not _is_method_or_property(attribute) or getattr(attribute, "keeps_shortcuts", False):
            continue
        if issubclass(shortcut_class, root):
            # If the shortcut's class has no such method, or leaves it abstract, the shortcut assumes nothing about it.
            is_override = _has_concrete_definition(shortcut_class, name)
        else:
            # The shortcut is in a mix-in from outside the family. It was written for the classes that follow it in the
            # method resolution order, so only a definition that comes before it is new.
            is_override = cls.__mro__.index(method_class) < cls.__mro__.index(shortcut_class)
        if is_override:
            replaced.add(name)
    return replaced


def _names_defined_since(cls: type, ancestor: type) -> set[str]:
    """Return the names, other than __special__ ones, defined by `cls` or by a base of it that `ancestor` lacks."""
    names: set[str] = set()
    for base in cls.__mro__:
        if base not in ancestor.__mro__:
            names.update(name for name in vars(base) if not name.startswith("__"))
    return names


def _is_method_or_property(attribute: Any) -> bool:
    """Return whether a class attribute is code, as opposed to a plain value."""
    return callable(attribute) or hasattr(attribute, "__get__")


def _has_concrete_definition(cls: type, name: str) -> bool:
    """Return whether `cls` has an attribute of this name that is not an abstract method."""
    attribute = inspect.getattr_static(cls, name, None)
    return attribute is not None and not getattr(attribute, "__isabstractmethod__", False)


def drop_outdated(cls: type, root: type, shortcuts: Iterable[str], harmless: Collection[str]) -> set[str]:
    """Disable each of the `shortcuts` of `cls` that would ignore a method it has overridden, and return their names.

    A shortcut is a fast method that reproduces the results of other methods without calling them. To disable one, `cls`
    is given the plain version that `root`, the base class of the family, defines. `harmless` names the methods that may
    be overridden without making any shortcut wrong.
    """
    outdated = set()
    for name in shortcuts:
        if definer(cls, name) is root:  # it has the plain version already
            continue
        if replaced_methods(cls, name, root).difference(harmless):
            outdated.add(name)
    for name in outdated:
        setattr(cls, name, vars(root)[name])
    return outdated
