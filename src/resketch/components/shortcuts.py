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
    """Whether a class or a function comes from outside this package."""
    return not (owner.__module__ or "").startswith("resketch.")


def definer(cls: type, name: str) -> type:
    """The class from which `cls` takes an attribute."""
    return next(base for base in cls.__mro__ if name in vars(base))


def keeps_shortcuts(method: Method) -> Method:
    """Mark a method that replaces its parent's, but for which the parent's shortcuts are still right."""
    method.keeps_shortcuts = True  # type: ignore[attr-defined]
    return method


def replaced_methods(cls: type, shortcut: str, root: type) -> set[str]:
    """The methods that have been replaced in `cls`, since `shortcut` was written for a subclass of `root`."""
    author = definer(cls, shortcut)
    replaced = set()
    newer_classes = [base for base in cls.__mro__ if base not in author.__mro__]
    for name in {name for base in newer_classes for name in vars(base) if not name.startswith("__")}:
        source = definer(cls, name)
        if source in author.__mro__:
            continue
        if not (callable(method := vars(source)[name]) or hasattr(method, "__get__")):
            continue
        if getattr(method, "keeps_shortcuts", False):
            continue
        if issubclass(author, root):
            # A shortcut that was written above an abstract method is meant for any definition of it.
            original = inspect.getattr_static(author, name, None)
            is_passed_over = original is not None and not getattr(original, "__isabstractmethod__", False)
        else:  # a bare mix-in was written for what comes after it
            is_passed_over = cls.__mro__.index(source) < cls.__mro__.index(author)
        if is_passed_over:
            replaced.add(name)
    return replaced


def drop_outdated(cls: type, root: type, shortcuts: Iterable[str], harmless: Collection[str]) -> set[str]:
    """Give `cls` the root's plain version of each shortcut that would pass over its methods. Returns their names."""
    dropped = {
        name
        for name in shortcuts
        if definer(cls, name) is not root and replaced_methods(cls, name, root).difference(harmless)
    }
    for name in dropped:
        setattr(cls, name, vars(root)[name])
    return dropped
