"""A shortcut may run only for the definitions that it was written for.

A fast path does not call the methods whose result it reproduces. A user's subclass or mix-in that replaces one of
them would be passed over in silence. So any replaced method loses the shortcut, unless it is known to be harmless.
"""

import inspect
from collections.abc import Callable, Collection, Iterable
from typing import Any


def is_users(owner: Callable[..., Any]) -> bool:
    """Whether a class or a function comes from outside this package."""
    return not (owner.__module__ or "").startswith("resketch.")


def definer(cls: type, name: str) -> type:
    """The class from which `cls` takes an attribute."""
    return next(base for base in cls.__mro__ if name in vars(base))


def replaced_methods(cls: type, shortcut: str, root: type) -> set[str]:
    """The methods that users' code has replaced in `cls`, since `shortcut` was written for a subclass of `root`."""
    author = definer(cls, shortcut)
    replaced = set()
    for name in dir(cls):
        source = definer(cls, name)
        if name.startswith("__") or source in author.__mro__ or not is_users(source):
            continue
        if not (callable(method := vars(source)[name]) or hasattr(method, "__get__")):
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
