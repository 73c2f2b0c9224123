"""Call a plain function whose arguments are filled by name, and tell its faults by its file and line."""

import functools
import inspect
import linecache
import os
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from resketch.components.shortcuts import is_users
from resketch.errors import InputError, Skip


def _shown(file: str) -> str:
    if file.startswith("<") or "ipykernel_" in file:
        return "the notebook's cell"
    relative = os.path.relpath(file)
    return file if relative.startswith(os.pardir) else relative


@dataclass(frozen=True)
class Procedure:
    """A sketch, an algorithm or an experiment, as `role` says, that is written as a function."""

    function: Callable[..., Any]
    role: str
    takes: tuple[str, ...]
    """The arguments that resketch fills in."""

    @property
    def name(self) -> str:
        return self.function.__name__

    @property
    def is_users(self) -> bool:
        return is_users(self.function)

    @functools.cached_property
    def is_curve(self) -> bool:
        return inspect.isgeneratorfunction(inspect.unwrap(self.function))

    @property
    def file(self) -> str:
        return str(inspect.unwrap(self.function).__code__.co_filename)

    def _first_line(self) -> int:
        """That of `def`, below any decorators."""
        first = int(inspect.unwrap(self.function).__code__.co_firstlineno)
        lines = enumerate(linecache.getlines(self.file)[first - 1 :], first)
        return next((number for number, line in lines if line.lstrip().startswith("def ")), first)

    def place(self, line: int | None = None) -> str:
        return f"{_shown(self.file)}, line {line or self._first_line()}: {self.role} '{self.name}'"

    def fault(self, message: str, line: int | None = None) -> InputError:
        return InputError(f"{self.place(line)}: {message}")

    def _blamed(self, error: Exception) -> InputError:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == self.file]
        message = f"{type(error).__name__}: {error}"
        if isinstance(error, ValueError) and "read-only" in str(error):
            message = "it writes to its input, which is read-only, as other trials share it. Work on a copy."
        return self.fault(message, lines[-1] if lines else None)

    def _guarded(self, action: Callable[..., Any], *arguments: Any, **named: Any) -> Any:
        try:
            return action(*arguments, **named)
        except (InputError, Skip, MemoryError):
            raise
        except Exception as error:
            if not self.is_users:
                raise
            raise self._blamed(error) from None

    def call(self, offered: Mapping[str, Any], parameters: Mapping[str, Any]) -> Any:
        return self._guarded(self.function, **{name: offered[name] for name in self.takes}, **parameters)

    def results(
        self, offered: Mapping[str, Any], parameters: Mapping[str, Any], steps: Sequence[int]
    ) -> Iterator[tuple[Any, int | None]]:
        """What it returns, or in one pass what it yields at these rising steps. Each with its line, if known."""
        made, count, ended = self.call(offered, parameters), 0, object()
        if not self.is_curve:
            yield made, None
            return
        for step in steps:
            while count <= step:
                if (value := self._guarded(next, made, ended)) is ended:
                    has = f"ends after step {count - 1}" if count else "yields nothing"
                    raise self.fault(f"it {has}, and the sweep asks for step {step}. Lower `step`, or let it go on.")
                count += 1
            yield value, getattr(getattr(made, "gi_frame", None), "f_lineno", None)
