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

SOURCE_DIGESTS: dict[str, str] = {}
"""The digest of each of the users' source files, by its path, as it was when it was run."""


def compile_afresh(path: str) -> CodeType:
    """Return the code of a source file as it is now, and note the file's digest.

    No cached .pyc is used, since that can miss an edit made within a second.
    """
    source = Path(path).read_bytes()
    SOURCE_DIGESTS[path] = bytes_digest(source)
    return compile(source, path, "exec", dont_inherit=True)


class _FreshLoader(SourceFileLoader):
    """A loader that compiles a user's module from its source. `scope` is the one that owns the module, if any does."""

    scope: "Scope | None" = None

    def get_code(self, fullname: str) -> CodeType:
        """Return the module's code, compiled from its source as it is now."""
        return compile_afresh(self.path)

    def exec_module(self, module: ModuleType) -> None:
        """Run the module, with its import statements going through the scope that owns it."""
        if self.scope:
            self.scope.adopt(module)
        super().exec_module(module)


class _ReusingLoader:
    """A loader that hands back a module which another scope has run. Running it again would define its kinds twice."""

    def __init__(self, module: ModuleType) -> None:
        self.module = module
        self.original_spec = module.__spec__

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        """Return the existing module, in place of a new one."""
        return self.module

    def exec_module(self, module: ModuleType) -> None:
        """Run nothing, but give the module back its `__spec__`, which the import has just replaced."""
        module.__spec__ = self.original_spec


def _is_on_the_default_path(name: str, origin: str) -> bool:
    """Return whether the module `name` would be found at the path `origin` if no plug-in added to `sys.path`."""
    top_level_name, _, _ = name.partition(".")
    top_level = find_module(top_level_name)  # as a new process would find it
    if top_level is None:
        return False
    if top_level.submodule_search_locations:  # a package
        places = list(top_level.submodule_search_locations)
    else:
        places = [top_level.origin or ""]
    return any(Path(origin).is_relative_to(place) for place in places)


def _usual_spec(name: str, path: Sequence[str] | None, target: ModuleType | None) -> ModuleSpec | None:
    """Return the spec that Python's other finders, those that are not scopes, give for a module, or None."""
    for finder in sys.meta_path:
        if isinstance(finder, Scope) or not hasattr(finder, "find_spec"):
            continue
        spec = finder.find_spec(name, path, target)
        if spec is not None:
            return spec
    return None


def _location_of(spec: ModuleSpec) -> str | None:
    """Return the path of a module's file, or of a namespace package's first folder. A built-in module has none."""
    if spec.has_location:
        return spec.origin
    folders = list(spec.submodule_search_locations or ())
    return folders[0] if folders else None


def _remove_last(entries: list[str], entry: str) -> None:
    """Remove the last occurrence of `entry` from a list, if there is one."""
    for position in reversed(range(len(entries))):
        if entries[position] == entry:
            del entries[position]
            return


