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

_EXHAUSTED = object()
"""What `next` returns for a generator that has ended. No user's function can yield it."""


def file_in_messages(file: str) -> str:
    """Return what a message calls a source file: its path, relative if it is inside the current folder."""
    if file.startswith("<") or "ipykernel_" in file:  # such as "<stdin>", or Jupyter's temporary file for a cell
        return "the notebook's cell"
    relative = os.path.relpath(file)
    return file if relative.startswith(os.pardir) else relative


def _line_of_last_yield(generator: Any) -> int | None:
    """Return the number of the line at which a generator is paused, or None if that is not known."""
    frame = getattr(generator, "gi_frame", None)
    return None if frame is None else frame.f_lineno


@dataclass(frozen=True)
class Procedure:
    """A sketch, an algorithm or an experiment that is written as a plain function."""

    function: Callable[..., Any]
    role: str
    """Which of the three it is, as messages call it."""
    takes: tuple[str, ...]
    """The names of its arguments that resketch fills in, such as `rng`. The others are parameters of the sweep."""

    @property
    def name(self) -> str:
        """The function's name, which is its `kind` in a sweep file."""
        return self.function.__name__

    @property
    def is_users(self) -> bool:
        """Whether the function comes from outside this package."""
        return is_users(self.function)

    @functools.cached_property
    def is_generator(self) -> bool:
        """Whether the function is a generator, which yields a result at each step."""
        return inspect.isgeneratorfunction(inspect.unwrap(self.function))

    @property
    def file(self) -> str:
        """The path of the source file that defines the function."""
        return str(inspect.unwrap(self.function).__code__.co_filename)

    def _line_of_def(self) -> int:
        """Return the number of the line that holds the function's `def`, below any decorators."""
        first = int(inspect.unwrap(self.function).__code__.co_firstlineno)
        lines = linecache.getlines(self.file)[first - 1 :]
        for number, line in enumerate(lines, start=first):
            if line.lstrip().startswith("def "):
                return number
        return first

    def place(self, line: int | None = None) -> str:
        """Return the opening of a message, as in "mine.py, line 3: sketch 'mine'". By default the line is `def`'s."""
        return f"{file_in_messages(self.file)}, line {line or self._line_of_def()}: {self.role} '{self.name}'"

    def fault(self, message: str, line: int | None = None) -> InputError:
        """Return an error, for the caller to raise, that gives the function's file and line before the message."""
        return InputError(f"{self.place(line)}: {message}")

    def _as_input_error(self, error: Exception) -> InputError:
        """Return an exception of the function as an `InputError`, at the last line that ran in the function's file."""
        frames = traceback.extract_tb(error.__traceback__)
        own_lines = [frame.lineno for frame in frames if frame.filename == self.file]
        # numpy has no class of exception for a write to a read-only array, so only its text can tell.
        if isinstance(error, ValueError) and "read-only" in str(error):
            message = "it writes to its input, which is read-only, as other trials share it. Work on a copy."
        else:
            message = f"{type(error).__name__}: {error}"
        return self.fault(message, own_lines[-1] if own_lines else None)

    def blame(self, error: Exception) -> Exception:
        """Return what to raise for an exception from the function's code: an unexpected one becomes an `InputError`."""
        is_expected = isinstance(error, InputError | Skip | MemoryError)
        if is_expected or not self.is_users:  # a fault in resketch's own code keeps its traceback
            return error
        return self._as_input_error(error)

    def _call_blaming_the_user(self, action: Callable[..., Any], *arguments: Any, **named: Any) -> Any:
        """Return `action(*arguments, **named)`, which runs the function or advances its generator.

        If the function is a user's, an unexpected exception is raised again as an `InputError` that names its line.
        """
        try:
            return action(*arguments, **named)
        except Exception as error:
            blamed = self.blame(error)
            if blamed is error:
                raise
            raise blamed from None

    def call(self, offered: Mapping[str, Any], parameters: Mapping[str, Any]) -> Any:
        """Call the function, and return its result.

        It gets all the `parameters`, which come from the sweep, and those of the `offered` arguments that it takes.
        """
        taken = {name: offered[name] for name in self.takes}
        return self._call_blaming_the_user(self.function, **taken, **parameters)

    def results(
        self, offered: Mapping[str, Any], parameters: Mapping[str, Any], steps: Sequence[int]
    ) -> Iterator[tuple[Any, int | None]]:
        """Call the function, and yield pairs of a result and the number of the source line that gave it (or None).

        The function gets all the sweep's `parameters`, and those of the `offered` arguments, such as `rng`, that it
        takes. A plain function has one result, and `steps` is ignored. A generator is run once, and `steps` says which
        of its yields are wanted, counted from 0 and in rising order. It raises `InputError` if the generator ends too
        soon.
        """
        returned = self.call(offered, parameters)
        if not self.is_generator:
            yield returned, None
            return
        generator = returned
        steps_done = 0
        for step in steps:
            while steps_done <= step:
                value = self._call_blaming_the_user(next, generator, _EXHAUSTED)
                if value is _EXHAUSTED:
                    raise self._ended_early(steps_done, step)
                steps_done += 1
            yield value, _line_of_last_yield(generator)

    def _ended_early(self, steps_done: int, wanted_step: int) -> InputError:
        """Return the error for a generator that ended after `steps_done` results, before the step that is wanted."""
        ending = f"ends after step {steps_done - 1}" if steps_done else "yields nothing"
        return self.fault(f"it {ending}, and the sweep asks for step {wanted_step}. Lower `step`, or let it go on.")
