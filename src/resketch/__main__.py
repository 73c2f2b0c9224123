"""`python -m resketch` is the `resketch` command."""

from resketch.cli import main

main()
