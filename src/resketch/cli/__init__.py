"""The `resketch` command."""

import io
import sys

from resketch.cli.commands import command
from resketch.errors import InputError, explain


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a terminal that lacks α or ² is no reason to stop
    try:
        command(prog_name="resketch")
    except (InputError, OSError, MemoryError) as error:
        print(f"Error: {explain(error)}", file=sys.stderr)
        sys.exit(1)
