"""The `resketch` command."""

import gc
import io
import sys

from resketch.cli.commands import command
from resketch.errors import InputError, explain


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a terminal that lacks α or ² is no reason to stop
    gc.set_threshold(200_000, 50, 50)  # as in a job: most objects come from imports, and live to the end
    try:
        command(prog_name="resketch")
    except (InputError, OSError, MemoryError) as error:
        print(f"Error: {explain(error)}", file=sys.stderr)
        sys.exit(1)
    finally:
        gc.freeze()
