"""The two exceptions with which resketch declines to go on, the warning that it gives, and helpers for messages."""

import difflib
import errno
from collections.abc import Iterable

ERROR_LABEL = "Error: "
"""Opens each error that a process prints. The process that started it tells errors from other lines by this mark."""

_LEAST_SIMILARITY = 0.5
"""A name is offered as a correction only if `difflib` rates it at least this similar, on a scale from 0 to 1."""
_MOST_NAMES_LISTED = 30
_DISK_IS_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
"""The error numbers for a full disk, an exhausted quota, and a file that is too large."""


class _Message(Exception):
    """An exception whose message says all that the user needs, so that a traceback would only be in the way."""

    def _render_traceback_(self) -> list[str]:
        """Return the lines that a notebook shows in place of a traceback."""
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


class NotOneMatrix(InputError):
    """The products that a user's operator offers do not belong to one matrix."""


class NotExact(InputError):
    """`method: exact` cannot be used for a cell, and no user's code is at fault. The catcher adds the sweep's file."""


class Skip(_Message):
    """Raised to leave out a cell whose parameters have no meaning together. The rest of the sweep still runs.

    Parameters
    ----------
    *args : str
        The reason, which is shown in place of the cell's results.
    """


class Note(UserWarning):
    """A warning of something that the user should know, although the run goes on."""


def did_you_mean(word: object, names: Iterable[str]) -> str:
    """Return "Did you mean 'NAME'? " for the name that is most like `word`, or "" if none is much like it."""
    by_folded_name = {name.casefold(): name for name in names}
    nearest = difflib.get_close_matches(str(word).casefold(), by_folded_name, n=1, cutoff=_LEAST_SIMILARITY)
    if not nearest:
        return ""
    return f"Did you mean '{by_folded_name[nearest[0]]}'? "


def suggest(word: object, names: Iterable[str]) -> str:
    """Return the advice for an unknown `word`: the most similar of the valid `names`, and then a list of them."""
    valid = list(names)
    listed = ", ".join(valid[:_MOST_NAMES_LISTED])
    if len(valid) > _MOST_NAMES_LISTED:
        listed += ", ..."
    return f"{did_you_mean(word, valid)}Valid: {listed or 'none'}."


def explain(error: BaseException) -> str:
    """Return the message to show for an exception. A lack of memory or a fault of the disk gets advice as well."""
    if isinstance(error, MemoryError):
        return f"out of memory. {error} Make the cells smaller, or run with fewer cores."
    if isinstance(error, OSError):
        return _explain_os_error(error)
    return str(error)


def _explain_os_error(error: OSError) -> str:
    """Return a message that names the file that could not be read or written, the reason, and what to do."""
    # Some libraries pass on the system's text without its error number.
    if error.errno in _DISK_IS_FULL or "No space left" in str(error):
        mend = "Free some disk space and run the same command again"
    else:
        mend = "Mend that and run again"
    subject = error.filename or "cannot read or write"
    reason = error.strerror or error
    return f"{subject}: {reason}. {mend}; finished batches are kept."
