"""Each plug-in imports as if it were the only one, and from the source as it is now.

Python keeps one module of each name, so two folders that each hold a `helper.py` would share the first. A scope holds
a plug-in's additions to `sys.path`, and the modules that it found through them. One scope is active at a time, and
any import statement in a plug-in's code makes its own scope the active one.
"""

import builtins
import contextlib
import sys
from collections.abc import Iterator, Sequence
from importlib.machinery import ModuleSpec, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, ClassVar

from resketch.changes.states import find_module, is_users_file
from resketch.machine.files import bytes_digest

SOURCES: dict[str, str] = {}
"""The digest of each source file, as it was when it was run."""


def compiled(path: str) -> CodeType:
    """Afresh: a cached .pyc can miss an edit made within a second."""
    source = Path(path).read_bytes()
    SOURCES[path] = bytes_digest(source)
    return compile(source, path, "exec", dont_inherit=True)


class _FreshLoader(SourceFileLoader):
    scope: "Scope | None" = None

    def get_code(self, fullname: str) -> CodeType:
        return compiled(self.path)

    def exec_module(self, module: ModuleType) -> None:
        if self.scope:
            self.scope.adopt(module)
        super().exec_module(module)


class _Reuse:
    """A loader for a file that another scope has run. Running it again would define its kinds twice."""

    def __init__(self, module: ModuleType) -> None:
        self.module, self.spec = module, module.__spec__

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return self.module

    def exec_module(self, module: ModuleType) -> None:
        module.__spec__ = self.spec


def _is_on_the_search_path(name: str, origin: str) -> bool:
    """Whether every plug-in would find this same file."""
    top = find_module(name.partition(".")[0])
    places = (top.submodule_search_locations or [top.origin or ""]) if top else []
    return any(Path(origin).is_relative_to(place) for place in places)


class Scope:
    """While it imports, it stands first on `sys.meta_path`."""

    _active: ClassVar["Scope | None"] = None
    _importing: ClassVar["Scope | None"] = None
    _parked: ClassVar[dict[tuple[str, str], ModuleType]] = {}
    """The modules of scopes that have been active, by name and file."""

    def __init__(self, folder: Path | None = None) -> None:
        """`folder` holds the plug-in's file, and the modules beside it."""
        self._before, self._after = list[str](), [str(folder)] if folder else []
        self._files: dict[str, str] = {}
        """Of the modules that are its own, by name."""
        self.modules: dict[str, ModuleType] = {}
        self._builtins = {**vars(builtins), "__import__": self._import}

    def adopt(self, module: ModuleType) -> None:
        vars(module)["__builtins__"] = self._builtins

    def _import(self, *arguments: Any, **options: Any) -> ModuleType:
        with self.importing():
            return builtins.__import__(*arguments, **options)

    def _activate(self) -> None:
        if (other := Scope._active) is self:
            return
        if other:
            other._leave()
        Scope._active = self
        sys.path[:] = [*self._before, *sys.path, *self._after]
        sys.modules.update(self.modules)

    def _leave(self) -> None:
        self._gather()
        for name, module in self.modules.items():
            Scope._parked[name, self._files[name]] = module
            sys.modules.pop(name, None)
        for entry in self._before:
            if entry in sys.path:
                sys.path.remove(entry)
        for entry in self._after:
            if entry in sys.path:
                del sys.path[max(i for i, other in enumerate(sys.path) if other == entry)]

    def _gather(self) -> None:
        self.modules = {name: sys.modules[name] for name in self._files if name in sys.modules}

    @contextlib.contextmanager
    def importing(self) -> Iterator[None]:
        if (outer := Scope._importing) is self:
            yield
            return
        self._activate()
        Scope._importing, path, known = self, list(sys.path), len(self._files)
        sys.meta_path.insert(0, self)
        try:
            yield
        finally:
            sys.meta_path.remove(self)
            Scope._importing = outer
            if sys.path != path:
                self._claim_entries(path)
            if len(self._files) != known:
                self._gather()
            if outer:
                outer._activate()

    def _claim_entries(self, earlier: list[str]) -> None:
        added = list(sys.path)
        for entry in earlier:
            if entry in added:
                added.remove(entry)
        last = max((sys.path.index(entry) for entry in earlier if entry in sys.path), default=0)
        self._before = [entry for entry in added if sys.path.index(entry) < last] + self._before
        self._after += [entry for entry in added if sys.path.index(entry) >= last]

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if Scope._importing is not self:
            return None
        finders = (finder for finder in sys.meta_path if hasattr(finder, "find_spec") and not isinstance(finder, Scope))
        if (spec := next(filter(None, (finder.find_spec(name, path, target) for finder in finders)), None)) is None:
            return None
        origin = spec.origin if spec.has_location else next(iter(spec.submodule_search_locations or ()), None)
        if not origin or not is_users_file(origin):
            return spec
        is_own = not _is_on_the_search_path(name, origin)
        if is_own:
            self._files[name] = origin
        if is_own and target is None and spec.has_location and (name, origin) in Scope._parked:
            spec.loader = _Reuse(Scope._parked[name, origin])  # type: ignore[assignment]
        elif type(spec.loader) is SourceFileLoader:
            spec.loader = loader = _FreshLoader(name, origin)
            loader.scope = self if is_own else None
        return spec
