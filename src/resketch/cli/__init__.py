"""The `resketch` command."""

import sys

from resketch.cli.commands import command
from resketch.errors import InputError, explain


def main() -> None:
    try:
        command(prog_name="resketch")
    except (InputError, OSError, MemoryError) as error:
        print(f"Error: {explain(error)}", file=sys.stderr)
        sys.exit(1)
