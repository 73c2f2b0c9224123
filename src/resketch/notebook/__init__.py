"""The commands from Python."""

from resketch.notebook.commands import advise, read, run

__all__ = ["advise", "read", "run"]