class Scope:
    """One plug-in's view of the import system: its own entries of `sys.path`, and its own modules.

    While the scope is *active*, those are in `sys.path` and `sys.modules`. It stays so until another is activated.
    While it is *importing*, it also stands first on `sys.meta_path`, to see which modules are found.
    """

    _active: ClassVar["Scope | None"] = None
    _importing: ClassVar["Scope | None"] = None
    _set_aside: ClassVar[dict[tuple[str, str], ModuleType]] = {}
    """The modules that scopes have taken out of `sys.modules` on ceasing to be active, by name and file."""

    def __init__(self, folder: Path | None = None) -> None:
        """Make the scope of a plug-in. `folder` holds its file and the modules beside it, unless it is installed."""
        self._path_prefix: list[str] = []
        """The entries that it puts before the others of `sys.path`."""
        self._path_suffix: list[str] = [str(folder)] if folder else []
        """The entries that it puts after them."""
        self._own_module_files: dict[str, str] = {}
        """The file of each module that is its own, by the module's name."""
        self.modules: dict[str, ModuleType] = {}
        """Those of its own modules that have been imported, by name."""
        self._builtins = {**vars(builtins), "__import__": self._import}

    def adopt(self, module: ModuleType) -> None:
        """Make every import statement in a module go through this scope. Call it before the module is run."""
        vars(module)["__builtins__"] = self._builtins

    def _import(self, *arguments: Any, **options: Any) -> ModuleType:
        """Import a module within this scope. It stands for `__import__` in the modules that the scope has adopted."""
        with self.importing():
            return builtins.__import__(*arguments, **options)

    def _activate(self) -> None:
        """Put this scope's entries in `sys.path` and its modules in `sys.modules`, in place of the active scope's."""
        if Scope._active is self:
            return
        if Scope._active is not None:
            Scope._active._deactivate()
        Scope._active = self
        sys.path[:] = [*self._path_prefix, *sys.path, *self._path_suffix]
        sys.modules.update(self.modules)

    def _deactivate(self) -> None:
        """Take this scope's modules out of `sys.modules`, and its entries out of `sys.path`.

        The modules are set aside by name and file, so that a scope which imports the same file need not run it again.
        """
        self._collect_modules()
        for name, module in self.modules.items():
            Scope._set_aside[name, self._own_module_files[name]] = module
            sys.modules.pop(name, None)
        # An entry may be on the path twice. The scope's own is the first for a prefix, and the last for a suffix.
        for entry in self._path_prefix:
            if entry in sys.path:
                sys.path.remove(entry)
        for entry in self._path_suffix:
            _remove_last(sys.path, entry)

    def _collect_modules(self) -> None:
        """Bring `modules` up to date with those of this scope's own modules that are in `sys.modules`."""
        self.modules = {name: sys.modules[name] for name in self._own_module_files if name in sys.modules}

    @contextlib.contextmanager
    def importing(self) -> Iterator[None]:
        """Return a context within which imports, and additions to `sys.path`, are private to this scope's plug-in.

        It activates the scope: the plug-in's folders go into `sys.path` and its modules into `sys.modules`, in place of
        any other plug-in's. They stay there afterwards, unless the block is nested in another scope's `importing`
        block, in which case that scope is activated again.
        """
        outer = Scope._importing  # the scope whose `importing` block is already open, if any
        if outer is self:
            yield
            return
        self._activate()
        Scope._importing = self
        earlier_path = list(sys.path)
        earlier_file_count = len(self._own_module_files)
        sys.meta_path.insert(0, self)  # so that `find_spec` sees each import, and notes the scope's own modules
        try:
            yield
        finally:
            sys.meta_path.remove(self)
            Scope._importing = outer
            if sys.path != earlier_path:
                self._claim_new_entries(earlier_path)
            if len(self._own_module_files) != earlier_file_count:
                self._collect_modules()
            if outer is not None:
                outer._activate()

    def _claim_new_entries(self, earlier_path: list[str]) -> None:
        """Remember the entries that `sys.path` has gained since it was `earlier_path`, as this scope's own.

        The scope puts them back whenever it is activated: `_path_prefix` at the start of `sys.path`, and `_path_suffix`
        at its end. A new entry joins the suffix if it stands after all the earlier entries, and otherwise the prefix.
        """
        new_entries = list(sys.path)
        for entry in earlier_path:
            if entry in new_entries:
                new_entries.remove(entry)
        earlier_positions = [sys.path.index(entry) for entry in earlier_path if entry in sys.path]
        last_earlier_position = max(earlier_positions, default=0)
        prepended = [entry for entry in new_entries if sys.path.index(entry) < last_earlier_position]
        appended = [entry for entry in new_entries if entry not in prepended]
        self._path_prefix = prepended + self._path_prefix
        self._path_suffix += appended

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        """Find a module as Python would, but change the loader of a user's module. The import system calls this.

        A scope is one plug-in's private view of the imports. A user's module that is found only through this plug-in's
        additions to `sys.path` becomes the scope's own. It is reused if a scope has already run that file, and any
        other user's module is compiled afresh from its source. `target` is given only for a reload.
        """
        if Scope._importing is not self:  # an outer scope stays on `sys.meta_path` while an inner one imports
            return None
        spec = _usual_spec(name, path, target)
        if spec is None:
            return None
        origin = _location_of(spec)
        if not origin or not is_users_file(origin):
            return spec

        is_own = not _is_on_the_default_path(name, origin)
        if is_own:
            self._own_module_files[name] = origin
        is_reload = target is not None
        was_run_by_a_scope = spec.has_location and (name, origin) in Scope._set_aside
        if is_own and was_run_by_a_scope and not is_reload:
            # To run the module again would register its classes twice.
            spec.loader = _ReusingLoader(Scope._set_aside[name, origin])  # type: ignore[assignment]
        elif type(spec.loader) is SourceFileLoader:  # Python's loader trusts a .pyc, which can miss a quick edit
            loader = _FreshLoader(name, origin)
            loader.scope = self if is_own else None
            spec.loader = loader
        return spec
