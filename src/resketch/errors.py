"""The two ways in which resketch declines to go on, and the one in which it warns."""

import difflib
import errno
from collections.abc import Iterable


class _Message(Exception):
    def _render_traceback_(self) -> list[str]:
        """What a notebook shows in place of a traceback."""
        return [f"{type(self).__name__}: {self}"]


class InputError(_Message):
    """A fault that the user can mend. The message names the file, the place and the mend.

    The `resketch` command prints the message and exits with status 1. A notebook shows it without a traceback.

    Examples
    --------
    >>> import resketch
    >>> try:
    ...     resketch.read("missing.csv")
    ... except resketch.InputError as error:
    ...     print(error)
    missing.csv: no such file. Correct the path.
    """


class NotReproducible(InputError):
    """A user's sketch or input takes randomness from elsewhere than the generator that it is given."""


class Skip(_Message):
    """A cell has no meaning. The message is the reason shown in its place."""


class Note(UserWarning):
    """Something that the user should know, although the run goes on."""


def suggest(word: object, names: Iterable[str]) -> str:
    """A sentence that offers the valid name nearest to `word`, and the others if they are few."""
    valid = list(names)
    folded = {name.casefold(): name for name in valid}
    nearest = difflib.get_close_matches(str(word).casefold(), folded, n=1, cutoff=0.5)
    offer = f"Did you mean '{folded[nearest[0]]}'? " if nearest else ""
    listed = ", ".join(valid[:30]) + (", ..." if len(valid) > 30 else "")
    return f"{offer}Valid: {listed or 'none'}."


def explain(error: BaseException) -> str:
    """The message for a fault of the input or of the machine."""
    if isinstance(error, MemoryError):
        return f"out of memory. {error} Make the cells smaller, or run with fewer cores."
    if isinstance(error, OSError):
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG) or "No space left" in str(error)
        mend = "Free some disk space and run the same command again" if full else "Mend that and run again"
        return (
            f"{error.filename or 'cannot read or write'}: {error.strerror or error}. {mend}; finished batches are kept."
        )
    return str(error)
