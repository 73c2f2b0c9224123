"""The `resketch` command.

`main` starts it. `commands` declares every subcommand with its options, and leaves the work to a module that it imports
only when that subcommand is given:

- `running` for `run` and `init`, with `summary` for what a run prints at its end;
- `advising` for `advise`;
- `inspecting` for `data`, and `contracts` for `contract`;
- `listing` for `list`.

`check` and `schema` call `resketch.tolerance` and `resketch.sweeps` directly.
"""

import gc
import io
import sys

from resketch.cli.commands import command
from resketch.errors import ERROR_LABEL, InputError, explain

_GC_THRESHOLDS = (200_000, 50, 50)
"""Garbage is collected seldom, as in a job: most objects come from imports, and live to the end."""


def main() -> None:
    """Run the command on this process's arguments. A fault of the input or the machine is printed with no traceback."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a terminal that lacks α or ² is no reason to stop
    gc.set_threshold(*_GC_THRESHOLDS)
    try:
        command(prog_name="resketch")
    except (InputError, OSError, MemoryError) as error:
        print(f"{ERROR_LABEL}{explain(error)}", file=sys.stderr)
        sys.exit(1)
    finally:
        gc.freeze()  # so that Python does not go through all objects once more as it exits
